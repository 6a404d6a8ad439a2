"""The stepping pattern: how well a walk's steps fit each resident's sole, and how well they should.

What a resident's own steps look like is measured on steps held out of the sole. Those are chosen
by stance time, not by walk. So a step enrolled twice is mostly held out with its copy, and the
steps are scored at a pace that the sole has not quite seen, as they will be on another day.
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

# Measuring a resident on their own held-out steps. All the constants here were chosen by hand.
FOLDS = 5
PRIOR_STEPS = 8  # The weight of what is assumed about a person before their enrolment is seen.
CONTACTS_PRIOR_VARIANCE = 2  # Of the number of contacts among those assumed steps,
PACE_PRIOR_VARIANCE = 0.02  # and of their log stance time.
CORRELATION_KEPT, CORRELATION_SHRUNK = 0.7, 0.3  # Shrinks the residuals' correlations towards 0.

# Measuring how the residents differ.
CROSS_STEPS = 24  # How many of each resident's steps are compared with the others' soles,
RUN_STEPS = 4  # in runs of this many, which stand for walks.
BETWEEN_PRIOR_PAIRS, BETWEEN_PRIOR_VARIANCE = 8, 0.5  # What is assumed of pairs of other people.

# Scoring a walk.
LASTING_SHARE = 0.04  # The part of a step's variance that does not average out over a walk.
MAX_STEP_NATS = 6.0  # The most that one step's fit counts, so that a stumble does not decide.
MAX_RESIDUAL_SDS = 5.0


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
                apart.append(
                    (residuals / own["spread"]).clip(-MAX_RESIDUAL_SDS, MAX_RESIDUAL_SDS).mean(0)
                )
    # Residuals in which the residents differ are likely to give a stranger away too.
    means = np.reshape(apart, (-1, RESIDUALS))
    prior = BETWEEN_PRIOR_PAIRS * BETWEEN_PRIOR_VARIANCE * np.eye(RESIDUALS)
    model["between"] = (means.T @ means + prior) / (len(means) + BETWEEN_PRIOR_PAIRS)
    return model, likelihoods


def cross_rows(steps: int) -> Array:
    """The indices of `CROSS_STEPS` steps, in runs that are spread over an enrolment."""
    runs = np.linspace(0, (steps - 1) // RUN_STEPS, CROSS_STEPS // RUN_STEPS).round().astype(int)
    rows = np.unique(runs[:, None] * RUN_STEPS + np.arange(RUN_STEPS))
    return rows[rows < steps]


class Stepping:
    """The loaded model of all the residents' soles."""

    def __init__(self, model: State) -> None:
        self._model = model
        self._soles = Soles(model["soles"])
        # Axes along which the owner's steps vary by 1 and people by `_between`, independently.
        whiten = np.linalg.inv(np.linalg.cholesky(model["within"]))
        self._between, axes = np.linalg.eigh(whiten @ model["between"] @ whiten.mT)
        self._axes = axes.mT @ whiten
        self._weights: dict[int, Array] = {}

    def measure(self, step: Imprints) -> Array:
        """Compare one step with every sole, which gives (2 + RESIDUALS, soles).

        Row 0 is the step's log likelihood less that on the best sole. Row 1 is its log likelihood
        less what the sole's owner usually gets. The rest are its residuals, in the owner's standard
        deviations. All are clipped, which limits the effect of one unusual step.
        """
        likelihood, residuals = self._soles.compare(step)
        measures = np.empty((2 + RESIDUALS, likelihood.shape[1]))
        model, contacts = self._model, step.touched.shape[1]
        usual = (model["expected"], model["bias"], model["drift"], model["spread"])
        _measure(likelihood[0], residuals[0], usual, contacts, step.log_stance[0], measures)
        return measures

    def residual_distance(self, residuals: Array, steps: int) -> Array:
        """How far a walk's mean residuals (soles, RESIDUALS) lie from each resident's.

        It is a squared Mahalanobis distance, weighted towards the axes along which people differ,
        and scaled to be about 1 for the resident's own walks.
        """
        if steps not in self._weights:
            noise = 1 / steps + LASTING_SHARE
            telling = self._between / (self._between + noise)
            self._weights[steps] = telling / telling.sum(axis=1, keepdims=True) / noise
        distance: Array = np.vecdot(
            self._weights[steps], np.vecdot(self._axes, residuals[:, None]) ** 2
        )
        return distance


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
    # The log likelihood grows with the number of contacts, and the residuals drift with the pace.
    ridge = CONTACTS_PRIOR_VARIANCE * PRIOR_STEPS
    rise = (extra @ likelihood + ridge * likelihood.mean() / contacts.mean()) / (
        extra @ extra + ridge
    )
    pace = steps.log_stance - steps.log_stance.mean()
    drift = pace @ residuals / (pace @ pace + PACE_PRIOR_VARIANCE * PRIOR_STEPS)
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
        "within": CORRELATION_KEPT * covariance / np.outer(spread, spread)
        + CORRELATION_SHRUNK * np.eye(RESIDUALS),
    }
    return row, likelihood


@kernel
def _measure(
    likelihood: Array,
    residuals: Array,
    usual: tuple[Array, ...],
    contacts: int,
    log_stance: float,
    measures: Array,
) -> None:
    expected, bias, drift, spread = usual
    top = likelihood.max()
    for owner in range(len(likelihood)):
        measures[0, owner] = max(likelihood[owner] - top, -2 * MAX_STEP_NATS)
        surplus = likelihood[owner] - expected[owner, 0] - expected[owner, 1] * contacts
        measures[1, owner] = min(max(surplus, -MAX_STEP_NATS), MAX_STEP_NATS)
        for k in range(RESIDUALS):
            off = residuals[owner, k] - bias[owner, k] - drift[owner, k] * log_stance
            measures[2 + k, owner] = min(
                max(off / spread[owner, k], -MAX_RESIDUAL_SDS), MAX_RESIDUAL_SDS
            )
