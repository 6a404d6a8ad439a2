"""From a walk's measures to its scores.

A score has two parts. The *lead* is how much likelier the walk is for a resident than for the
best rival, where one rival is always a stranger whose foot is nearly the resident's. The *fit* is
whether the walk departs from the resident's enrolment by more than their own walks do.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel

MEASURES = (
    "likelihood",
    "surplus",
    "oddness",
    "gait_likelihood",
    "gait_surplus",
    "links",
    "steps",
    "stepping_weight",
    "walking_weight",
    "enrolled_steps",
)
(
    _LIKELIHOOD,
    _SURPLUS,
    _ODDNESS,
    _GAIT,
    _GAIT_SURPLUS,
    _LINKS,
    _STEPS,
    _STEPPING,
    _WALKING,
    _ENROLLED,
) = range(len(MEASURES))

# The real recordings lay their steps at random, so the walking pattern's weights are assumed.
WALKING_WEIGHT = 0.7
STRANGER_GAIT_NATS = 4.5
"""How much less likely the nearest stranger makes a resident's walking pattern."""
ZERO = 2.25
"""Centres the scale on the scores that leave a walk uncertain."""
FULL_WALK, FULL_ENROLMENT = 4, 60
"""With fewer steps than these, scores are drawn towards `even`."""
FEW_ENROLLED_FOR = 1.5
"""A thin enrolment seldom errs for somebody, too seldom to fit this safeguard."""


@dataclass(frozen=True)
class FootstepWeights:
    """`stranger_nats` is how much less likely the nearest stranger makes a resident's step.

    The last two say how far a short walk, and a thin enrolment that speaks against its owner, draw
    a score towards `even`, the score that is no evidence.
    """

    stranger_nats: float
    oddness: float
    few_steps: float
    few_enrolled: float


def footstep_scores(
    measures: Array, weights: FootstepWeights, even: float, caution: float = 0.0
) -> Array:
    """Scores (walks, residents) from measures (walks, MEASURES, residents)."""
    scores = np.empty(measures.shape[::2])
    _score(measures, (*vars(weights).values(), even, caution), scores)
    return scores


@kernel
def _score(measures: Array, weights: tuple[float, ...], scores: Array) -> None:
    stranger_nats, oddness, few_steps, few_enrolled, even, caution = weights
    likely = np.empty(scores.shape[1])
    for walk in range(len(scores)):
        m, own, best = measures[walk], scores[walk], 0
        stepping, walking = m[_STEPPING, 0], m[_WALKING, 0]
        for p in range(len(own)):
            likely[p] = stepping * m[_LIKELIHOOD, p] + WALKING_WEIGHT * walking * m[_GAIT, p]
        for p in range(len(own)):
            over_residents = 1e9
            for rival in range(len(own)):
                if rival != p:
                    over_residents = min(over_residents, likely[p] - likely[rival])
            # Where feet do not tell the residents apart, a matching foot says little about a
            # stranger either, and the walking pattern has to make up for it.
            fit = -oddness * math.log(max(m[_ODDNESS, p], 0.4))
            fit = min(fit, stepping * fit)
            over_stranger = stepping * (m[_SURPLUS, p] + stranger_nats)
            if m[_LINKS, p]:
                over_stranger += (1 - stepping) * walking**2 * STRANGER_GAIT_NATS
                # A pattern that the residents share can still give a stranger away.
                fit += (0.25 + 0.75 * walking) * m[_GAIT_SURPLUS, p]
            score = min(over_residents, over_stranger) + fit - ZERO
            # Between residents the likelihood is surer: no fit makes up for a narrow lead.
            own[p] = min(score + min(over_residents, 0.0), 3 * (over_residents - 1))
            best = p if own[p] > own[best] else best
        short = caution + few_steps * max(1 / m[_STEPS, 0] - 1 / FULL_WALK, 0.0)
        thin = max(math.log(FULL_ENROLMENT / m[_ENROLLED, best]), 0.0)
        for p in range(len(own)):
            size = abs(own[p] - even)
            doubt = short + thin * (FEW_ENROLLED_FOR if own[p] > even else few_enrolled)
            # What the doubt swallows keeps its order, so that there is still a candidate.
            size = max(size - doubt, size / (1 + 2 * doubt) ** 2)
            own[p] = even + math.copysign(size, own[p] - even)
