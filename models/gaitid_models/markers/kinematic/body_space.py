"""A two-covariance model of the body's features, as in probabilistic LDA."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.kinematic.build import DISTANCES

_LEAST_VARIANCE = 1e-6


class BodyAxes(NamedTuple):
    """The discriminant directions, as the columns of `onto` (known features, axes).

    They are scaled so that one person's walks have a variance of 1 along each. `people` (axes,) is
    the variance between people along each, and `strides` that between the strides of one walk.
    """

    onto: Array
    people: Array
    strides: Array


class BodySpace:
    """An adult's usual features (FEATURES,) in metres, and their covariances in square metres.

    The covariances are between `people`, between one person's `walks`, and between one walk's
    `strides`. Part of each serves for any subset of the joints.
    """

    def __init__(self, usual_m: Array, people: Array, walks: Array, strides: Array) -> None:
        self.arrays = {"usual_m": usual_m, "people": people, "walks": walks, "strides": strides}
        self._axes = functools.lru_cache(maxsize=64)(self._find_axes)

    def axes(self, known: Array) -> BodyAxes:
        """For the features that the mask `known` picks."""
        return self._axes(known.tobytes())

    def size(self, mean_m: Array) -> float:
        """A body's size as a multiple of the usual adult's, from whichever distances are known."""
        own_m, usual_m = mean_m[DISTANCES], self.arrays["usual_m"][DISTANCES]
        known = own_m > 0
        return float(own_m[known].sum() / usual_m[known].sum()) if known.any() else 1.0

    def _find_axes(self, mask: bytes) -> BodyAxes:
        known = np.frombuffer(mask, bool)
        people, walks, strides = (
            self.arrays[name][np.ix_(known, known)].astype(float)
            for name in ("people", "walks", "strides")
        )
        whiten = np.linalg.inv(np.linalg.cholesky(walks))
        between, turn = np.linalg.eigh(whiten @ people @ whiten.T)
        onto = whiten.T @ turn
        within = (onto * (strides @ onto)).sum(axis=0)
        return BodyAxes(onto, np.maximum(between, _LEAST_VARIANCE), within)
