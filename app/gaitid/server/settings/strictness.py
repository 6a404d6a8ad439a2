"""What each strictness would have made of a home's recent walks."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Annotated, NamedTuple

from msgspec import Struct

from gaitid.config import Config
from gaitid.people.galleries import catalogue_of, gallery_walks
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid.store.review import KeptWalk
from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN, Decision, about
from gaitid_models.core.samples import Layout, StreamInfo
from gaitid_models.core.strides import StrideFound, Walk, WalkEnded
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import Decider
from gaitid_streams.catalogue import Catalogue, GalleryKey

RECENT_WALKS = 50
STEPS = tuple(half / 2 for half in range(-6, 7))
_ENROLLED_LIVE = "SELECT walk_id, enrolment FROM corrections WHERE enrolment IS NOT NULL"


class StrictnessStep(Struct):
    strictness: float
    identified: int
    uncertain: int
    unknown: int
    changed: Annotated[int, about("Walks with another outcome than at the present strictness.")]
    wrong: Annotated[int, about("Names that a correction in Review contradicts.")]


class StrictnessPreview(Struct):
    walks: Annotated[int, about("How many recent walks were decided again.")]
    current: float
    steps: list[StrictnessStep]


class _RecentWalk(NamedTuple):
    row: HistoryRow
    kept: KeptWalk
    info: StreamInfo


def preview_strictness(store: Store, config: Config, home: str) -> StrictnessPreview:
    """The walks are decided again, by galleries that have not learned from them."""
    catalogue, walks = catalogue_of(store, config, home), _recent_walks(store, home)
    seen = {_span(walk.kept.strides) for walk in walks}
    keys = {catalogue.key_for(walk.info) for walk in walks}
    galleries = {key: _gallery_without(store, home, key, seen) for key in keys}
    decided = {
        value: list(_decide(walks, dataclasses.replace(catalogue, strictness=value), galleries))
        for value in sorted({*STEPS, config.strictness})
    }
    steps = []
    for value, decisions in decided.items():
        outcomes = Counter(decision.outcome for decision in decisions)
        pairs = zip(decisions, decided[config.strictness], strict=True)
        changed = sum(one.outcome != now.outcome for one, now in pairs)
        wrong = sum(map(_contradicted, decisions, (walk.row for walk in walks)))
        counts = outcomes[IDENTIFIED], outcomes[UNCERTAIN], outcomes[UNKNOWN]
        steps.append(StrictnessStep(value, *counts, changed, wrong))
    return StrictnessPreview(len(walks), config.strictness, steps)


def _recent_walks(store: Store, home: str) -> list[_RecentWalk]:
    """The oldest first, without those of an enrolment, which are what the others are judged by.

    One sensor's live walks are one stream, and so is each recording.
    """
    walks = []
    enrolled = dict(store.database.query(_ENROLLED_LIVE))
    for row in reversed(store.history.find(HistoryFilter(home), RECENT_WALKS)):
        decision = row.decision
        kept = store.review.kept(decision.walk_id)
        if kept and kept.strides and decision.walk_id not in enrolled:
            layout, source, replay = Layout(kept.kind), decision.source, decision.replay
            info = StreamInfo(
                home, decision.sensor, "", layout, source, replay, kept.placement, decision.method
            )
            walks.append(_RecentWalk(row, kept, info))
    return walks


def _gallery_without(
    store: Store, home: str, key: GalleryKey, seen: set[tuple[float, float]]
) -> Gallery:
    groups = (
        {
            person: others
            for person, walks in group.items()
            if (others := [walk for walk in walks if _span(walk) not in seen])
        }
        for group in gallery_walks(store, home, key.kind, key.placement)
    )
    return Gallery.build(key.kind, key.method, *groups)


def _decide(
    walks: Sequence[_RecentWalk], catalogue: Catalogue, galleries: dict[GalleryKey, Gallery]
) -> Iterator[Decision]:
    deciders = {walk.info: Decider(walk.info) for walk in walks}
    for row, kept, info in walks:
        said = row.decision
        strides = (
            StrideFound(stride, 0, said.direction, kept.crowded, said.activity)
            for stride in kept.strides
        )
        rule = catalogue.decision_rule(info, galleries[catalogue.key_for(info)])
        yield deciders[info].decide([*strides, WalkEnded()], rule)[-1].decision


def _contradicted(decision: Decision, row: HistoryRow) -> bool:
    return decision.outcome == IDENTIFIED and any(
        (correction.person_id == decision.candidate_id) != correction.was
        for correction in row.corrections
    )


def _span(walk: Walk) -> tuple[float, float]:
    return walk[0].start_s, walk[-1].end_s
