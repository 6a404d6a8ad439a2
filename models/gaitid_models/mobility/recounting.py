"""Checks counted steps against the strides of a steady walk.

A step counter judges a few seconds at a time, and can lock on to the wrong beat of an unusual gait.
A segmenter finds only steady walking, but there it knows the rhythm better.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

# When the strides overrule the counter. Chosen by hand.
STEADY_STRIDES = 4  # So many must follow each other without a break.
MISCOUNT_STEPS = 0.75  # The two must differ by more than this.
MAX_RATIO = 1.6  # Further apart than this, the segmenter has taken a step or two strides for one.


def recounted(steps_s: Sequence[float], strides_s: Sequence[Sequence[float]]) -> list[float]:
    """The times of a bout's steps, given each stride's start and end. The first and last stay."""
    steps = list(steps_s)
    for cuts_s in _steady(strides_s, steps[0], steps[-1]):
        within = [at for at, step_s in enumerate(steps) if cuts_s[0] <= step_s <= cuts_s[-1]]
        if len(within) < 2:
            continue
        first, last, passed = within[0], within[-1], 2.0 * np.arange(len(cuts_s))
        begin, end = np.interp((steps[first], steps[last]), cuts_s, passed).tolist()
        true, counted = end - begin, last - first
        if abs(true - counted) > MISCOUNT_STEPS and 1 / MAX_RATIO < true / counted < MAX_RATIO:
            even = np.linspace(begin, end, round(true) + 1)[1:-1]
            steps[first + 1 : last] = np.interp(even, passed, cuts_s).tolist()
    return steps


def _steady(
    strides_s: Sequence[Sequence[float]], from_s: float, until_s: float
) -> Iterator[list[float]]:
    """The cuts between the strides of each unbroken stretch within a time."""
    stretches: list[list[float]] = []
    for start_s, end_s in strides_s:
        if end_s > from_s and start_s < until_s:
            if not stretches or start_s != stretches[-1][-1]:
                stretches.append([start_s])
            stretches[-1].append(end_s)
    return (cuts_s for cuts_s in stretches if len(cuts_s) > STEADY_STRIDES)
