"""People and the walks that they are known by."""

from __future__ import annotations

import hashlib
import itertools
import secrets
import time
import unicodedata
from collections.abc import Iterable, Set
from dataclasses import dataclass
from typing import Literal

from gaitid.store.database import Database
from gaitid.store.erasing import erase_walk, maybe_their_walks, others_walks, their_walks
from gaitid.store.mobility.bouts import Bouts
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride, Walk, pack_strides, unpack_strides
from gaitid_models.recognition.templates import ENROLLED_STRIDES, spread_over

Origin = Literal["enrolled", "confirmed", "negative"]

MAX_NAME_LENGTH = 100

GALLERY_STRIDES: dict[Origin, int] = {
    "enrolled": ENROLLED_STRIDES,
    "confirmed": 200,
    "negative": 120,
}
"""How many of a person's strides a gallery is built from. The others stay in the store."""


@dataclass(frozen=True)
class Enrolment:
    """How much of a person's walking has been enrolled or confirmed, for one kind and placement.

    Attributes:
        kind: The kind of sensor.
        placement: Where the sensor is worn or laid; "default" unless one was given.
        walks: The number of walks. Long walking counts as one walk for every 30 strides.
        strides: The number of gait cycles, or of footsteps on a floor.
    """

    kind: Kind
    placement: str
    walks: int
    strides: int

    @property
    def strides_wanted(self) -> int:
        """The number of strides that gives the documented accuracy."""
        return self.kind.spec.enough_strides

    @property
    def enough(self) -> bool:
        """Whether `strides` has reached `strides_wanted`."""
        return self.strides >= self.strides_wanted


@dataclass(frozen=True)
class Person:
    """Somebody whom a home knows.

    Attributes:
        id: Random, and the same after a rename. Decisions give it as `candidate_id`.
        home: The home's id.
        name: Unique in the home, in any letter case.
        enrolments: One for each kind and placement. What gaitid learned by itself is not counted.
        guest: A guest is named, but has no presence and is not learned from.
    """

    id: str
    home: str
    name: str
    enrolments: tuple[Enrolment, ...] = ()
    guest: bool = False


def clean_name(name: str) -> str:
    cleaned = " ".join(unicodedata.normalize("NFC", name).split())
    printable = all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in cleaned)
    if not printable or not 0 < len(cleaned) <= MAX_NAME_LENGTH:
        raise GaitidError(
            f"A name needs 1 to {MAX_NAME_LENGTH} printable characters; choose another."
        )
    return cleaned


def fold(name: str) -> str:
    """What all spellings of a name share."""
    return " ".join(unicodedata.normalize("NFC", name).split()).casefold()


def digest_of(packed_strides: bytes) -> str:
    return hashlib.sha256(packed_strides).hexdigest()[:32]


class People:
    """Every change raises the home's gallery version, in the same transaction."""

    def __init__(self, database: Database) -> None:
        self._db = database

    def versions(self) -> dict[str, int]:
        """The gallery version of each home in which anybody was ever enrolled."""
        return dict(self._db.query("SELECT id, version FROM homes"))

    def version(self, home: str) -> int:
        rows = self._db.query("SELECT version FROM homes WHERE id = ?", home)
        return int(rows[0][0]) if rows else 0

    def all(self, home: str) -> list[Person]:
        return self._select("home = ? ORDER BY rowid", home)

    def names_in(self, home: str) -> dict[str, str]:
        """The name of everybody in one home, by id."""
        sql = "SELECT id, name FROM people WHERE home = ? ORDER BY rowid"
        return dict(self._db.query(sql, home))

    def ids_in(self, home: str) -> dict[str, str]:
        """Whose id each way to refer to somebody stands for: names and ids, present and former.

        The keys are casefolded. This is how a sensor's `owner` finds its person.
        """
        return dict(
            self._db.query(
                "SELECT alias, person FROM aliases WHERE home = ?1 "
                "UNION ALL SELECT id, id FROM people WHERE home = ?1 "
                "UNION ALL SELECT folded_name, id FROM people WHERE home = ?1",
                home,
            )
        )

    def owner_name(self, home: str, owner: str | None) -> str | None:
        """The present name of whom a sensor's `owner` means, or None if nobody is enrolled so."""
        id_ = self.ids_in(home).get(fold(owner or ""))
        return self.names_in(home).get(id_) if id_ else None

    def find(self, home: str, name: str) -> Person | None:
        """The person of that name, in any letter case."""
        found = self._select("home = ? AND folded_name = ?", home, fold(clean_name(name)))
        return next(iter(found), None)

    def get(self, home: str, name: str) -> Person:
        person = self.find(home, name)
        if person is None:
            raise GaitidError(f"Nobody called {name!r} is enrolled; `gaitid people` lists who is.")
        return person

    def find_or_create(self, home: str, name: str, guest: bool = False) -> Person:
        with self._db.transaction():
            if known := self.find(home, name):
                return known
            person = Person(secrets.token_hex(6), home, clean_name(name), guest=guest)
            self._db.query(
                "INSERT INTO people VALUES (?, ?, ?, ?, ?, ?)",
                *(person.id, home, person.name, fold(name), time.time(), guest),
            )
        return person

    def add_walks(
        self,
        home: str,
        name: str,
        kind: Kind,
        placement: str,
        walks: Iterable[Walk],
        origin: Origin = "enrolled",
        source: str | None = None,
    ) -> list[int]:
        """Store walks as one enrolment, creating the person if need be.

        Returns the row ids of the new walks, of which the first is the enrolment's id.
        """
        packed = [(len(walk), pack_strides(walk)) for walk in walks]
        added = []
        with self._db.transaction():
            person = self.find_or_create(home, name)
            for strides, data in packed:
                digest = digest_of(data)
                added += self._db.query(
                    "INSERT INTO walks (person, kind, placement, origin, digest, strides, "
                    "created_at, data) VALUES (?, ?, ?, ?, ?, ?, ?, ?) "
                    "ON CONFLICT DO NOTHING RETURNING id",
                    *(person.id, str(kind), placement, origin, digest, strides, time.time(), data),
                )
            if added:
                self._db.query(
                    "UPDATE walks SET enrolment = ?1, source = ?2 WHERE id >= ?1",
                    *(added[0][0], source),
                )
                self.changed(home)
        return [row[0] for row in added]

    def remove_walk(self, home: str, row_id: int) -> None:
        with self._db.transaction():
            if self._db.query(
                "DELETE FROM walks WHERE id = ? AND person IN "
                "(SELECT id FROM people WHERE home = ?) RETURNING id",
                *(row_id, home),
            ):
                self.changed(home)

    def rename(self, home: str, name: str, new_name: str) -> None:
        cleaned = clean_name(new_name)
        with self._db.transaction():
            person, other = self.get(home, name), self.find(home, cleaned)
            if other is not None and other.id != person.id:
                raise GaitidError(
                    f"Somebody is called {other.name!r} already; choose another name."
                )
            self._db.query(
                "UPDATE people SET name = ?, folded_name = ? WHERE id = ?",
                *(cleaned, fold(cleaned), person.id),
            )
            self.add_alias(person, person.name)
            self.changed(home)

    def add_alias(self, person: Person, alias: str) -> None:
        self._db.query("REPLACE INTO aliases VALUES (?, ?, ?)", person.home, fold(alias), person.id)

    def set_guest(self, person: Person, guest: bool) -> None:
        """A guest has no presence, so a resident who becomes one loses theirs."""
        with self._db.transaction():
            sql = "UPDATE people SET guest = ?1 WHERE id = ?2 AND guest != ?1 RETURNING 1"
            if self._db.query(sql, guest, person.id):
                self._db.query("DELETE FROM presence WHERE person = ?", person.id)
                self.changed(person.home)

    def forget(self, home: str, name: str, unnamed: Set[str] | None = None) -> Person:
        """Erase a person and their walks from the file, its free pages and its log.

        `unnamed` are the ids of other walks to erase. By default the stored decisions choose them.
        """
        with self._db.transaction():
            person = self.get(home, name)
            if unnamed is None:
                spared = others_walks(self._db, home, person.id)
                unnamed = maybe_their_walks(self._db, person.id) - spared
            for walk_id in their_walks(self._db, person.id) | unnamed:
                erase_walk(self._db, walk_id)
            Bouts(self._db).erase(person.id)
            self._db.query("DELETE FROM aliases WHERE home = ? AND alias = ?", home, fold(name))
            self.remove(home, person.id)
        self._db.scrub()
        return person

    def remove(self, home: str, person_id: str) -> None:
        """Delete a person. The walks that were given their name stay in history, as uncertain."""
        with self._db.transaction():
            self._db.query("DELETE FROM decisions WHERE candidate = ? AND NOT final", person_id)
            self._db.query(
                "UPDATE decisions SET score = NULL, "
                "outcome = replace(outcome, 'identified', 'uncertain') WHERE candidate = ?",
                person_id,
            )
            self._db.query(
                "UPDATE sightings SET confidence = NULL, "
                "outcome = replace(outcome, 'identified', 'uncertain') WHERE candidate = ?",
                person_id,
            )
            self._db.query("DELETE FROM people WHERE id = ?", person_id)
            self.changed(home, removed=True)

    def changed(self, home: str, removed: bool = False) -> None:
        """Raise the gallery version. If strides were `removed`, no stored gallery may keep them."""
        if removed:
            self._db.query("DELETE FROM galleries WHERE home = ?", home)
        self._db.query(
            "INSERT INTO homes VALUES (?, 1) ON CONFLICT DO UPDATE SET version = version + 1", home
        )

    def gallery_rows(self, home: str, kind: Kind, placement: str) -> list[tuple[int, str, Origin]]:
        """Row id, person id and origin of the walks that a gallery is built from, oldest first."""
        rows = self._db.query(
            "SELECT person, origin, enrolment, walks.id, strides "
            "FROM people JOIN walks ON people.id = person "
            "WHERE home = ? AND kind = ? AND placement = ? ORDER BY 1, 2, 3, 4",
            *(home, str(kind), placement),
        )
        chosen = []
        for (person, origin), theirs in itertools.groupby(rows, lambda row: row[:2]):
            walks = [list(group) for _, group in itertools.groupby(theirs, lambda row: row[2])]
            sizes = [[row[4] for row in group] for group in walks]
            for group, place in spread_over(sizes, GALLERY_STRIDES[origin]):
                chosen.append((walks[group][place][3], person, origin))
        return sorted(chosen)

    def walk(self, row_id: int) -> list[Stride]:
        return unpack_strides(self._db.query("SELECT data FROM walks WHERE id = ?", row_id)[0][0])

    def walks_of(self, person: Person, kind: Kind, placement: str) -> list[tuple[Walk, float]]:
        """A person's walks in a gallery, each with the Unix time when it was stored."""
        sql = "SELECT created_at FROM walks WHERE id = ?"
        return [
            (self.walk(row_id), self._db.query(sql, row_id)[0][0])
            for row_id, owner, origin in self.gallery_rows(person.home, kind, placement)
            if owner == person.id and origin != "negative"
        ]

    def _enrolments(self, person: str) -> tuple[Enrolment, ...]:
        rows = self._db.query(
            "SELECT kind, placement, count(*), sum(strides) FROM walks "
            "WHERE person = ? AND origin != 'negative' GROUP BY kind, placement",
            person,
        )
        return tuple(Enrolment(Kind(kind), *rest) for kind, *rest in rows)

    def _select(self, where: str, *values: object) -> list[Person]:
        with self._db.transaction(write=False):
            rows = self._db.query(
                f"SELECT id, home, name, guest FROM people WHERE {where}", *values
            )
            return [
                Person(id_, home, name, self._enrolments(id_), bool(guest))
                for id_, home, name, guest in rows
            ]
