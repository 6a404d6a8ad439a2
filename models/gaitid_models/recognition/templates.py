"""Which of a person's walks a gallery is built from. Each rule is bounded and keeps variety."""

from __future__ import annotations

import heapq
import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from statistics import median
from typing import NamedTuple

from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Walk

ENROLLED_STRIDES = 800
LEARNED_STRIDES = 400

DAY_S = 86400.0
PACE_RATIO = 1.1
"""Strides whose durations differ by this factor are of different paces."""


class WalkFacts(NamedTuple):
    """`at_s` is when it was walked, as Unix time. `stride_s` is its median stride's duration."""

    at_s: float
    strides: int
    stride_s: float

    @classmethod
    def of(cls, walk: Walk, at_s: float) -> WalkFacts:
        return cls(at_s, len(walk), median(float(s.end_s - s.start_s) for s in walk))

    @property
    def day(self) -> int:
        return int(self.at_s // DAY_S)

    @property
    def pace(self) -> int:
        return round(math.log(max(self.stride_s, 0.01), PACE_RATIO))


def spread_over(enrolments: Sequence[Sequence[int]], budget: int) -> list[tuple[int, int]]:
    """Choose walks until they hold `budget` strides, and give each one's enrolment and place in it.

    `enrolments` holds the number of strides in each walk of each enrolment, oldest first. Each
    enrolment gets an equal share, taken from all along it; the others share what it leaves.
    """
    waiting = [_evenly(len(walks))[::-1] for walks in enrolments]
    turns = [(0, rank, one) for rank, one in enumerate(_evenly(len(enrolments))) if waiting[one]]
    chosen = []
    while turns and budget > 0:
        taken, rank, one = heapq.heappop(turns)
        walk = waiting[one].pop()
        chosen.append((one, walk))
        budget -= enrolments[one][walk]
        if waiting[one]:
            heapq.heappush(turns, (taken + enrolments[one][walk], rank, one))
    return sorted(chosen)


def learned_to_keep(walks: Sequence[WalkFacts], budget: int = LEARNED_STRIDES) -> list[int]:
    """The indices of the learned walks that stay, which hold at most `budget` strides.

    What is most alike goes first: of the pace with the most strides, and its day with the most
    walks, the walk that is shortest and nearest in time to another. Of equal days the oldest loses.
    """
    kept = sorted(range(len(walks)), key=lambda index: walks[index].at_s)

    def groups(indices: list[int], key: Callable[[WalkFacts], int]) -> list[list[int]]:
        found = defaultdict(list)
        for index in indices:
            found[key(walks[index])].append(index)
        return list(found.values())

    def strides(indices: list[int]) -> int:
        return sum(walks[index].strides for index in indices)

    while strides(kept) > budget:
        pace = max(groups(kept, lambda walk: walk.pace), key=strides)
        day = max(groups(pace, lambda walk: walk.day), key=len)
        times = [-math.inf, *(walks[index].at_s for index in day), math.inf]
        worth = [(walks[i].strides, times[n + 2] - times[n], -n) for n, i in enumerate(day)]
        kept.remove(day[worth.index(min(worth))])
    return sorted(kept)


def learned_strides_needed(kind: Kind) -> int:
    """How many strides somebody needs in a gallery that they have not been enrolled in.

    With fewer they stay out of it, since a walk or two says little of how somebody varies.
    """
    return kind.spec.enough_strides // 2


def _evenly(count: int) -> list[int]:
    """The numbers below `count`, the last first, in an order of which every start is spread out."""
    halvings = sorted(range(count), key=lambda number: f"{number:032b}"[::-1])
    return [count - 1 - number for number in halvings]
