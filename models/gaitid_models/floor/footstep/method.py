"""The default floor method: a likelihood ratio from each resident's sole and walking pattern.

1. `imprints` turns each footstep into the walker's frame: which sensors it touched, and when each
   landed and lifted as a share of the stance.
2. `sole` models a person's foot on a fine grid, with a Bernoulli distribution for touching and a
   bivariate Student-t for the timing at each point. A step's likelihood is summed over its poses.
3. `stepping` sets that against the resident's own held-out steps.
4. `walking` models the walk's mean step length, width, step time and stance time as a Student-t.
5. `scoring` combines them into one score for each resident, in nats.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.floor.footstep import parameters, scoring, stepping, walking
from gaitid_models.floor.footstep.imprints import Imprints, imprint
from gaitid_models.floor.footstep.stepping import RUN_STEPS, Stepping
from gaitid_models.floor.steps import Vector, heading

# Chosen by hand.
MAX_ENROLLED_STEPS = 240  # A larger enrolment is thinned to about this.
USUAL_AREA_M2 = 0.0375**2  # The floor that one sensor stands for, on the default floor.
HEADING_STEPS = 3  # Until a walk has this many steps, each new one may turn the earlier ones.
# While a walk goes on, its scores are shrunk by the second over its steps, and at least the first.
MIN_EARLY_SHRINKAGE_NATS, FIRST_STEP_SHRINKAGE_NATS = 2.5, 10.0

# How well a pattern tells the residents apart, from 0 to 1. Chosen by hand.
ASSUMED_STEPPING_SEPARATION, ASSUMED_WALKING_SEPARATION = 1.0, 0.5
ASSUMED_COMPARISONS = 8  # The weight of those assumptions against the enrolled walks.
MIN_SEPARATION = 0.1


@dataclass(frozen=True)
class Footstep:
    """Weighs the stepping and walking patterns by how well each tells the residents apart."""

    @property
    def thresholds(self) -> Thresholds:
        return parameters.parameters().thresholds

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        read = [_read(walks) for walks in people]
        soles, likelihoods = stepping.fit([steps for steps, _ in read])
        gait = walking.fit([walks for _, walks in read])
        by_stepping = [
            [rows[i : i + RUN_STEPS].mean(axis=0) for i in range(0, len(rows), RUN_STEPS)]
            for rows in likelihoods
        ]
        loaded = walking.Walking(gait)
        by_walking = [loaded.held_out(owner, walks) for owner, (_, walks) in enumerate(read)]
        weights = np.array(
            [
                _separation(by_stepping, ASSUMED_STEPPING_SEPARATION),
                _separation(by_walking, ASSUMED_WALKING_SEPARATION),
            ]
        )
        return {
            "stepping": soles,
            "walking": gait,
            "weights": weights,
            "enrolled": np.array([sum(map(_step_weight, steps.area_m2)) for steps, _ in read]),
        }

    def load(self, model: State) -> FootstepMatcher:
        return FootstepMatcher(model)


class FootstepMatcher:
    def __init__(self, model: State) -> None:
        self.stepping = Stepping(model["stepping"])
        self.walking = walking.Walking(model["walking"])
        # The measures of a walk, with only the rows that follow from the enrolment filled in.
        self.blank = np.zeros((scoring.MEASURES, len(model["enrolled"])))
        self.blank[scoring.STEPPING_SEPARATION], self.blank[scoring.WALKING_SEPARATION] = model[
            "weights"
        ]
        self.blank[scoring.ENROLLED_STEPS] = model["enrolled"]

    def begin(self) -> FootstepScorer:
        return FootstepScorer(self)


class _Step(NamedTuple):
    """One step of a walk. `by_sole` is from `Stepping.measure`, `gait` from `walking.features`."""

    way: Vector
    by_sole: Array
    gait: Array | None
    weight: float


class FootstepScorer:
    def __init__(self, matcher: FootstepMatcher) -> None:
        self._matcher = matcher
        self._walk: list[Stride] = []
        self._steps: dict[int, _Step] = {}

    def add(self, stride: Stride) -> None:
        walk = self._walk
        walk.append(stride)
        for index in range(0 if len(walk) <= HEADING_STEPS else len(walk) - 1, len(walk)):
            way = heading(walk, index)
            if index not in self._steps or self._steps[index].way != way:
                step = imprint(walk, index, way)
                by_sole = self._matcher.stepping.measure(step)
                gait = walking.features(walk, index, way)
                self._steps[index] = _Step(way, by_sole, gait, _step_weight(step.area_m2.item()))

    def scores(self, final: bool) -> Array | None:
        if not self._steps:
            return None
        fitted, measures = parameters.parameters(), self.measures()[None]
        early = max(MIN_EARLY_SHRINKAGE_NATS, FIRST_STEP_SHRINKAGE_NATS / len(self._steps))
        even = fitted.thresholds.even
        return scoring.footstep_scores(measures, fitted.weights, even, 0.0 if final else early)[0]

    def measures(self) -> Array:
        """The rows that `scoring` names, with a column for each resident."""
        matcher, steps = self._matcher, self._steps.values()
        by_sole = functools.reduce(np.add, [step.by_sole for step in steps]) / len(steps)
        measures = matcher.blank.copy()
        measures[scoring.SOLE_LIKELIHOOD], measures[scoring.SOLE_SURPLUS] = by_sole[0], by_sole[1]
        measures[scoring.RESIDUAL_DISTANCE] = matcher.stepping.residual_distance(
            by_sole[2:].T, len(steps)
        )
        if gaits := [step.gait for step in steps if step.gait is not None]:
            mean = functools.reduce(np.add, gaits) / len(gaits)
            compared = matcher.walking.compare(mean, len(gaits))
            measures[scoring.GAIT_LIKELIHOOD], measures[scoring.GAIT_SURPLUS] = compared
        measures[scoring.LINKED_STEPS] = len(gaits)
        measures[scoring.STEPS] = sum(step.weight for step in steps)
        return measures


def _read(walks: Sequence[Walk]) -> tuple[Imprints, list[Array]]:
    """A person's steps, and the walking features of each walk that has any."""
    total = sum(map(len, walks))
    steps, features = [], []
    for walk in walks[:: math.ceil(total / MAX_ENROLLED_STEPS)]:
        ways = [heading(walk, index) for index in range(len(walk))]
        steps += [imprint(walk, index, way, hindsight=True) for index, way in enumerate(ways)]
        gaits = [walking.features(walk, index, way) for index, way in enumerate(ways)]
        if found := [gait for gait in gaits if gait is not None]:
            features.append(np.array(found))
    return Imprints.join(steps), features


def _separation(scores: Sequence[Sequence[Array]], assumed: float) -> float:
    """Up to 1: how often, beyond chance, held-out walks prefer their owner to another resident."""
    wins = [
        np.sign(row[owner] - np.delete(row, owner))
        for owner, rows in enumerate(scores)
        for row in rows
    ]
    flat = np.concatenate([np.full(ASSUMED_COMPARISONS, assumed), *wins])
    return max(float(flat.mean()), MIN_SEPARATION) ** 2


def _step_weight(area_m2: float) -> float:
    """What a step counts for: less than one on a floor with fewer sensors than usual."""
    return min(USUAL_AREA_M2 / area_m2, 1.0)
