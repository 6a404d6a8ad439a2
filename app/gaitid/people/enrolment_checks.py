"""Whether the walks that are about to be enrolled could be somebody else's, or are unusual."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence

from gaitid.people.galleries import packed_gallery
from gaitid.store import Store
from gaitid_models.core.decision import IDENTIFIED
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import method_name
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import UNFAMILIAR_CONFIDENCE, Gallery
from gaitid_models.recognition.templates import spread_over
from gaitid_streams.catalogue import GalleryKey

CHECKED_STRIDES = 120
"""Of each recording."""

UNLIKE_SHARE = 0.8
"""Walking is unlike a person if this share of it rules them out. A change of pace seldom does."""


def enrolment_warnings(
    store: Store, home: str, name: str, kind: Kind, placement: str, walks: Mapping[str, list[Walk]]
) -> list[str]:
    """Warnings on the `walks` of each source, from the gallery as it is before they join it."""
    names, person = store.people.names_in(home), store.people.find(home, name)
    if not store.people.gallery_rows(home, kind, placement):
        return []
    try:
        key = GalleryKey(kind, placement, method_name(kind, None))
        gallery = Gallery.from_bytes(packed_gallery(store, home, key))
    except GaitidError as error:
        if error.__cause__ is not None:  # The store failed.
            raise
        return []
    own = person.id if person else None
    enrolments = person.enrolments if person else ()
    well_known = any(e.enough and (e.kind, e.placement) == (kind, placement) for e in enrolments)
    suspect: dict[str | None, list[str]] = {}
    for source, found in walks.items():
        other = taken_for(gallery, found)
        if other not in (None, own):
            suspect.setdefault(other, []).append(source)
        elif own and well_known and is_unlike(gallery, own, found):
            suspect.setdefault(None, []).append(source)
    name = person.name if person else name
    return [
        f"The walking in {', '.join(sources)} "
        + (
            f"looks like {names.get(other, 'somebody else')}'s. If it is, move it to them, or "
            f"they will be called {name}."
            if other
            else f"does not look like {name}'s so far. That is fine if the pace, the shoes or the "
            f"pocket differ. If it is somebody else's, remove it, or they will be called {name}."
        )
        for other, sources in suspect.items()
    ]


def unfamiliar_warnings(
    store: Store, home: str, name: str, kind: Kind, placement: str
) -> list[str]:
    """Says so if the person's enrolment, as it is now, is unlike what the method was fitted on."""
    if not kind.spec.worn:
        return []
    person = store.people.get(home, name)
    walks = [walk for walk, _ in store.people.walks_of(person, kind, placement)]
    if not Gallery.build(kind, None, {person.id: walks}).unfamiliar:
        return []
    return [
        f"The sensor moves far more, or far less, on {person.name} than in nearly all the walking "
        "that gaitid was tuned on, as it does on a foot. So gaitid gives this name cautiously, is "
        f"never more than {UNFAMILIAR_CONFIDENCE:.0%} sure of it, and learns nothing from it. A "
        "trouser pocket, the thigh or the hip does better."
    ]


def taken_for(gallery: Gallery, walks: Sequence[Walk]) -> str | None:
    """Whose name most of the strides would be given."""
    rule, named = DecisionRule(gallery), Counter[str | None]()
    for walk, scores in _scored(gallery, walks):
        outcome, best, *_ = rule.apply(scores, len(walk), False)
        person = gallery.people[best] if outcome == IDENTIFIED and best is not None else None
        named[person] += len(walk)
    return next((person for person, n in named.items() if 2 * n > named.total()), None)


def is_unlike(gallery: Gallery, person: str, walks: Sequence[Walk]) -> bool:
    index, scored = gallery.people.index(person), _scored(gallery, walks)
    against = sum(len(walk) for walk, scores in scored if scores[index] < gallery.thresholds.reject)
    return against > UNLIKE_SHARE * sum(len(walk) for walk, _ in scored)


def _scored(gallery: Gallery, walks: Sequence[Walk]) -> list[tuple[Walk, list[float]]]:
    chosen = [walks[i] for _, i in spread_over([[len(walk) for walk in walks]], CHECKED_STRIDES)]
    found = ((walk, gallery.begin(walk).scores()) for walk in chosen)
    return [(walk, scores.tolist()) for walk, scores in found if scores is not None]
