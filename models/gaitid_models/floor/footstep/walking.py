"""The walking pattern: the length, width and timing of the steps.

These change together with pace, far more between walks than within one. So a walk is judged by
its mean, against the spread of the person's walks.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk
from gaitid_models.floor.steps import Vector, link_m, stance_s

FEATURES = 4
TAIL = 6.0

# Assumed of anybody, in the order of `features`: the sway from step to step, the change from day
# to day, and the effect of walking a tenth faster.
_STEP = np.diag([0.04, 0.03, 0.04, 0.04]) ** 2
_DAY = np.diag([0.012, 0.008, 0.01, 0.01]) ** 2
_PACE = np.outer([0.05, 0.0, -0.05, -0.06], [0.05, 0.0, -0.05, -0.06])
_PRIOR_STEPS, _PRIOR_WALKS = 6, 2
_WALK_STEPS = 4


def features(walk: Walk, index: int, way: Vector) -> Array | None:
    """Log step length, step width in metres, log step time and log stance time."""
    link = link_m(walk, index, way)
    if link is None or link[0] < 0.05:
        return None
    before, step = walk[index - 1], walk[index]
    step_s = round(step.start_s - before.start_s, 4) + 1e-4
    stance = (stance_s(before) + stance_s(step)) / 2
    return np.array([math.log(link[0]), abs(link[1]), math.log(step_s), math.log(stance)])


def fit(people: Sequence[Sequence[Array]]) -> State:
    """`people` holds the features (steps, 4) of each person's walks; a person may have none."""
    means, by_walk, by_step = [], [], []
    for walks in people:
        centres = np.reshape([walk.mean(axis=0) for walk in walks], (-1, FEATURES))
        mean = centres.sum(axis=0) / max(len(walks), 1)
        sway = np.concatenate([np.empty((0, FEATURES)), *(w - w.mean(axis=0) for w in walks)])
        step = (sway.T @ sway + _PRIOR_STEPS * _STEP) / (len(sway) - len(walks) + _PRIOR_STEPS)
        scatter = (centres - mean).T @ (centres - mean) + _PRIOR_WALKS * (_PACE + _STEP / 4)
        spread = scatter / (max(len(walks) - 1, 0) + _PRIOR_WALKS)
        means.append(mean)
        by_step.append(step)
        by_walk.append(spread * (1 + 1 / max(len(walks), 1)) + _DAY + _PACE / 2)
    return {
        "means": np.array(means),
        "by_walk": np.array(by_walk),
        "by_step": np.array(by_step),
        "known": np.array([bool(len(walks)) for walks in people]),
    }


class Walking:
    """A loaded model."""

    def __init__(self, model: State) -> None:
        self._means, self._known = model["means"], model["known"]
        # The spread of the enrolled walks already holds the sway of about four steps.
        sway = 1 / np.arange(1, _WALK_STEPS + 1) - 1 / _WALK_STEPS
        covariance = model["by_walk"] + np.multiply.outer(sway, model["by_step"])
        self._whiten = np.linalg.inv(np.linalg.cholesky(covariance * TAIL))
        self._log_size = 0.5 * np.linalg.slogdet(covariance)[1]
        self._all_known = bool(self._known.all())

    def compare(self, mean: Array, steps: int) -> tuple[Array, Array]:
        """For each resident, a walk's log likelihood, and its surplus over one of their own."""
        row = min(steps, _WALK_STEPS) - 1
        error = np.vecdot(self._whiten[row], (mean - self._means)[:, None])
        surplus = (TAIL + FEATURES) / 2 * (math.log1p(2 / TAIL) - np.log1p(np.vecdot(error, error)))
        return (surplus - self._log_size[row]) * self._all_known, surplus * self._known

    def held_out(self, owner: int, walks: Sequence[Array]) -> list[Array]:
        """The log likelihoods of a resident's enrolled walks, each left out of their mean."""
        likelihoods = []
        for walk in walks if len(walks) > 1 else ():
            means = np.tile(walk.mean(axis=0), (len(self._means), 1))
            means[owner] += (means[owner] - self._means[owner]) / (len(walks) - 1)
            likelihoods.append(self.compare(means, len(walk))[0])
        return likelihoods
