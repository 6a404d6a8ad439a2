"""How a body's features vary between strides, between walks and between people."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array


class BodyAxes(NamedTuple):
    """Independent directions, as the columns of `onto`, along which a person's walks vary by 1.

    `people` and `strides` are the variances of those along each.
    """

    onto: Array
    people: Array
    strides: Array


class BodySpace:
    """Three covariances of the features. Part of each serves for any subset of the joints."""

    def __init__(self, people: Array, walks: Array, strides: Array) -> None:
        self.covariances = {"people": people, "walks": walks, "strides": strides}
        self._axes = functools.lru_cache(maxsize=64)(self._find_axes)

    def axes(self, known: Array) -> BodyAxes:
        """For the features that the mask `known` picks."""
        return self._axes(known.tobytes())

    def _find_axes(self, mask: bytes) -> BodyAxes:
        known = np.frombuffer(mask, bool)
        people, walks, strides = (
            whole[np.ix_(known, known)].astype(float) for whole in self.covariances.values()
        )
        whiten = np.linalg.inv(np.linalg.cholesky(walks))
        between, turn = np.linalg.eigh(whiten @ people @ whiten.T)
        onto = whiten.T @ turn
        return BodyAxes(onto, np.maximum(between, 1e-6), (onto * (strides @ onto)).sum(axis=0))
