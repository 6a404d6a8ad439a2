"""Turns stride-match's measurements into scores that mean the same in every home.

The constants are round numbers, chosen while looking at public recordings, and they serve every
placement. Everything else comes from the home's own enrolment and from the walk.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.acceleration.stride_match.profiles import USUAL_STEADINESS
from gaitid_models.method import Thresholds
from gaitid_models.samples import Array

THRESHOLDS = Thresholds(
    accept=1.0, reject=0.75, margin=0.15, min_strides=2, step=0.1, slope=12.0, even=0.75
)

# Weights, beside that of the match with the nearest template, which is 1.
DETAIL = 0.4
BALANCE = 0.3
PACE, MOST_PACE = 0.3, 0.25

USUAL_STRANGER, LEAST_STRANGER = 1.5, 1.45  # Matches.

USUAL_BAR = 0.18
WITHOUT_GRAVITY = 0.05  # Any rotation is then allowed, which helps strangers too.
STEADY_HOME, STEADY_PERSON, STEADINESS_RANGE = 0.3, 0.45, (1.6, 3.2)
RICHNESS, USUAL_RICHNESS = 0.2, 2.25

DOUBTFUL = 0.87  # Between the two thresholds.
STEADY_WALK, UNSTEADY_WALK, MOST_DOUBT = 1.2, 2.0, 0.45
SHORT_WALK_STRIDES = 6
START_AND_STOP = 1.6  # A short walk counts as if it had two more strides that match this well.
NEAREST_OVER_NEXT = 0.25  # A stride's nearest template matches it better than its neighbour does.
EARLY_DOUBT, EARLY_CAUTION = 1.2, 0.03
EARLY_STRANGER_STRIDES = 3  # The first strides are too odd to call anybody a stranger.


def expected_scores(steadiness: Sequence[float], spectra: Array, upright: bool) -> list[float]:
    """What each person's evidence is measured against.

    A steady walker is held to a closer match. So is a signal of few harmonics, such as a smooth
    placement or a slow sensor gives, since strangers match it more easily. `spectra` holds the
    modes' cosine and sine of each harmonic.
    """
    own = np.clip(steadiness, *STEADINESS_RANGE)
    power = np.square(spectra).reshape(len(spectra), 3, -1, 2).sum(axis=(1, 3)) + 1e-12
    share = power / power.sum(axis=1, keepdims=True)
    richness = -(share * np.log(share)).sum(axis=1).mean()
    home = STEADY_HOME * (own.mean() - USUAL_STEADINESS) - RICHNESS * (richness - USUAL_RICHNESS)
    home += 0.0 if upright else WITHOUT_GRAVITY
    return [float(bar) for bar in USUAL_BAR + home + STEADY_PERSON * (own - own.mean())]


def raw_scores(
    matches: Sequence[float], means: Sequence[Sequence[float]], expected_scores: Sequence[float]
) -> list[float]:
    """Each person's score, from their match and their (detail, balance, pace) of the walk's mean.

    The other residents stand in for strangers, together with one stranger of the usual kind. A
    match at another pace is harder to reach, so it gains on the others' at their expense.
    """
    people, total = len(matches), sum(matches) + USUAL_STRANGER
    paces = [min(pace, MOST_PACE) for _, _, pace in means]
    usual_pace = sum(paces) / people
    return [
        match
        - max((total - match) / people, LEAST_STRANGER)
        + DETAIL * detail
        - BALANCE * balance
        + PACE * (pace - usual_pace)
        - bar
        for match, (detail, balance, _), pace, bar in zip(
            matches, means, paces, expected_scores, strict=True
        )
    ]


def name_penalty(
    best: float, repetition: float, enrolled: float, strides: int, final: bool
) -> float | None:
    """How much to take off every score before a name is given, or None to say nothing yet.

    `repetition` is the sum of each stride's match with the one before, and `enrolled` is the
    steadiness of the person with the `best` score.

    A long, even walk matches anybody better than a few strides between a start and a stop do. And
    before the end, a stranger gets a new chance at every stride. Both are reasons to doubt a name,
    and neither is a reason to call somebody a stranger, so scores keep their order and do not drop
    through `DOUBTFUL`.
    """
    if not final and strides < EARLY_STRANGER_STRIDES and best < THRESHOLDS.reject:
        return None
    if final and strides <= SHORT_WALK_STRIDES:
        steadiness = (repetition + 2 * START_AND_STOP) / (strides + 1)
    else:
        steadiness = max(repetition / max(strides - 1, 1), enrolled - NEAREST_OVER_NEXT)
    doubt = min(STEADY_WALK * max(steadiness - UNSTEADY_WALK, 0.0), MOST_DOUBT)
    if not final:
        doubt = EARLY_DOUBT * doubt + EARLY_CAUTION
    return min(doubt, 0.8 * max(best - DOUBTFUL, 0.0))
