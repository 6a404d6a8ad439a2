"""Penalised least squares on cubic B-splines: equations 2 to 4 of the paper."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.samples import Array

LAMBDAS = 10.0 ** np.arange(-12, 0.1, 0.25)
"""For a cycle that runs from 0 to 1."""

_DEGREE = 3

# The search for a basis, which the paper describes without numbers. Chosen by hand.
_FIRST_SIZE, _SIZE_STEP = 6, 2  # In basis functions.
_MIN_GAIN = 0.001  # A step must lower the GCV score by this share of the variance between curves.
_PATIENCE = 2  # So many steps in a row without that gain end the search.


@dataclass(frozen=True)
class Smoother:
    """A basis size and a roughness penalty, with the mean GCV score of the curves they fit."""

    size: int
    lam: float
    gcv: float

    def matrix(self, points: int) -> Array:
        """The symmetric matrix that takes a curve's values to its smooth values."""
        basis, roughness = _modes(points, self.size)
        return (basis / (1 + self.lam * roughness)) @ basis.T

    def smooth(self, curves: Array) -> Array:
        return curves @ self.matrix(curves.shape[-1])


def choose_smoother(curves: Array) -> Smoother:
    """Add basis functions stepwise, choosing λ by generalised cross-validation at each size.

    A step is taken when it lowers the GCV score by 0.1% of the variance between the curves. Two
    steps in a row that do not, or a size of half the points, end the search.
    """
    variance = curves.var(axis=0).mean() or curves.var()
    best, idle = choose_lambda(curves, _FIRST_SIZE), 0
    for size in range(_FIRST_SIZE + _SIZE_STEP, curves.shape[1] // 2 + 1, _SIZE_STEP):
        larger = choose_lambda(curves, size)
        best, idle = (
            (larger, 0) if best.gcv - larger.gcv > _MIN_GAIN * variance else (best, idle + 1)
        )
        if idle == _PATIENCE:
            break
    return best


def choose_lambda(curves: Array, size: int) -> Smoother:
    scores = gcv_scores(curves, size, LAMBDAS)
    return Smoother(size, float(LAMBDAS[scores.argmin()]), float(scores.min()))


def gcv_scores(curves: Array, size: int, lambdas: Array) -> Array:
    """n · SSE / (n - df)² for each λ, averaged over the curves."""
    points = curves.shape[1]
    basis, roughness = _modes(points, size)
    coefficients = curves @ basis
    outside = ((curves - coefficients @ basis.T) ** 2).sum(axis=1).mean()
    kept = 1 / (1 + np.outer(lambdas, roughness))
    sse = outside + (1 - kept) ** 2 @ (coefficients**2).mean(axis=0)
    scores: Array = points * sse / (points - kept.sum(axis=1)) ** 2
    return scores


@functools.lru_cache(maxsize=128)
def _modes(points: int, size: int) -> tuple[Array, Array]:
    """The splines as orthonormal columns that the penalty does not mix, and each one's roughness.

    In this (Demmler-Reinsch) form any λ only scales the columns, so trying many costs little.
    """
    from scipy.interpolate import BSpline

    breaks = np.linspace(0, 1, size - _DEGREE + 1)
    splines = BSpline(np.pad(breaks, _DEGREE, mode="edge"), np.eye(size), _DEGREE)
    # Second derivatives are piecewise linear, so two Gauss points an interval are exact.
    width = breaks[1]
    nodes = np.add.outer(breaks[:-1], width * (1 + np.array([-1, 1]) / np.sqrt(3)) / 2).ravel()
    orthonormal, triangle = np.linalg.qr(splines(np.linspace(0, 1, points)))
    bends = np.linalg.solve(triangle.T, splines(nodes, nu=2).T)
    roughness, rotation = np.linalg.eigh(bends @ bends.T * width / 2)
    # Constants and straight lines are not rough.
    roughness[:2] = 0
    return orthonormal @ rotation, roughness
