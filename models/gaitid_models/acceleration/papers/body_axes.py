"""A walk's signal along the body's axes, which both papers get by mounting the sensor with care."""

from __future__ import annotations

import re

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_models.core.strides import Walk

AUTO = "auto"

# Finding the axes. Chosen by hand.
# A quarter of a second keeps the swing of the leg and drops the ringing after an impact.
_SMOOTHING = np.hanning(RATE_HZ // 4 + 2)
_HAS_GRAVITY_G = 0.5  # A smaller mean acceleration shows that the device removed gravity.
_HOLE_S = 1.5 / RATE_HZ  # Strides further apart than this belong to different stretches.


def mounting(axes: str) -> Array | None:
    """The matrix for `axes` such as "y-xz": the upward, forward and sideways sensor axes."""
    if axes == AUTO:
        return None
    if not re.fullmatch(r"(-?[xyz]){3}", axes) or not set(axes) >= set("xyz"):
        raise GaitidError(
            f"The method option axes cannot be {axes!r}; give auto, or the sensor's upward, "
            "forward and sideways axes in that order, such as y-xz."
        )
    rotation = np.zeros((3, 3))
    for column, (minus, letter) in enumerate(re.findall(r"(-?)([xyz])", axes)):
        rotation["xyz".index(letter), column] = -1.0 if minus else 1.0
    return rotation


def stretches(walk: Walk, axes: str = AUTO) -> list[list[Array]]:
    """The strides as (n, 3) of up, forward and sideways in g, grouped into unbroken stretches."""
    strides = [stride.data["acc_mps2"].astype(float) / STANDARD_GRAVITY_MPS2 for stride in walk]
    rotation = mounting(axes)
    if rotation is None:
        rotation = _estimate(np.concatenate(strides))
    found: list[list[Array]] = []
    for index, acc_g in enumerate(strides):
        if not index or abs(walk[index].start_s - walk[index - 1].end_s) > _HOLE_S:
            found.append([])
        found[-1].append(acc_g @ rotation)
    return found


def _estimate(acc_g: Array) -> Array:
    """Up is where gravity pulls from, and forward the level direction with the most movement.

    Without gravity, up is the direction with the most movement. A direction of movement has no
    sign of its own, so it points away from the sharpest peaks, which are the braking of a step.
    """
    mean = acc_g.mean(axis=0)
    moving = np.column_stack([np.convolve(axis, _SMOOTHING) for axis in (acc_g - mean).T])
    size = np.linalg.norm(mean)
    up = mean / size if size > _HAS_GRAVITY_G else -_main_direction(moving, np.eye(3))
    level = np.linalg.svd(up[None])[2][1:]
    forward = _main_direction(moving, level)
    return np.column_stack([up, forward, np.cross(up, forward)])


def _main_direction(moving: Array, basis: Array) -> Array:
    within = moving @ basis.T
    direction: Array = np.linalg.eigh(within.T @ within)[1][:, -1] @ basis
    along = moving @ direction
    return -direction if (along * along) @ along > 0 else direction
