"""The stepping pattern: how well a walk's steps fit each resident's sole, and how well they should.

What a resident's own steps look like is measured on steps held out of the sole. Those are chosen
by stance time, not by walk. So a step enrolled twice is mostly held out with its copy, and the
steps are judged at a pace that the sole has not quite seen, as they will be on another day.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.floor.footstep import sole
from gaitid_models.floor.footstep.imprints import Imprints
from gaitid_models.floor.footstep.sole import RESIDUALS, Poses, Soles
from gaitid_models.samples import Array
from gaitid_models.state import State

FOLDS = 5
CROSS_STEPS = 24
"""How many of each resident's steps are put to the others' soles."""
PRIOR_STEPS = 8
"""The weight, in steps, of what is assumed about a person before their enrolment is seen."""
LASTING = 0.04
"""The share of a step's variance that does not average out over a walk."""


class Marks(NamedTuple):
    """How steps fit soles, one pair a row.

    `surplus` is the log likelihood less what the sole's owner gets, and `residuals` are in the
    owner's standard deviations.
    """

    likelihood: Array
    surplus: Array
    residuals: Array


def fit(people: Sequence[Imprints]) -> tuple[State, list[Array]]:
    """The model, and for each person the log likelihoods (steps, soles) of some held-out steps."""
    rows, held_out = zip(*(_fit_person(steps) for steps in people), strict=True)
    model = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    model["within"] = (model["within"] + model["within"].mean(axis=0)) / 2
    chosen = [cross_rows(len(steps.on)) for steps in people]
    likelihoods = [np.empty((len(rows), len(people))) for rows in chosen]
    apart = []
    for owner in range(len(people)):
        soles = Soles(model["soles"][owner : owner + 1])
        likelihoods[owner][:, owner] = held_out[owner][chosen[owner]]
        for other, steps in enumerate(people):
            if other != owner:
                marks = _marks(soles, model, slice(owner, owner + 1), steps.take(chosen[other]))
                likelihoods[other][:, owner] = marks.likelihood
                apart.append(marks.residuals.mean(axis=0))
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

    def mark(self, step: Imprints) -> Marks:
        """One step against every sole."""
        return _marks(self._soles, self._model, slice(None), step)

    def oddness(self, residuals: Array, steps: int) -> Array:
        """How far a walk's mean residuals lie from each resident's: about 1 for their own."""
        noise = 1 / steps + LASTING
        telling = self._between / (self._between + noise)
        squares = (self._axes @ residuals[..., None])[..., 0] ** 2 / noise
        return (telling * squares).sum(axis=1) / telling.sum(axis=1)


def _fit_person(steps: Imprints) -> tuple[State, Array]:
    poses = sole.learn(steps)
    drawn = sole.draw(steps, poses)
    count = len(steps.on)
    likelihood, residuals = np.empty(count), np.empty((count, RESIDUALS))
    for fold in np.array_split(np.argsort(steps.log_stance, kind="stable"), min(FOLDS, count)):
        rest = np.setdiff1d(np.arange(count), fold) if count > 1 else fold
        without = sole.draw(steps.take(rest), Poses(*(values[rest] for values in poses)))
        likelihood[fold], residuals[fold] = Soles(without[None]).compare(steps.take(fold))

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


def _marks(soles: Soles, model: State, owners: slice, steps: Imprints) -> Marks:
    likelihood, residuals = soles.compare(steps)
    base, rise = model["expected"][owners].T
    usual = model["bias"][owners] + model["drift"][owners] * steps.log_stance[:, None]
    return Marks(
        likelihood.astype(float),
        likelihood - base - rise * steps.touched.sum(axis=1),
        np.clip((residuals - usual) / model["spread"][owners], -5, 5),
    )
