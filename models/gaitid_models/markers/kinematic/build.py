"""A body's build and carriage: the distance between every two joints, and how much it swings.

None of it depends on the camera's axes, or on the detail of a motion, which a tracker blurs.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride

# Each joint, as the landmarks that can stand for it, best first.
_STAND_INS = ("SHO", "WRB WRA", "HIP GTR", "KNE", "ANK", "TOE FOO")
JOINTS = tuple(tuple(own + x for x in names.split()) for own in "LR" for names in _STAND_INS)
FIRST, SECOND = np.triu_indices(len(JOINTS), 1)
FEATURES = 2 * len(FIRST) + 1
"""Each pair's mean distance, then each pair's standard deviation, then the cycle's duration."""

_BONES = [
    len(FIRST) + at
    for at, (first, second) in enumerate(zip(FIRST, SECOND, strict=True))
    if second == first + 1 and "KNE" in (JOINTS[first][0][1:], JOINTS[second][0][1:])
]
_M_PER_LOG_S = 0.1
_TRIMMED = 0.2
_SEEN_ENOUGH = 0.25


class Build(NamedTuple):
    """Some strides' features in metres, and how many strides showed each on average.

    A feature that few of them showed is NaN.
    """

    mean_m: Array
    strides: float


def stride_features(stride: Stride) -> Array:
    columns = _columns(tuple(stride.data["markers"]))
    joints_m = stride.data["positions_m"][:-1:2, columns].astype(np.float64)
    joints_m[:, columns < 0] = np.nan
    apart_m = np.linalg.norm(joints_m[:, FIRST] - joints_m[:, SECOND], axis=2)
    tempo_m = _M_PER_LOG_S * math.log(max(stride.end_s - stride.start_s, 0.1))
    return np.concatenate([apart_m.mean(axis=0), apart_m.std(axis=0), [tempo_m]])


def build_of(features: Sequence[Array] | Array) -> Build:
    """A trimmed mean, since a tracker now and then puts a limb in the wrong place."""
    rows = np.sort(features, axis=0)
    seen = np.isfinite(rows).sum(axis=0)
    cut, ranks = (_TRIMMED * seen).astype(int), np.arange(len(rows))[:, None]
    kept = (ranks >= cut) & (ranks < seen - cut)
    known = seen >= _SEEN_ENOUGH * len(rows)
    mean_m = rows.sum(axis=0, where=kept) / np.where(known, seen - 2 * cut, np.nan)
    return Build(mean_m, float(seen[known].mean()))


def bone_wobble_m(build: Build) -> float:
    """How much the thighs and shanks seem to stretch, which is the tracker's error; 0 if unseen."""
    seen_m = [wobble_m for wobble_m in build.mean_m[_BONES].tolist() if not math.isnan(wobble_m)]
    return sum(seen_m) / max(len(seen_m), 1)


def features_without(*parts: str) -> Array:
    """The mask of the features that need none of these landmarks or sides."""
    kept = np.array([names[0][0] not in parts and names[0][1:] not in parts for names in JOINTS])
    return np.append(np.tile(kept[FIRST] & kept[SECOND], 2), True)


@functools.lru_cache(maxsize=512)
def _columns(names: tuple[str, ...]) -> Array:
    return np.array([next((names.index(x) for x in j if x in names), -1) for j in JOINTS])
