"""The strides behind recent decisions, and the corrections that adapt templates with them."""

from __future__ import annotations

import time
from dataclasses import dataclass

from gaitid.store.database import Database
from gaitid.store.erasing import is_erased
from gaitid.store.learned import LearnedWalks
from gaitid.store.people import Origin, People, Person, digest_of
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride, unpack_strides
from gaitid_streams.walks import WalkDetail

MAX_KEPT_WALKS = 3000
"""Per home. Beyond it the oldest go, named ones first."""

ORPHAN_S = 3600.0
"""How long strides wait for their decision."""

_STILL_KNOWN = """
    SELECT 1 FROM walks WHERE person = ?1
    UNION SELECT 1 FROM learned WHERE person = ?1
    UNION SELECT 1 FROM corrections WHERE person = ?1 AND was
    UNION SELECT 1 FROM decisions WHERE candidate = ?1 AND outcome = 'identified' AND NOT replay
"""


@dataclass(frozen=True)
class KeptWalk:
    """`scores` is by person id. `visitor` is the id that alike walks share, once grouped."""

    home: str
    kind: Kind
    placement: str
    accept: float
    reject: float
    crowded: bool
    visitor: str | None
    scores: dict[str, float]
    strides: list[Stride]


class Review:
    def __init__(self, database: Database, people: People, learned: LearnedWalks) -> None:
        self._db = database
        self._people = people
        self._learned = learned

    def keep(self, detail: WalkDetail, sent_at: float) -> bool:
        """Store a walk's strides, with the scores of those still enrolled. False if not new."""
        if is_erased(self._db, detail.walk_id):
            return False
        added = self._db.query(
            "INSERT INTO details VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, NULL, ?) "
            "ON CONFLICT DO NOTHING RETURNING walk_id",
            *(detail.walk_id, detail.home, detail.kind, detail.placement, sent_at, time.time()),
            *(detail.accept, detail.reject, detail.crowded),
            *(digest_of(detail.packed_strides), detail.packed_strides),
        )
        for person, score in detail.scores.items() if added else ():
            self._db.query(
                "INSERT INTO scores SELECT ?, id, ? FROM people WHERE id = ?",
                *(detail.walk_id, score, person),
            )
        return bool(added)

    def kept(self, walk_id: str) -> KeptWalk | None:
        rows = self._db.query(
            "SELECT home, kind, placement, accept, reject, crowded, visitor, data FROM details "
            "WHERE walk_id = ?",
            walk_id,
        )
        if not rows:
            return None
        home, kind, placement, accept, reject, crowded, visitor, data = rows[0]
        scores = dict(self._db.query("SELECT person, score FROM scores WHERE walk_id = ?", walk_id))
        strides = unpack_strides(data)
        return KeptWalk(
            home, Kind(kind), placement, accept, reject, bool(crowded), visitor, scores, strides
        )

    def visitors(self, home: str) -> dict[str, str]:
        """The visitor id of each walk that has been grouped."""
        sql = "SELECT walk_id, visitor FROM details WHERE home = ? AND visitor IS NOT NULL"
        return dict(self._db.query(sql, home))

    def set_visitor(self, walk_id: str, visitor: str) -> None:
        self._db.query("UPDATE details SET visitor = ? WHERE walk_id = ?", visitor, walk_id)

    def confirm(
        self, walk_id: str, home: str, name: str, guest: bool = True, example: bool = True
    ) -> None:
        """Say that a walk was this person's. A new name is a `guest` or not.

        As an `example`, its strides join their templates.
        """
        with self._db.transaction():
            known = self._people.find(home, name)
            for person, was in self._corrections(walk_id):
                if known and person == known.id and was:
                    return
                if was or known and person == known.id:
                    self._withdraw(walk_id, home, person)
            self._add(walk_id, home, name, was=True, example=example)
            if not known:
                self._people.set_guest(self._people.get(home, name), guest)

    def reject(self, walk_id: str, person: Person, example: bool = True) -> None:
        """Say that a walk was not this person's, and keep it as a negative `example` or not."""
        with self._db.transaction():
            if (person.id, False) not in self._corrections(walk_id):
                self._withdraw(walk_id, person.home, person.id)
                if self._people.find(person.home, person.name):
                    self._add(walk_id, person.home, person.name, was=False, example=example)
                self.settle(walk_id)

    def undo(self, walk_id: str, home: str, person_id: str | None = None) -> None:
        """Take back what was said of one person, or else everything that was said of a walk."""
        with self._db.transaction():
            for person, _ in self._corrections(walk_id):
                if person_id in (None, person):
                    self._withdraw(walk_id, home, person)
            if person_id is None:
                self._db.query("UPDATE decisions SET dismissed = 0 WHERE walk_id = ?", walk_id)
            self.settle(walk_id)
            self._learned.restore(home)

    def copy(self, source_id: str, walk_id: str) -> None:
        """Say of a walk what was said of another, without keeping it as an example."""
        self._db.query(
            "INSERT INTO corrections SELECT ?, person, was, NULL, NULL FROM corrections "
            "WHERE walk_id = ? AND enrolment IS NULL",
            *(walk_id, source_id),
        )
        self.settle(walk_id)

    def is_enrolled(self, walk_id: str) -> bool:
        """Whether a walk has its name from being part of a live enrolment."""
        sql = "SELECT 1 FROM corrections WHERE walk_id = ? AND enrolment IS NOT NULL"
        return bool(self._db.query(sql, walk_id))

    def is_crowded(self, walk_id: str) -> bool:
        return bool(self._db.query("SELECT 1 FROM details WHERE walk_id = ? AND crowded", walk_id))

    def dismiss(self, walk_id: str) -> None:
        self._db.query("UPDATE decisions SET dismissed = 1 WHERE walk_id = ?", walk_id)

    def credit(self, walk_id: str, enrolment: int) -> None:
        """Put its person's name to a walk that is part of an enrolment, as no crowded one is."""
        with self._db.transaction():
            if not self._corrections(walk_id) and self._db.query(
                "INSERT INTO corrections SELECT walk_id, person, 1, NULL, enrolment "
                "FROM details, walks WHERE walk_id = ? AND NOT crowded AND enrolment = ? LIMIT 1 "
                "RETURNING 1",
                *(walk_id, enrolment),
            ):
                self._learned.take_back(walk_id)
                self.settle(walk_id)

    def expire(self, before: float) -> int:
        """Delete the strides older than `before` or beyond the cap, and say how many walks went."""
        named = "EXISTS (SELECT 1 FROM decisions WHERE walk_id = details.walk_id AND final{})"
        with self._db.transaction():
            gone = self._db.query(
                f"DELETE FROM details WHERE sent_at < ? OR stored_at < ? AND NOT {named.format('')}"
                " RETURNING 1",
                *(before, time.time() - ORPHAN_S),
            )
            gone += self._db.query(
                "DELETE FROM details WHERE walk_id IN (SELECT walk_id FROM (SELECT walk_id, "
                "row_number() OVER (PARTITION BY home ORDER BY "
                f"{named.format(' AND walker IS NOT NULL')}, sent_at DESC) AS place FROM details "
                "WHERE home IN (SELECT home FROM details GROUP BY home HAVING count(*) > ?1)) "
                "WHERE place > ?1) RETURNING 1",
                MAX_KEPT_WALKS,
            )
            self._db.query(
                "DELETE FROM corrections WHERE taught IS NULL "
                "AND walk_id NOT IN (SELECT walk_id FROM decisions)"
            )
            self._learned.expire_adaptations(before)
        return len(gone)

    def settle(self, walk_id: str) -> None:
        """Work out again who walked, from the decision, its sighting and its corrections."""
        self._db.query(
            "UPDATE decisions SET walker = coalesce("
            "(SELECT person FROM corrections WHERE walk_id = ?1 AND was), "
            "(SELECT candidate FROM standing AS s WHERE s.number = decisions.number "
            "AND outcome = 'identified' "
            "AND candidate NOT IN (SELECT person FROM corrections WHERE walk_id = ?1))) "
            "WHERE walk_id = ?1",
            walk_id,
        )

    def _corrections(self, walk_id: str) -> list[tuple[str, bool]]:
        rows = self._db.query("SELECT person, was FROM corrections WHERE walk_id = ?", walk_id)
        return [(person, bool(was)) for person, was in rows]

    def _add(self, walk_id: str, home: str, name: str, was: bool, example: bool) -> None:
        kept = self.kept(walk_id) if example else None
        if example and kept is None:
            raise GaitidError("This walk's strides are no longer kept; correct a newer walk.")
        added: list[int] = []
        if kept and not kept.crowded:
            origin: Origin = "confirmed" if was else "negative"
            self._refuse_contradiction(walk_id, self._people.find(home, name), was)
            added = self._people.add_walks(
                home, name, kept.kind, kept.placement, [kept.strides], origin
            )
        person = self._people.find(home, name)
        if person is None:
            raise GaitidError("This walk may mix two people; enrol from one that was walked alone.")
        self._db.query(
            "INSERT INTO corrections VALUES (?, ?, ?, ?, NULL)",
            *(walk_id, person.id, was, added[0] if added else None),
        )
        self._learned.take_back(walk_id)
        self.settle(walk_id)

    def _refuse_contradiction(self, walk_id: str, person: Person | None, was: bool) -> None:
        if person and self._db.query(
            "SELECT 1 FROM walks JOIN details USING (kind, placement, digest) "
            "WHERE walk_id = ? AND person = ? AND (origin = 'negative') = ?",
            *(walk_id, person.id, was),
        ):
            stored = "a negative example for" if was else "a walk of"
            raise GaitidError(
                f"The very same strides are stored as {stored} {person.name}; undo that first, "
                "or forget and enrol them again."
            )

    def _withdraw(self, walk_id: str, home: str, person: str) -> None:
        for (example,) in self._db.query(
            "DELETE FROM corrections WHERE walk_id = ? AND person = ? RETURNING taught",
            *(walk_id, person),
        ):
            if example is not None and not self._hand_over(example):
                self._people.remove_walk(home, example)
            # Somebody whom only this correction brought in goes with it.
            if not self._db.query(_STILL_KNOWN, person):
                self._people.remove(home, person)

    def _hand_over(self, example: int) -> bool:
        """Pass an example to another correction of the same strides, such as a second replay."""
        return bool(
            self._db.query(
                "UPDATE corrections SET taught = ?1 WHERE rowid = (SELECT c.rowid FROM walks "
                "JOIN corrections AS c ON c.person = walks.person AND was = (origin != 'negative') "
                "JOIN details USING (walk_id, kind, placement, digest) "
                "WHERE id = ?1 AND taught IS NULL) RETURNING 1",
                example,
            )
        )
