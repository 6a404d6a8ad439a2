"""The default method: the nearest enrolled stride, after the best shift and rotation."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.curves import resample
from gaitid_models.method import Thresholds
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Stride, Walk


def _spectrum(stride: Stride) -> Array:
    shape = resample(stride.data["acc_mps2"], 65)[:64]
    shape -= shape.mean(axis=0)
    return np.fft.rfft(shape / (np.linalg.norm(shape) + 1e-9), axis=0)


@dataclass(frozen=True)
class StrideMatch:
    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(accept=1.0, reject=0.7, margin=0.1, min_strides=2, step=0.15)

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        strides = [[stride for walk in walks for stride in walk] for walks in people]
        return {
            "people": [
                np.array([_spectrum(s) for s in own[:: 1 + len(own) // 30]]) for own in strides
            ]
        }

    def load(self, model: State) -> _Matcher:
        return _Matcher(model["people"])


@dataclass
class _Matcher:
    people: list[Array]

    def begin(self) -> _Evidence:
        return _Evidence(self.people, [])


@dataclass
class _Evidence:
    people: list[Array]
    rows: list[list[float]]

    def add(self, stride: Stride) -> None:
        probe, row = _spectrum(stride).conj(), []
        for templates in self.people:
            cross = np.fft.irfft(templates[..., None] * probe[:, None], axis=1)
            best = cross[np.arange(len(cross)), (cross**2).sum(axis=(2, 3)).argmax(axis=1)]
            correlation = np.linalg.svd(best, compute_uv=False).sum(axis=1).max()
            row.append(-np.log(max(1 - correlation, 0.01)))
        self.rows.append(row)

    def scores(self, final: bool) -> Array | None:
        if not self.rows:
            return None
        mean = np.mean(self.rows, axis=0)
        return mean - (mean.sum() - mean + 1.4) / len(mean)
