"""Where a person was believed to be over some hours."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gaitid_models.presence.belief import UNSEEN, Belief, Surroundings, lapse, lapses_at, trace
from gaitid_models.presence.cues import Cue


class Stay(NamedTuple):
    """One state and room between two Unix times. It is not `sure` while the belief has a doubt."""

    start: float
    end: float
    state: str
    room: str | None
    sure: bool


def stays(
    belief: Belief,
    person: str,
    cues: Sequence[Cue],
    around: Surroundings,
    since: float,
    until: float,
) -> list[Stay]:
    """From a belief older than `since`, and the cues after it. Unknown times are left out."""
    changes = [*_changes(belief, person, cues, around, until), (until, belief)]
    found: list[Stay] = []
    for (start, then), (end, _) in zip(changes, changes[1:], strict=False):
        stay = Stay(max(start, since), min(end, until), then.state, then.room, then.doubt is None)
        if stay.start >= stay.end or stay.state == UNSEEN:
            continue
        if found and found[-1].end == stay.start and found[-1][2:] == stay[2:]:
            stay = stay._replace(start=found.pop().start)
        found.append(stay)
    return found


def _changes(
    belief: Belief, person: str, cues: Sequence[Cue], around: Surroundings, until: float
) -> Iterator[tuple[float, Belief]]:
    """The belief after each cue, and after each time that time alone changes it."""
    yield 0.0, belief
    for at, after in [*trace(belief, person, cues, around, until), (until, None)]:
        while (due := lapses_at(belief, around)) <= at:
            belief = lapse(belief, due, around)
            yield due, belief
        if after is not None:
            belief = after
            yield at, belief
