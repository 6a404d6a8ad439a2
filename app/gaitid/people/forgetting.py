"""Forgetting a person: finding the walks that are or may be theirs, and erasing all of it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from gaitid.context import Context
from gaitid.people.galleries import packed_gallery
from gaitid.people.naming import owned_sensors, replace_owners
from gaitid.reports.wording import count
from gaitid.store import Store, erasing
from gaitid.store.people import Person
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import method_name
from gaitid_models.recognition.gallery import Gallery
from gaitid_streams.catalogue import GalleryKey


@dataclass(frozen=True)
class Erasure:
    """What forgetting somebody takes with it, besides their name, templates and presence.

    `named` and `unnamed` are ids of walks in history: theirs, and those that may be. `sensors`
    have them as `owner`.
    """

    person: Person
    named: frozenset[str]
    unnamed: frozenset[str]
    sensors: tuple[str, ...]

    def sentences(self) -> list[str]:
        name = self.person.name
        history = f", and {count(len(self.named), 'walk')} in history" if self.named else ""
        said = [
            f"This erases the name, templates, presence and walking figures of {name}{history}."
        ]
        if self.unnamed:
            said.append(
                f"It also erases {count(len(self.unnamed), 'walk')} without a name that may be "
                "theirs, going by the gait or by a sensor that they own."
            )
        said.append("All other walks stay.")
        if self.sensors:
            said.append(f"They will no longer be the owner of {', '.join(self.sensors)}.")
        return said

    def to_dict(self) -> dict[str, Any]:
        walks = {"named_walks": len(self.named), "unnamed_walks": len(self.unnamed)}
        return walks | {"sensors": list(self.sensors), "sentences": self.sentences()}


def erasure_of(store: Store, context: Context, person: Person) -> Erasure:
    """It changes nothing, and scores the unnamed walks, which can take seconds."""
    sensors = tuple(owned_sensors(store, context, person))
    db, home = store.database, person.home
    others_sensors = [
        sensor
        for sensor, settings in context.config.sensors_in(home).items()
        if sensor not in sensors and store.people.owner_name(home, settings.owner)
    ]
    maybe = erasing.maybe_their_walks(db, person.id) | _alike(store, person)
    maybe |= erasing.unnamed_on(db, home, person.id, sensors)
    maybe -= erasing.others_walks(db, home, person.id, others_sensors)
    walks, named = erasing.their_walks(db, person.id) | maybe, erasing.named_walks(db, person.id)
    return Erasure(person, frozenset(named), frozenset(walks - named), sensors)


def forget(store: Store, context: Context, person: Person) -> tuple[Erasure, list[str]]:
    """Erase a person. Also returns sentences on what could not be changed."""
    erasure = erasure_of(store, context, person)
    notes = replace_owners(context, erasure.sensors, None)
    store.people.forget(person.home, person.name, erasure.unnamed)
    return erasure, notes


def _alike(store: Store, person: Person) -> set[str]:
    """Unnamed walks that the present galleries put nearest to them, and do not rule out.

    Before they were enrolled, their walks could only pass for a stranger's.
    """
    learned = store.learned.amounts(person.home).get(person.id, [])
    places = {(e.kind, e.placement) for e in person.enrolments}
    found = set()
    for kind, placement in places | {(a.kind, a.placement) for a in learned if a.in_use}:
        walk_ids = erasing.unnamed_at(store.database, person.home, person.id, kind, placement)
        if not walk_ids:
            continue
        key = GalleryKey(kind, placement, method_name(kind, None))
        try:
            gallery = Gallery.from_bytes(packed_gallery(store, person.home, key))
        except GaitidError:  # Nothing can be ruled out.
            found |= walk_ids
            continue
        for walk_id in walk_ids:
            kept = store.review.kept(walk_id)
            scores = gallery.begin(kept.strides).scores() if kept else None
            nearest = scores is not None and gallery.people[scores.argmax()] == person.id
            if scores is not None and nearest and scores.max() >= gallery.thresholds.reject:
                found.add(walk_id)
    return found
