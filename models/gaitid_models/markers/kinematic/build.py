"""A body's build and carriage: the distance between every two joints, and how much it swings.

None of it depends on the camera's axes, or on the detail of a motion, which a tracker blurs. Each
distance is averaged with its mirror image, such as left hip to left knee with right hip to right
knee. A camera misplaces the limbs on the far side by centimetres, and the average cancels that,
so a walk seen from the left matches an enrolment seen from the right.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride

# Each joint, as the landmarks that can stand for it, best first.
_STAND_INS = ("SHO", "WRB WRA", "HIP GTR", "KNE", "ANK", "TOE FOO")
JOINTS = tuple(tuple(own + x for x in names.split()) for own in "LR" for names in _STAND_INS)

_A_SIDE = len(_STAND_INS)
# A joint with another on its own side, then with one on the other side.
_PAIRS = np.array(
    [
        *itertools.combinations(range(_A_SIDE), 2),
        *((a, b + _A_SIDE) for a, b in itertools.combinations_with_replacement(range(_A_SIDE), 2)),
    ]
)
_FIRST, _SECOND = np.stack([_PAIRS, (_PAIRS + _A_SIDE) % len(JOINTS)]).transpose(2, 0, 1)
_PAIR_NAMES = [(JOINTS[a][0], JOINTS[b][0]) for a, b in _PAIRS]

FEATURES = 2 * len(_PAIRS) + 1
"""Each pair's mean distance, then each pair's standard deviation, then the cycle's duration."""
DISTANCES = slice(len(_PAIRS))
TEMPO = -1
_BONE_SDS = [len(_PAIRS) + _PAIR_NAMES.index(x) for x in (("LHIP", "LKNE"), ("LKNE", "LANK"))]

# Summarising strides. Chosen by trying values on `skeleton`.
_M_PER_LOG_S = 0.1  # Puts the duration on the distances' scale: 10% longer counts as 1 cm.
_TRIMMED_SHARE = 0.2  # So many of a feature's lowest values are left out, and as many highest.
_SEEN_SHARE = 0.25  # A feature that fewer of the strides showed is unknown.
_SHORTEST_S = 0.1  # Keeps the logarithm finite.


class Build(NamedTuple):
    """Some strides' mean features (FEATURES,), and how many strides showed each on average.

    A feature that few of them showed is NaN.
    """

    mean_m: Array
    strides: float


def stride_features(stride: Stride) -> Array:
    """(FEATURES,) in metres; NaN where a joint is unseen.

    If one whole side is unseen, the other stands for both. A single joint must not stand in for
    its mirror image: distances from one side and from both would not fit one body.
    """
    columns = _columns(tuple(stride.data["markers"]))
    joints_m = stride.data["positions_m"][:-1:2, columns].astype(np.float64)
    joints_m[:, columns < 0] = np.nan
    apart_m = np.linalg.norm(joints_m[:, _FIRST] - joints_m[:, _SECOND], axis=-1)
    sides_m = np.hstack([apart_m.mean(axis=0), apart_m.std(axis=0)])
    left_seen, right_seen = (bool((side >= 0).any()) for side in columns.reshape(2, _A_SIDE))
    both_m = sides_m.mean(axis=0) if left_seen and right_seen else sides_m[int(right_seen)]
    return np.append(
        both_m, _M_PER_LOG_S * math.log(max(stride.end_s - stride.start_s, _SHORTEST_S))
    )


def build_of(features: Sequence[Array] | Array) -> Build:
    """A trimmed mean, since a tracker now and then puts a limb in the wrong place."""
    rows = np.sort(features, axis=0)
    seen = np.isfinite(rows).sum(axis=0)
    cut, ranks = (_TRIMMED_SHARE * seen).astype(int), np.arange(len(rows))[:, None]
    kept = (ranks >= cut) & (ranks < seen - cut)
    known = seen >= _SEEN_SHARE * len(rows)
    mean_m = rows.sum(axis=0, where=kept) / np.where(known, seen - 2 * cut, np.nan)
    return Build(mean_m, float(seen[known].mean()))


def bone_wobble_m(build: Build) -> float:
    """How much the thighs and shanks seem to stretch, which is the tracker's error; 0 if unseen."""
    seen_m = [sd_m for sd_m in build.mean_m[_BONE_SDS].tolist() if not math.isnan(sd_m)]
    return sum(seen_m) / max(len(seen_m), 1)


def features_without(*landmarks: str) -> Array:
    """The mask (FEATURES,) of the features that need none of these landmarks, such as "SHO"."""
    kept = [all(name[1:] not in landmarks for name in pair) for pair in _PAIR_NAMES]
    return np.array([*kept, *kept, True])


@functools.lru_cache(maxsize=512)
def _columns(names: tuple[str, ...]) -> Array:
    return np.array([next((names.index(x) for x in j if x in names), -1) for j in JOINTS])
