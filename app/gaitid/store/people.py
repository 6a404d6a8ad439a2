"""People and the walks that they are known by."""

from __future__ import annotations

import hashlib
import secrets
import time
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from gaitid.store.database import Database
from gaitid.store.erasing import erase_walks_of
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.registry import KINDS
from gaitid_models.strides import Stride, Walk, pack_strides, unpack_strides

Origin = Literal["enrolled", "confirmed", "negative"]

MAX_NAME_LENGTH = 100

GALLERY_STRIDES: dict[Origin, int] = {"enrolled": 400, "confirmed": 200, "negative": 120}
"""How many of a person's newest strides a gallery is built from. Older ones stay in the store."""


@dataclass(frozen=True)
class Enrolment:
    """How much of a person's walking is known for one kind and placement."""

    kind: Kind
    placement: str
    walks: int
    strides: int

    @property
    def strides_wanted(self) -> int:
        return KINDS[self.kind].enough_strides

    @property
    def enough(self) -> bool:
        return self.strides >= self.strides_wanted


@dataclass(frozen=True)
class Person:
    """`id` is random and survives a rename."""

    id: str
    home: str
    name: str
    enrolments: tuple[Enrolment, ...] = ()


def clean_name(name: str) -> str:
    cleaned = " ".join(unicodedata.normalize("NFC", name).split())
    printable = all(unicodedata.category(letter) not in ("Cc", "Cs") for letter in cleaned)
    if not printable or not 0 < len(cleaned) <= MAX_NAME_LENGTH:
        raise GaitidError(
            f"A name needs 1 to {MAX_NAME_LENGTH} printable characters; choose another."
        )
    return cleaned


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
        with self._db.transaction(write=False):
            rows = self._db.query("SELECT id, name FROM people WHERE home = ? ORDER BY rowid", home)
            return [Person(id_, home, name, self._enrolments(id_)) for id_, name in rows]

    def names(self) -> dict[str, dict[str, str]]:
        """Everybody's name by id, for each home in which somebody is enrolled."""
        found: dict[str, dict[str, str]] = {}
        for home, id_, name in self._db.query("SELECT home, id, name FROM people ORDER BY rowid"):
            found.setdefault(home, {})[id_] = name
        return found

    def find(self, home: str, name: str) -> Person | None:
        """The person of that name, in any letter case."""
        folded = clean_name(name).casefold()
        rows = self._db.query(
            "SELECT id, name FROM people WHERE home = ? AND folded_name = ?", home, folded
        )
        return Person(rows[0][0], home, rows[0][1], self._enrolments(rows[0][0])) if rows else None

    def get(self, home: str, name: str) -> Person:
        person = self.find(home, name)
        if person is None:
            raise GaitidError(f"Nobody called {name!r} is enrolled; `gaitid people` lists who is.")
        return person

    def add_walks(
        self,
        home: str,
        name: str,
        kind: Kind,
        placement: str,
        walks: Iterable[Walk],
        origin: Origin = "enrolled",
    ) -> list[int]:
        """Store walks, creating the person if need be. Returns the row ids of the new ones."""
        packed = [(len(walk), pack_strides(walk)) for walk in walks]
        added = []
        with self._db.transaction():
            person = self.find(home, name) or self._create(home, clean_name(name))
            for strides, data in packed:
                digest = digest_of(data)
                added += self._db.query(
                    "INSERT INTO walks (person, kind, placement, origin, digest, strides, "
                    "created_at, data) VALUES (?, ?, ?, ?, ?, ?, ?, ?) "
                    "ON CONFLICT DO NOTHING RETURNING id",
                    *(person.id, str(kind), placement, origin, digest, strides, time.time(), data),
                )
            if added:
                self._changed(home)
        return [row[0] for row in added]

    def remove_walk(self, home: str, row_id: int) -> None:
        with self._db.transaction():
            if self._db.query(
                "DELETE FROM walks WHERE id = ? AND person IN "
                "(SELECT id FROM people WHERE home = ?) RETURNING id",
                *(row_id, home),
            ):
                self._changed(home)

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
                *(cleaned, cleaned.casefold(), person.id),
            )
            self._changed(home)

    def forget(self, home: str, name: str) -> Person:
        """Erase a person and their walks from the file, its free pages and its log."""
        with self._db.transaction():
            person = self.get(home, name)
            erase_walks_of(self._db, home, person.id)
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
            self._db.query("DELETE FROM people WHERE id = ?", person_id)
            self._db.query("DELETE FROM galleries WHERE home = ?", home)
            self._changed(home)

    def gallery_rows(self, home: str, kind: Kind, placement: str) -> list[tuple[int, str, Origin]]:
        """Row id, person id and origin of the walks that a gallery is built from, oldest first."""
        rows = self._db.query(
            "SELECT walks.id, person, origin, strides FROM walks JOIN people ON people.id = person "
            "WHERE home = ? AND kind = ? AND placement = ? ORDER BY walks.id DESC",
            *(home, str(kind), placement),
        )
        taken: dict[tuple[str, Origin], int] = {}
        chosen = []
        for row_id, person, origin, strides in rows:
            so_far = taken.get((person, origin), 0)
            if so_far < GALLERY_STRIDES[origin]:
                taken[person, origin] = so_far + strides
                chosen.append((row_id, person, origin))
        return chosen[::-1]

    def walk(self, row_id: int) -> list[Stride]:
        return unpack_strides(self._db.query("SELECT data FROM walks WHERE id = ?", row_id)[0][0])

    def _enrolments(self, person: str) -> tuple[Enrolment, ...]:
        rows = self._db.query(
            "SELECT kind, placement, count(*), sum(strides) FROM walks "
            "WHERE person = ? AND origin != 'negative' GROUP BY kind, placement",
            person,
        )
        return tuple(Enrolment(Kind(kind), *rest) for kind, *rest in rows)

    def _create(self, home: str, name: str) -> Person:
        person = Person(secrets.token_hex(6), home, name)
        self._db.query(
            "INSERT INTO people VALUES (?, ?, ?, ?, ?)",
            *(person.id, home, name, name.casefold(), time.time()),
        )
        return person

    def _changed(self, home: str) -> None:
        self._db.query(
            "INSERT INTO homes VALUES (?, 1) ON CONFLICT DO UPDATE SET version = version + 1", home
        )
