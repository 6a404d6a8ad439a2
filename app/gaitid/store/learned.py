"""What gaitid has learned by itself. It is kept apart from what was enrolled or confirmed.

This is template adaptation. A sighting that establishes whose a walk was leaves an adaptation, in
the table `lessons`. Adaptations wait, and are applied together.
"""

from __future__ import annotations

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from gaitid.store.database import Database
from gaitid.store.people import People, Person
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride, unpack_strides
from gaitid_models.fusion.sighting import Sighting
from gaitid_models.recognition.templates import WalkFacts, learned_strides_needed, learned_to_keep

log = logging.getLogger(__name__)

T = TypeVar("T")

MISTAKE_WINDOW_S = 600.0
"""When a walk was wrongly taken for somebody's, nothing this near in time is learned of them.

Walks in a row vouch for each other, and so do those of several sensors.
"""

MAX_ADAPTATIONS = 200
"""How many of a home's adaptations are applied in one transaction."""

# The people whom a corrected walk was wrongly taken for, and when.
_MISTAKES = """
    SELECT p.id AS person, d.seen_at, d.walk_id
    FROM corrections AS c JOIN decisions AS d ON d.walk_id = c.walk_id AND d.final
    JOIN standing AS s ON s.number = d.number LEFT JOIN lessons AS l ON l.walk_id = c.walk_id
    JOIN people AS p ON p.home = d.home AND iif(c.was, p.id != c.person
        AND p.id IN (l.person, iif(s.outcome = 'identified', s.candidate, NULL)), p.id = c.person)
"""

_FIT_TO_LEARN = f"""
    SELECT noted.person, kind, placement, noted.seen_at, data FROM lessons AS noted
    JOIN people ON people.id = noted.person JOIN details USING (walk_id)
    WHERE walk_id = ?1 AND NOT guest AND NOT crowded AND details.home = people.home
    AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = ?1)
    AND NOT EXISTS ({_MISTAKES} WHERE p.id = noted.person AND d.home = noted.home
        AND d.seen_at BETWEEN noted.seen_at - {MISTAKE_WINDOW_S}
            AND noted.seen_at + {MISTAKE_WINDOW_S})
"""

_COLUMNS = "walk_id, person, kind, placement, seen_at, strides, stride_s, data, unverified"

_NO_LONGER_MISTAKEN = f"""
    DELETE FROM unlearned AS aside WHERE person IN (SELECT id FROM people WHERE home = ?1)
    AND NOT EXISTS (SELECT 1 FROM corrections WHERE walk_id = aside.walk_id)
    AND NOT EXISTS ({_MISTAKES} WHERE p.id = aside.person
        AND abs(d.seen_at - aside.seen_at) <= {MISTAKE_WINDOW_S})
    RETURNING {_COLUMNS}
"""


@dataclass(frozen=True)
class LearnedAmount:
    """What has been learned of a person for one kind and placement. Times are Unix times.

    Somebody who is not enrolled there needs `strides_wanted` before it is `in_use`.
    """

    kind: Kind
    placement: str
    walks: int
    strides: int
    first_at: float
    last_at: float
    strides_wanted: int
    in_use: bool


class LearnedWalks:
    def __init__(self, database: Database, people: People) -> None:
        self._db = database
        self._people = people

    def note(self, sighting: Sighting, seen_at: float, enabled: bool = True) -> None:
        """Take in a sighting, in any order and any number of times. It rebuilds nothing.

        Unless learning is `enabled`, a sighting can only take back what an earlier one left.
        """
        walk_id = sighting.walk_id
        person = sighting.walk.established if enabled and not sighting.replay else None
        if person is None and not sighting.revision:
            return
        with self._db.transaction():
            known = self._db.query(
                "SELECT person, revision FROM lessons WHERE walk_id = ?", walk_id
            )
            if known and known[0][1] >= sighting.revision:
                return
            if known and known[0][0] == person:
                sql = "UPDATE lessons SET revision = ? WHERE walk_id = ?"
                self._db.query(sql, sighting.revision, walk_id)
                return
            self._db.query(
                "REPLACE INTO lessons VALUES (?1, ?2, "
                "(SELECT id FROM people WHERE id = ?3 AND home = ?2), ?4, ?5, ?6, ?3 IS NULL)",
                *(walk_id, sighting.home, person, sighting.revision, seen_at, time.time()),
            )
            self._unlearn("walk_id = ?", walk_id)

    def homes_to_adapt(self, noted_before: float) -> list[str]:
        sql = "SELECT DISTINCT home FROM lessons WHERE NOT done AND noted_at <= ?"
        return [home for (home,) in self._db.query(sql, noted_before)]

    def learn(self, home: str, noted_before: float) -> bool:
        """Apply a home's waiting adaptations, and say whether that changed a gallery."""
        with self._db.transaction():
            waiting = self._db.query(
                "UPDATE lessons SET done = 1 WHERE walk_id IN (SELECT walk_id FROM lessons "
                "WHERE NOT done AND home = ? AND noted_at <= ? ORDER BY noted_at LIMIT ?) "
                "RETURNING walk_id",
                *(home, noted_before, MAX_ADAPTATIONS),
            )
            before = self._state(home)
            for place in {self._or_skip(self._add, id_) for (id_,) in waiting}:
                if place:
                    self._or_skip(self._thin, *place)
            if changed := self._state(home) != before:
                self._people.changed(home)
        return changed

    def amounts(self, home: str) -> dict[str, list[LearnedAmount]]:
        """By person id."""
        found: dict[str, list[LearnedAmount]] = {}
        for person, kind, placement, walks, strides, first_at, last_at, enrolled in self._db.query(
            "SELECT person, kind, placement, count(*), sum(strides), min(seen_at), max(seen_at), "
            "EXISTS (SELECT 1 FROM walks WHERE origin != 'negative' AND "
            "(person, kind, placement) = (l.person, l.kind, l.placement)) "
            "FROM people JOIN learned AS l ON person = people.id WHERE home = ? GROUP BY 1, 2, 3",
            home,
        ):
            wanted = 0 if enrolled else learned_strides_needed(Kind(kind))
            amount = (walks, strides, first_at, last_at, wanted, strides >= wanted)
            found.setdefault(person, []).append(LearnedAmount(Kind(kind), placement, *amount))
        return found

    def gallery_rows(self, home: str, kind: Kind, placement: str) -> list[tuple[str, str]]:
        """Walk id and person id of the learned walks that a gallery is built from, oldest first."""
        return [
            (walk_id, person)
            for person, amounts in self.amounts(home).items()
            if any(a.in_use and (a.kind, a.placement) == (kind, placement) for a in amounts)
            for walk_id, _ in self._facts(person, kind, placement)
        ]

    def walk(self, walk_id: str) -> list[Stride]:
        rows = self._db.query("SELECT data FROM learned WHERE walk_id = ?", walk_id)
        return unpack_strides(rows[0][0])

    def is_unverified(self, walk_id: str) -> bool:
        """Whether a walk was learned when its own sensor's matches were still enough for that."""
        sql = "SELECT 1 FROM learned WHERE walk_id = ? AND unverified"
        return bool(self._db.query(sql, walk_id))

    def learned_as(self, walk_id: str) -> str | None:
        """The id of the person whose templates a walk has joined."""
        rows = self._db.query("SELECT person FROM learned WHERE walk_id = ?", walk_id)
        return rows[0][0] if rows else None

    def remove(
        self,
        person: Person,
        kind: Kind | None = None,
        placement: str | None = None,
        since: float = 0.0,
    ) -> int:
        """Unlearn a person's walks, also those that still wait, and say how many strides went."""
        place = "kind = coalesce(?3, kind) AND placement = coalesce(?4, placement)"
        values = (person.id, since, kind and str(kind), placement)
        with self._db.transaction():
            self._db.query(
                "UPDATE lessons SET done = 1 WHERE NOT done AND person = ?1 AND seen_at >= ?2 "
                f"AND EXISTS (SELECT 1 FROM details WHERE walk_id = lessons.walk_id AND {place})",
                *values,
            )
            return self._unlearn(f"person = ?1 AND seen_at >= ?2 AND {place}", *values)

    def take_back(self, walk_id: str) -> None:
        """Unlearn a walk that has just been corrected, and what rested on the same mistake."""
        for person, seen_at, _ in self._db.query(f"{_MISTAKES} WHERE c.walk_id = ?", walk_id):
            near = "person = ? AND abs(seen_at - ?) <= ?"
            self._set_aside(near, person, seen_at, MISTAKE_WINDOW_S)
        self._set_aside("walk_id = ?", walk_id)

    def restore(self, home: str) -> None:
        """Learn again what `take_back` unlearned, as far as no correction speaks against it now."""
        if rows := self._db.query(_NO_LONGER_MISTAKEN, home):
            for row in rows:
                sql = f"REPLACE INTO learned ({_COLUMNS}) VALUES ({', '.join('?' * len(row))})"
                self._db.query(sql, *row)
            self.thin(home)
            self._people.changed(home)

    def expire_adaptations(self, before: float) -> None:
        self._db.query("DELETE FROM lessons WHERE noted_at < ?", before)
        self._db.query("DELETE FROM unlearned WHERE unlearned_at < ?", before)

    def thin(self, home: str) -> None:
        """Bring everybody back within the bound, after walks have moved."""
        for person, amounts in self.amounts(home).items():
            for amount in amounts:
                self._thin(person, amount.kind, amount.placement)

    def _or_skip(self, step: Callable[..., T], *arguments: Any) -> T | None:
        """A walk that cannot be learned would fail again each time, and hold up all the others."""
        try:
            with self._db.savepoint():
                return step(*arguments)
        except GaitidError:  # The store itself is in trouble, which passes.
            raise
        except Exception:
            log.exception("A walk could not be learned, and is left out.")
            return None

    def _add(self, walk_id: str) -> tuple[str, Kind, str] | None:
        for person, kind, placement, seen_at, data in self._db.query(_FIT_TO_LEARN, walk_id):
            self._db.query(
                "REPLACE INTO learned VALUES (?, ?, ?, ?, ?, ?, ?, ?, 0)",
                *(walk_id, person, kind, placement),
                *(*WalkFacts.of(unpack_strides(data), seen_at), data),
            )
            return person, Kind(kind), placement
        return None

    def _thin(self, person: str, kind: Kind, placement: str) -> None:
        walks = self._facts(person, kind, placement)
        kept = set(learned_to_keep([facts for _, facts in walks]))
        for index, (walk_id, _) in enumerate(walks):
            if index not in kept:
                self._db.query("DELETE FROM learned WHERE walk_id = ?", walk_id)

    def _facts(self, person: str, kind: Kind, placement: str) -> list[tuple[str, WalkFacts]]:
        rows = self._db.query(
            "SELECT walk_id, seen_at, strides, stride_s FROM learned "
            "WHERE person = ? AND kind = ? AND placement = ? ORDER BY seen_at, walk_id",
            *(person, str(kind), placement),
        )
        return [(walk_id, WalkFacts(*facts)) for walk_id, *facts in rows]

    def _state(self, home: str) -> set[object]:
        """All that a home's catalogue and galleries take from here."""
        found: set[object] = set()
        for person, amounts in self.amounts(home).items():
            for a in amounts:
                walks = self._facts(person, a.kind, a.placement) if a.in_use else []
                found.add((person, a.kind, a.placement, *walks))
        return found

    def _set_aside(self, where: str, *values: object) -> None:
        sql = f"REPLACE INTO unlearned SELECT {_COLUMNS}, ? FROM learned WHERE {where}"
        self._db.query(sql, time.time(), *values)
        self._remove(where, *values)

    def _unlearn(self, where: str, *values: object) -> int:
        """For good, also from what a correction has set aside. Gives the number of strides."""
        self._db.query(f"DELETE FROM unlearned WHERE {where}", *values)
        return self._remove(where, *values)

    def _remove(self, where: str, *values: object) -> int:
        gone = self._db.query(
            f"DELETE FROM learned WHERE {where} "
            "RETURNING strides, (SELECT home FROM people WHERE id = person)",
            *values,
        )
        for home in {home for _, home in gone}:
            self._people.changed(home, removed=True)
        return sum(strides for strides, _ in gone)
