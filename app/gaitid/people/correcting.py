"""Corrections that cover a whole episode.

Every walk takes the correction, but only a few become examples: an episode's walks are much alike,
and an hour of them would crowd everything else out of a gallery. The walks of a live enrolment are
left as they are, since it is known whose they were.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Sequence

from gaitid.store import Store
from gaitid.store.episodes import StoredWalk
from gaitid.store.people import Person
from gaitid_models.core.decision import WALKING
from gaitid_models.core.errors import GaitidError

EXAMPLE_STRIDES = 90
"""Each sensor gives walks as examples until they have this many strides."""

Episode = Sequence[StoredWalk]


def confirm(store: Store, home: str, episode: Episode, name: str, guest: bool = True) -> None:
    """Say that an episode was this person's. A new name is a `guest` or not."""
    with store.database.transaction():
        walks = _open_to_correction(store, episode)
        examples = _examples(store, walks)
        if not examples and store.people.find(home, name) is None:
            raise GaitidError(
                "Somebody new cannot be learned from these walks, which are too old or may mix "
                "two people; name a newer one that was walked alone."
            )
        # An example comes first, since that is what brings somebody new in.
        for one in sorted(walks, key=lambda one: one.id not in examples):
            store.review.confirm(one.id, home, name, guest, example=one.id in examples)
        store.learned.restore(home)


def reject(store: Store, episode: Episode, person: Person) -> None:
    """Say that an episode was not this person's."""
    with store.database.transaction():
        walks = _open_to_correction(store, episode)
        examples = _examples(store, [one for one in walks if one.walker == person.id] or walks)
        for one in walks:
            store.review.reject(one.id, person, example=one.id in examples)


def dismiss(store: Store, episode: Episode) -> None:
    with store.database.transaction():
        for one in episode:
            store.review.dismiss(one.id)


def undo(store: Store, home: str, episode: Episode, person_id: str | None = None) -> None:
    """Take back what was said of one person, or else everything that was said of an episode."""
    with store.database.transaction():
        for one in episode:
            if (one.said or one.dismissed) and not store.review.is_enrolled(one.id):
                store.review.undo(one.id, home, person_id)


def carry_on(store: Store, episode: Episode, new: set[str]) -> bool:
    """Extend what was said of an episode to its `new` walks in the same wear session.

    Says whether there were any. What was said of only some of its walks is not extended.
    """
    older = [one for one in episode if one.id not in new]
    if not older or not older[-1].said or any(one.said != older[-1].said for one in older):
        return False
    sessions = {one.walk.session for one in older} - {None}
    later = [one for one in episode if one.id in new and one.walk.session in sessions]
    for one in (one for one in later if not one.said):
        store.review.copy(older[-1].id, one.id)
    return bool(later)


def _open_to_correction(store: Store, episode: Episode) -> list[StoredWalk]:
    walks = [one for one in episode if not store.review.is_enrolled(one.id)]
    if not walks:
        raise GaitidError("These walks are an enrolment; move or delete it on the person's page.")
    return walks


def _examples(store: Store, walks: Episode) -> set[str]:
    """The longest level walks of each sensor's main wear session, which is surely one person's."""
    usable = [one for one in walks if one.has_strides and not store.review.is_crowded(one.id)]
    chosen = set()
    for sensor in {one.walk.sensor for one in usable}:
        own = [one.walk for one in usable if one.walk.sensor == sensor]
        own = [walk for walk in own if walk.activity == WALKING] or own
        sessions: Counter[str | None] = Counter()
        for walk in own:
            sessions[walk.session] += walk.strides
        main = max(sessions, key=sessions.__getitem__)
        own = sorted((w for w in own if w.session == main), key=lambda walk: -walk.strides)
        before = itertools.accumulate((walk.strides for walk in own), initial=0)
        chosen |= {w.walk_id for w, had in zip(own, before, strict=False) if had < EXAMPLE_STRIDES}
    return chosen
