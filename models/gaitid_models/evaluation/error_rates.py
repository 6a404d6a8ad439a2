"""Error rates of genuine against impostor scores. A score at or above the threshold is accepted.

A score of minus infinity stands for no decision, which no threshold accepts.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array

RESAMPLES = 1000
"""The bootstrap draws behind an interval."""


class Attempt(NamedTuple):
    """A score of `walker` against the templates of `claimed`."""

    score: float
    walker: str
    claimed: str


@dataclass(frozen=True)
class EqualErrorRate:
    """The rate with its 95% interval; NaN where the attempts are too few to tell."""

    rate: float
    low: float
    high: float
    genuine: int
    impostor: int


class _Sweep:
    """Two sets of scores under every threshold, from the lowest up."""

    def __init__(self, genuine: Array, impostor: Array) -> None:
        scores = np.unique(np.concatenate([genuine, impostor]))
        self.thresholds = np.append(scores[scores > -np.inf], np.inf)
        self._passed = [np.searchsorted(self.thresholds, s, "right") for s in (genuine, impostor)]

    def rates(self, weights: Sequence[Array | None] = (None, None)) -> tuple[Array, Array]:
        """The shares of impostors accepted and of genuine attempts rejected."""
        genuine, impostor = (
            np.bincount(passed, weight, len(self.thresholds)).cumsum()
            for passed, weight in zip(self._passed, weights, strict=True)
        )
        return 1 - impostor / impostor[-1], genuine / genuine[-1]


def det_curve(genuine: Array, impostor: Array) -> tuple[Array, Array]:
    """False acceptance and false rejection rates as the threshold rises."""
    return _Sweep(genuine, impostor).rates()


def equal_error_rate(genuine: Array, impostor: Array) -> float:
    """Where the two rates cross, interpolated between thresholds."""
    return _crossing(*det_curve(genuine, impostor)) if len(genuine) and len(impostor) else np.nan


def resampled_eer(genuine: Sequence[Attempt], impostor: Sequence[Attempt]) -> EqualErrorRate:
    """The EER, with a percentile interval from drawing the people again with replacement.

    One person's attempts are alike, so resampling attempts would give too narrow an interval. An
    attempt counts once for each draw of its walker, times each draw of whom they claimed to be.
    """
    counts = len(genuine), len(impostor)
    if not all(counts):
        return EqualErrorRate(np.nan, np.nan, np.nan, *counts)
    attempts = [*genuine, *impostor]
    people, numbers = np.unique([attempt[1:] for attempt in attempts], return_inverse=True)
    walker, claimed = numbers.reshape(-1, 2).T
    sweep = _Sweep(*np.split(np.array([attempt.score for attempt in attempts]), counts[:1]))
    rng = np.random.default_rng(0)
    rates = []
    for drawn in rng.multinomial(len(people), np.full(len(people), 1 / len(people)), RESAMPLES):
        weights = drawn[walker] * np.where(walker == claimed, 1, drawn[claimed])
        parts = np.split(weights, counts[:1])
        if all(part.any() for part in parts):
            rates.append(_crossing(*sweep.rates(parts)))
    low, high = np.percentile(rates, [2.5, 97.5]) if len(people) > 2 else (np.nan, np.nan)
    return EqualErrorRate(_crossing(*sweep.rates()), float(low), float(high), *counts)


def _crossing(accepted: Array, rejected: Array) -> float:
    gap = rejected - accepted
    at = int(np.argmax(gap >= 0))
    if at == 0:
        return float(rejected[0])
    share = -gap[at - 1] / (gap[at] - gap[at - 1])
    return float(rejected[at - 1] + share * (rejected[at] - rejected[at - 1]))
