"""Listing, removing and moving single enrolments, and merging two people."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from gaitid.store.database import Database
from gaitid.store.learned import LearnedWalks
from gaitid.store.people import People, Person
from gaitid.store.review import Review
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind

_SELECT = """
    SELECT enrolment, person, name, kind, placement, origin, source, min(walks.created_at),
        count(*), sum(strides)
    FROM people JOIN walks ON person = people.id WHERE home = ? AND origin != 'negative'
"""

_ITS_CORRECTIONS = "(enrolment = ?1 OR taught IN (SELECT id FROM walks WHERE enrolment = ?1))"

_COLUMNS_OF_PEOPLE = """
    SELECT tables.name, key."from" FROM sqlite_master AS tables,
        pragma_foreign_key_list(tables.name) AS key
    WHERE tables.type = 'table' AND key."table" = 'people'
"""


@dataclass(frozen=True)
class SingleEnrolment:
    """The walks of one recording or one live enrolment, or one walk that was confirmed.

    `source` is the recording's file name or the sensor's id. `created_at` is a Unix time.
    """

    id: int
    person_id: str
    person: str
    kind: Kind
    placement: str
    origin: Literal["enrolled", "confirmed"]
    source: str | None
    created_at: float
    walks: int
    strides: int


class Mending:
    def __init__(
        self, database: Database, people: People, review: Review, learned: LearnedWalks
    ) -> None:
        self._db = database
        self._people = people
        self._review = review
        self._learned = learned

    def enrolments(self, person: Person) -> list[SingleEnrolment]:
        """Oldest first."""
        return self._select(person.home, "person = ?", person.id)

    def enrolment(self, home: str, id_: int) -> SingleEnrolment | None:
        return (
            next(iter(self._select(home, "enrolment = ?", id_)), None) if 0 < id_ < 2**63 else None
        )

    def remove(self, home: str, one: SingleEnrolment) -> None:
        """Delete an enrolment, the names that it put to walks, and what was learned since."""
        with self._db.transaction():
            named = self._db.query(
                f"DELETE FROM corrections WHERE {_ITS_CORRECTIONS} RETURNING walk_id", one.id
            )
            self._db.query("DELETE FROM walks WHERE enrolment = ?", one.id)
            self._learned.remove(self._people.get(home, one.person), since=one.created_at)
            self._settle(home, named)

    def move(self, one: SingleEnrolment, person: Person, placement: str) -> None:
        """Give an enrolment to a person and placement. Walks that are there already stay single."""
        if (one.person_id, one.placement) == (person.id, placement):
            return
        with self._db.transaction():
            named = []
            if person.id != one.person_id:
                named = self._db.query(
                    f"UPDATE OR REPLACE corrections SET person = ?2 WHERE {_ITS_CORRECTIONS} "
                    "RETURNING walk_id",
                    *(one.id, person.id),
                )
                former = self._people.get(person.home, one.person)
                self._learned.remove(former, since=one.created_at)
            self._move_walks("enrolment = ?3", person.id, placement, one.id)
            self._settle(person.home, named)

    def move_placement(self, home: str, kind: Kind, old: str, new: str) -> int:
        """Move all that a home knows under one placement to another; gives the walks' number."""
        if old == new:
            raise GaitidError(f"The walks are under {new!r} already; name another placement.")
        there = "kind = ?3 AND placement = ?4 AND person IN (SELECT id FROM people WHERE home = ?5)"
        values = (None, new, str(kind), old, home)
        with self._db.transaction():
            moved = len(self._db.query(f"SELECT 1 FROM walks WHERE {there}", *values))
            self._move_walks(there, *values)
            sql = f"UPDATE learned SET placement = ?2 WHERE {there} RETURNING 1"
            moved += len(self._db.query(sql, *values))
            self._db.query(f"UPDATE unlearned SET placement = ?2 WHERE {there}", *values)
            if not moved:
                raise GaitidError(
                    f"Nothing of the kind {kind} is enrolled under {old!r}; "
                    "`gaitid people` lists the placements."
                )
            self._db.query(  # Recent walks are corrected, learned and decided again there too.
                "UPDATE details SET placement = ?2 "
                "WHERE kind = ?3 AND placement = ?4 AND home = ?5",
                *values,
            )
            self._learned.thin(home)
            self._settle(home, [])
        return moved

    def merge(self, gone: Person, kept: Person) -> None:
        """Make two people one. `kept` takes over all of the other's walks and history."""
        if gone.id == kept.id:
            raise GaitidError(f"{kept.name} cannot be merged with themselves; name two people.")
        with self._db.transaction():
            # "Not the one, but the other" no longer says anything against either.
            both = self._db.query(
                "DELETE FROM corrections WHERE NOT was AND person IN (?1, ?2) AND walk_id IN "
                "(SELECT walk_id FROM corrections WHERE was AND person IN (?1, ?2)) "
                "RETURNING walk_id, taught",
                *(gone.id, kept.id),
            )
            for _, example in both:
                self._db.query("DELETE FROM walks WHERE id = ?", example)
            self._move_walks("person = ?3", kept.id, None, gone.id)
            for table, column in self._db.query(_COLUMNS_OF_PEOPLE):
                sql = f"UPDATE OR IGNORE {table} SET {column} = ? WHERE {column} = ?"
                self._db.query(sql, kept.id, gone.id)
            self._db.query("DELETE FROM people WHERE id = ?", gone.id)
            for alias in (gone.name, gone.id):
                self._people.add_alias(kept, alias)
            self._people.set_guest(kept, gone.guest and kept.guest)
            self._learned.thin(kept.home)
            said = self._db.query("SELECT walk_id FROM corrections WHERE person = ?", kept.id)
            self._settle(kept.home, said)

    def _move_walks(self, where: str, *values: object) -> None:
        """`values` start with the new person and placement, each None to leave it as it is."""
        key = "person, kind, placement, digest"
        target = "coalesce(?1, person), kind, coalesce(?2, placement), digest"
        self._db.query(
            f"DELETE FROM walks WHERE origin = 'negative' AND ({key}) IN "
            f"(SELECT {target} FROM walks WHERE origin != 'negative' AND {where})",
            *values,
        )
        self._db.query(f"UPDATE OR IGNORE walks SET ({key}) = ({target}) WHERE {where}", *values)
        self._db.query(f"DELETE FROM walks WHERE ({key}) != ({target}) AND {where}", *values)

    def _settle(self, home: str, walk_ids: list[tuple]) -> None:
        for (walk_id,) in walk_ids:
            self._review.settle(walk_id)
        self._learned.restore(home)
        self._people.changed(home, removed=True)

    def _select(self, home: str, where: str, value: object) -> list[SingleEnrolment]:
        rows = self._db.query(f"{_SELECT} AND {where} GROUP BY enrolment ORDER BY 1", home, value)
        return [
            SingleEnrolment(id_, person, name, Kind(kind), *rest)
            for id_, person, name, kind, *rest in rows
        ]
