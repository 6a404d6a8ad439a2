"""The default floor method."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.method import Thresholds
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Stride, Walk


def _features(step: Stride) -> Array:
    cells = step.data["cells"] * step.data["pitch_m"]
    stance_s = step.end_s - step.start_s
    on, off = step.data["on_s"] / stance_s, step.data["off_s"] / stance_s
    area = (off - on).sum() * step.data["pitch_m"] ** 2
    return np.array([*cells.std(axis=0), area, on.mean(), off.mean(), stance_s])


@dataclass(frozen=True)
class Footstep:
    """Compares the mean size and timing of a walk's steps with each resident's."""

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(accept=-0.8, reject=-1.2, margin=0.1, min_strides=2, step=0.1)

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        rows = [np.array([_features(s) for walk in walks for s in walk]) for walks in people]
        spread = np.concatenate([r - r.mean(axis=0) for r in rows]).std(axis=0) + 1e-6
        return {"means": np.array([r.mean(axis=0) for r in rows]), "spread": spread}

    def load(self, model: State) -> _Matcher:
        return _Matcher(model)


@dataclass(frozen=True)
class _Matcher:
    model: State

    def begin(self) -> _Evidence:
        return _Evidence(self.model, [])


@dataclass
class _Evidence:
    model: State
    rows: list[Array]

    def add(self, stride: Stride) -> None:
        self.rows.append(_features(stride))

    def scores(self, final: bool) -> Array | None:
        if not self.rows:
            return None
        z = (np.mean(self.rows, axis=0) - self.model["means"]) / self.model["spread"]
        return -np.sqrt((z**2).mean(axis=1))
