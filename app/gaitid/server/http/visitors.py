"""Groups unknown walks that seem to be the same person's."""

from __future__ import annotations

import time
from collections.abc import Sequence

from gaitid.store import Store
from gaitid.store.history import HistoryRow
from gaitid.store.review import KeptWalk
from gaitid_models.core.decision import IDENTIFIED, UNKNOWN
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery

MAX_VISITORS = 12
"""A walk is compared with this many visitors, the most recently seen."""

MAX_STRIDES = 40
BUDGET_S = 3.0


def group(store: Store, home: str, entries: Sequence[HistoryRow]) -> tuple[dict[str, str], bool]:
    """The visitor id of each unknown walk among `entries`, and whether all have one yet.

    The visitors so far are the people of a gallery, and the sensor's method judges each new walk
    against it once: the walk joins whom it is identified as, or else is a new visitor.
    """
    visitors, deadline = store.review.visitors(home), time.monotonic() + BUDGET_S
    members: dict[tuple[str, str | None], dict[str, list[str]]] = {}
    for entry in sorted(entries, key=lambda entry: entry.seen_at):
        decision = entry.decision
        if decision.outcome != UNKNOWN:
            continue
        alike = members.setdefault((decision.kind, decision.placement), {})
        if decision.walk_id not in visitors:
            if time.monotonic() > deadline:
                return visitors, False
            kept = store.review.kept(decision.walk_id)
            found = _match(store, kept, decision.method, alike) if kept else None
            visitors[decision.walk_id] = found or decision.walk_id
            store.review.set_visitor(decision.walk_id, visitors[decision.walk_id])
        visitor = visitors[decision.walk_id]
        alike[visitor] = [*alike.pop(visitor, ()), decision.walk_id]
    return visitors, True


def recognise(
    kind: Kind, method: str | None, known: dict[str, list[Walk]], walk: Walk
) -> str | None:
    """Which of the `known` people a walk is identified as."""
    try:
        gallery = Gallery.build(kind, method, known)
    except GaitidError:  # The method needs more strides than the visitors have left.
        return None
    scores = gallery.begin(walk).scores()
    ruling = DecisionRule(gallery).apply(
        [] if scores is None else scores.tolist(), len(walk), False
    )
    named = ruling.outcome == IDENTIFIED
    return gallery.people[ruling.best] if named and ruling.best is not None else None


def _match(store: Store, kept: KeptWalk, method: str, alike: dict[str, list[str]]) -> str | None:
    known: dict[str, list[Walk]] = {}
    for visitor, walk_ids in list(alike.items())[-MAX_VISITORS:]:
        walks = known[visitor] = []
        for walk_id in reversed(walk_ids):
            if sum(map(len, walks)) < MAX_STRIDES and (other := store.review.kept(walk_id)):
                walks.append(other.strides)
    return recognise(kept.kind, method, known, kept.strides) if known else None
