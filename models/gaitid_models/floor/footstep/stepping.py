"""The stepping pattern: how well a walk's steps fit each resident's sole, and how well they should.

What a resident's own steps look like is measured on steps held out of the sole. Those are chosen
by stance time, not by walk. So a step enrolled twice is mostly held out with its copy, and the
steps are judged at a pace that the sole has not quite seen, as they will be on another day.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.floor.footstep import sole
from gaitid_models.floor.footstep.imprints import Imprints
from gaitid_models.floor.footstep.posing import RESIDUALS
from gaitid_models.floor.footstep.sole import Soles, StepPoses
from gaitid_models.numerics.compiling import kernel

FOLDS = 5
CROSS_STEPS = 24
"""How many of each resident's steps are put to the others' soles."""
PRIOR_STEPS = 8
"""The weight, in steps, of what is assumed about a person before their enrolment is seen."""
LASTING = 0.04
"""The share of a step's variance that does not average out over a walk."""
ODD_STEP_NATS = 6.0
"""The most that one step can count against somebody, so that a stumble does not decide."""
MAX_RESIDUAL = 5.0


def fit(people: Sequence[Imprints]) -> tuple[State, list[Array]]:
    """The model, and for each person the log likelihoods (steps, soles) of some held-out steps."""
    rows, held_out = zip(*(_fit_person(steps) for steps in people), strict=True)
    model = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    model["within"] = (model["within"] + model["within"].mean(axis=0)) / 2
    chosen = [cross_rows(len(steps.on)) for steps in people]
    likelihoods = [np.empty((len(rows), len(people))) for rows in chosen]
    apart = []
    for owner, own in enumerate(rows):
        soles = Soles(own["soles"][None])
        likelihoods[owner][:, owner] = held_out[owner][chosen[owner]]
        for other, steps in enumerate(people):
            if other != owner:
                some = steps.take(chosen[other])
                likelihood, residuals = (values[:, 0] for values in soles.compare(some))
                likelihoods[other][:, owner] = likelihood
                residuals = residuals - own["bias"] - own["drift"] * some.log_stance[:, None]
                apart.append((residuals / own["spread"]).clip(-MAX_RESIDUAL, MAX_RESIDUAL).mean(0))
    # Residuals in which the residents differ are likely to give a stranger away too.
    means = np.reshape(apart, (-1, RESIDUALS))
    model["between"] = (means.T @ means + 4 * np.eye(RESIDUALS)) / (len(means) + 8)
    return model, likelihoods


def cross_rows(steps: int) -> Array:
    """Runs of four steps, spread over an enrolment."""
    starts = np.linspace(0, (steps - 1) // 4, CROSS_STEPS // 4).round().astype(int) * 4
    rows = np.unique(starts[:, None] + np.arange(4))
    return rows[rows < steps]


class Stepping:
    """A loaded model."""

    def __init__(self, model: State) -> None:
        self._model = model
        self._soles = Soles(model["soles"])
        # Axes along which the owner's steps vary by 1 and people by `_between`, independently.
        whiten = np.linalg.inv(np.linalg.cholesky(model["within"]))
        self._between, axes = np.linalg.eigh(whiten @ model["between"] @ whiten.mT)
        self._axes = axes.mT @ whiten
        self._weights: dict[int, Array] = {}

    def mark(self, step: Imprints) -> Array:
        """One step against every sole (columns), with one odd step's say limited.

        The rows are the log likelihood less the best sole's, the same less what the sole's owner
        gets, and then the residuals in the owner's standard deviations.
        """
        likelihood, residuals = self._soles.compare(step)
        marks = np.empty((2 + RESIDUALS, likelihood.shape[1]))
        model, contacts = self._model, step.touched.shape[1]
        usual = (model["expected"], model["bias"], model["drift"], model["spread"])
        _mark(likelihood[0], residuals[0], usual, contacts, step.log_stance[0], marks)
        return marks

    def oddness(self, residuals: Array, steps: int) -> Array:
        """How far a walk's mean residuals lie from each resident's: about 1 for their own."""
        if steps not in self._weights:
            noise = 1 / steps + LASTING
            telling = self._between / (self._between + noise)
            self._weights[steps] = telling / telling.sum(axis=1, keepdims=True) / noise
        odd: Array = np.vecdot(self._weights[steps], np.vecdot(self._axes, residuals[:, None]) ** 2)
        return odd


def _fit_person(steps: Imprints) -> tuple[State, Array]:
    poses = sole.learn(steps)
    drawn = sole.draw(steps, poses)
    count = len(steps.on)
    likelihood, residuals = np.empty(count), np.empty((count, RESIDUALS))
    for fold in np.array_split(np.argsort(steps.log_stance, kind="stable"), min(FOLDS, count)):
        rest = np.setdiff1d(np.arange(count), fold) if count > 1 else fold
        without = sole.draw(steps.take(rest), StepPoses(*(values[rest] for values in poses)))
        compared = Soles(without[None]).compare(steps.take(fold))
        likelihood[fold], residuals[fold] = (values[:, 0] for values in compared)

    contacts = steps.touched.sum(axis=1)
    extra = contacts - contacts.mean()
    rise = (extra @ likelihood + 2 * PRIOR_STEPS * likelihood.mean() / contacts.mean()) / (
        extra @ extra + 2 * PRIOR_STEPS
    )
    pace = steps.log_stance - steps.log_stance.mean()
    drift = pace @ residuals / (pace @ pace + 0.02 * PRIOR_STEPS)
    bias = residuals.sum(axis=0) / (count + PRIOR_STEPS)
    left = residuals - bias - pace[:, None] * drift
    assumed = sole.residual_variances(drawn, steps.area_m2.mean())
    covariance = (left.T @ left + PRIOR_STEPS * np.diag(assumed)) / (count + PRIOR_STEPS)
    spread = np.sqrt(np.diag(covariance))
    row = {
        "soles": drawn,
        "expected": [likelihood.mean() - rise * contacts.mean(), rise],
        "bias": bias - drift * steps.log_stance.mean(),
        "drift": drift,
        "spread": spread,
        "within": 0.7 * covariance / np.outer(spread, spread) + 0.3 * np.eye(RESIDUALS),
    }
    return row, likelihood


@kernel
def _mark(
    likelihood: Array,
    residuals: Array,
    usual: tuple[Array, ...],
    contacts: int,
    log_stance: float,
    marks: Array,
) -> None:
    expected, bias, drift, spread = usual
    top = likelihood.max()
    for owner in range(len(likelihood)):
        marks[0, owner] = max(likelihood[owner] - top, -2 * ODD_STEP_NATS)
        surplus = likelihood[owner] - expected[owner, 0] - expected[owner, 1] * contacts
        marks[1, owner] = min(max(surplus, -ODD_STEP_NATS), ODD_STEP_NATS)
        for k in range(RESIDUALS):
            off = residuals[owner, k] - bias[owner, k] - drift[owner, k] * log_stance
            marks[2 + k, owner] = min(max(off / spread[owner, k], -MAX_RESIDUAL), MAX_RESIDUAL)
