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

# The rows of a walk's measures, each with a column for each resident. Likelihoods are in nats.
(
    SOLE_LIKELIHOOD,  # The steps' mean log likelihood, less that on each step's best sole.
    SOLE_SURPLUS,  # The same, less what the resident's own steps usually get.
    RESIDUAL_DISTANCE,  # See `Stepping.residual_distance`.
    GAIT_LIKELIHOOD,  # The log likelihood of the walking pattern.
    GAIT_SURPLUS,  # The same, less what the resident's own walks usually get.
    LINKED_STEPS,  # How many steps followed the other foot, and so showed the walking pattern.
    STEPS,  # The walk's steps. On a coarse floor each counts for less than 1.
    STEPPING_SEPARATION,  # From 0 to 1: how well the soles tell the residents apart.
    WALKING_SEPARATION,  # The same for the walking patterns.
    ENROLLED_STEPS,
) = range(10)
MEASURES = ENROLLED_STEPS + 1

# The walking pattern. These are assumed, since the real recordings lay their steps at random.
WALKING_WEIGHT = 0.7  # Of its log likelihood, against 1 for the soles'.
STRANGER_GAIT_NATS = 4.5  # How much less likely the nearest stranger makes a resident's pattern.
# The weight of its surplus: a pattern that the residents share can still give a stranger away.
GAIT_FIT_WEIGHT, GAIT_FIT_PER_SEPARATION = 0.25, 0.75

# The scale of a score. Chosen by hand.
OFFSET_NATS = 2.25  # Taken off every score, to centre the scale on those that are uncertain.
MIN_RESIDUAL_DISTANCE = 0.4  # A walk that fits more closely earns no more.
# A score is at most the slope times the lead over the other residents beyond the least lead.
LEAD_CAP_SLOPE, LEAST_LEAD_NATS = 3, 1

# Shrinking a score towards `even`, the score that is no evidence. Chosen by hand.
FULL_WALK_STEPS, FULL_ENROLMENT_STEPS = 4, 60  # With fewer steps than these, it is shrunk.
# As `few_enrolled`, for a score in a resident's favour. That errs too seldom to be fitted.
FEW_ENROLLED_IN_FAVOUR = 1.5


@dataclass(frozen=True)
class FootstepWeights:
    """The fitted weights, all in nats.

    `stranger_nats` is how much less likely the nearest stranger makes a resident's step. `oddness`
    is taken off for each unit of the log of the residual distance. A score is shrunk by `few_steps`
    for each unit by which 1 / steps exceeds a full walk's. One against a resident is also shrunk by
    `few_enrolled` for each unit of the log of how many times too small the enrolment is.
    """

    stranger_nats: float
    oddness: float
    few_steps: float
    few_enrolled: float


def footstep_scores(
    measures: Array, weights: FootstepWeights, even: float, early_shrinkage: float = 0.0
) -> Array:
    """Scores (walks, residents) from measures (walks, MEASURES, residents)."""
    scores = np.empty(measures.shape[::2])
    _score(measures, (*vars(weights).values(), even, early_shrinkage), scores)
    return scores


@kernel
def _score(measures: Array, weights: tuple[float, ...], scores: Array) -> None:
    stranger_nats, oddness, few_steps, few_enrolled, even, early_shrinkage = weights
    likely = np.empty(scores.shape[1])
    for walk in range(len(scores)):
        m, own, best = measures[walk], scores[walk], 0
        stepping, walking = m[STEPPING_SEPARATION, 0], m[WALKING_SEPARATION, 0]
        for p in range(len(own)):
            likely[p] = (
                stepping * m[SOLE_LIKELIHOOD, p] + WALKING_WEIGHT * walking * m[GAIT_LIKELIHOOD, p]
            )
        for p in range(len(own)):
            over_residents = 1e9
            for rival in range(len(own)):
                if rival != p:
                    over_residents = min(over_residents, likely[p] - likely[rival])
            # Where feet do not tell the residents apart, a matching foot says little about a
            # stranger either, and the walking pattern has to make up for it.
            fit = -oddness * math.log(max(m[RESIDUAL_DISTANCE, p], MIN_RESIDUAL_DISTANCE))
            fit = min(fit, stepping * fit)
            over_stranger = stepping * (m[SOLE_SURPLUS, p] + stranger_nats)
            if m[LINKED_STEPS, p]:
                over_stranger += (1 - stepping) * walking**2 * STRANGER_GAIT_NATS
                fit += (GAIT_FIT_WEIGHT + GAIT_FIT_PER_SEPARATION * walking) * m[GAIT_SURPLUS, p]
            score = min(over_residents, over_stranger) + fit - OFFSET_NATS
            # Between residents the likelihood is surer: no fit makes up for a narrow lead.
            cap = LEAD_CAP_SLOPE * (over_residents - LEAST_LEAD_NATS)
            own[p] = min(score + min(over_residents, 0.0), cap)
            best = p if own[p] > own[best] else best
        short = early_shrinkage + few_steps * max(1 / m[STEPS, 0] - 1 / FULL_WALK_STEPS, 0.0)
        thin = max(math.log(FULL_ENROLMENT_STEPS / m[ENROLLED_STEPS, best]), 0.0)
        for p in range(len(own)):
            size = abs(own[p] - even)
            shrinkage = short + thin * (FEW_ENROLLED_IN_FAVOUR if own[p] > even else few_enrolled)
            # Scores never quite reach `even`, so they keep their order and there is a candidate.
            size = max(size - shrinkage, size / (1 + 2 * shrinkage) ** 2)
            own[p] = even + math.copysign(size, own[p] - even)
