"""The walking pattern: the length, width and timing of the steps.

These change together with pace, far more between walks than within one. So a walk is scored by
its mean, against the spread of the person's walks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk
from gaitid_models.floor.steps import Vector, stance_s, step_offset_m

FEATURES = 4

# All the constants here are assumed, since no real recording has people's own step positions.
DOF = 6.0  # Degrees of freedom of the Student-t distribution of a walk's mean features.
MIN_STEP_M = 0.05  # A foot that falls less far ahead gives no features.
# What is assumed of anybody, as covariances in the order of `features`.
_STEP = np.diag([0.04, 0.03, 0.04, 0.04]) ** 2  # From one step to the next.
_DAY = np.diag([0.012, 0.008, 0.01, 0.01]) ** 2  # From one day to the next.
_TENTH_FASTER = [0.05, 0.0, -0.05, -0.06]  # The effect of walking a tenth faster.
_PACE = np.outer(_TENTH_FASTER, _TENTH_FASTER)
_UNSEEN_PACE_SHARE = 0.5  # This much of `_PACE` is added for paces that the enrolment lacks.
_PRIOR_STEPS, _PRIOR_WALKS = 6, 2  # The weights of those assumptions against the enrolment.
_WALK_STEPS = 4  # The usual length of an enrolled walk.


def features(walk: Walk, index: int, way: Vector) -> Array | None:
    """Log step length, step width in metres, log step time and log stance time."""
    offset_m = step_offset_m(walk, index, way)
    if offset_m is None or offset_m[0] < MIN_STEP_M:
        return None
    before, step = walk[index - 1], walk[index]
    step_s = round(step.start_s - before.start_s, 4) + 1e-4
    stance = (stance_s(before) + stance_s(step)) / 2
    return np.array([math.log(offset_m[0]), abs(offset_m[1]), math.log(step_s), math.log(stance)])


def fit(people: Sequence[Sequence[Array]]) -> State:
    """`people` holds the features (steps, 4) of each person's walks; a person may have none."""
    means, by_walk, by_step = [], [], []
    for walks in people:
        centres = np.reshape([walk.mean(axis=0) for walk in walks], (-1, FEATURES))
        mean = centres.sum(axis=0) / max(len(walks), 1)
        sway = np.concatenate([np.empty((0, FEATURES)), *(w - w.mean(axis=0) for w in walks)])
        step = (sway.T @ sway + _PRIOR_STEPS * _STEP) / (len(sway) - len(walks) + _PRIOR_STEPS)
        scatter = (centres - mean).T @ (centres - mean) + _PRIOR_WALKS * (
            _PACE + _STEP / _WALK_STEPS
        )
        spread = scatter / (max(len(walks) - 1, 0) + _PRIOR_WALKS)
        means.append(mean)
        by_step.append(step)
        by_walk.append(spread * (1 + 1 / max(len(walks), 1)) + _DAY + _UNSEEN_PACE_SHARE * _PACE)
    return {
        "means": np.array(means),
        "by_walk": np.array(by_walk),
        "by_step": np.array(by_step),
        "known": np.array([bool(len(walks)) for walks in people]),
    }


class Walking:
    """The loaded model of all the residents' walking patterns."""

    def __init__(self, model: State) -> None:
        self._means, self._known = model["means"], model["known"]
        # The spread of the enrolled walks already holds the sway of about four steps.
        sway = 1 / np.arange(1, _WALK_STEPS + 1) - 1 / _WALK_STEPS
        covariance = model["by_walk"] + np.multiply.outer(sway, model["by_step"])
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance * DOF))
        self._log_size = 0.5 * np.linalg.slogdet(covariance)[1]
        self._all_known = bool(self._known.all())

    def compare(self, mean: Array, steps: int) -> tuple[Array, Array]:
        """Compare the mean features of a walk's `steps` steps with each resident's.

        It gives the log likelihoods, and the same less what the resident's own walks usually get.
        The first are all 0 unless every resident has a walking pattern.
        """
        row = min(steps, _WALK_STEPS) - 1
        error = np.vecdot(self._whiten[row], (mean - self._means)[:, None])
        surplus = (DOF + FEATURES) / 2 * (math.log1p(2 / DOF) - np.log1p(np.vecdot(error, error)))
        return (surplus - self._log_size[row]) * self._all_known, surplus * self._known

    def held_out(self, owner: int, walks: Sequence[Array]) -> list[Array]:
        """The log likelihoods of a resident's enrolled walks, each left out of their mean."""
        likelihoods = []
        for walk in walks if len(walks) > 1 else ():
            means = np.tile(walk.mean(axis=0), (len(self._means), 1))
            means[owner] += (means[owner] - self._means[owner]) / (len(walks) - 1)
            likelihoods.append(self.compare(means, len(walk))[0])
        return likelihoods
