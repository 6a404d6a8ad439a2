"""The geometry of footsteps: where they lie, which way they go, and which foot left them."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.samples import Array
from gaitid_models.strides import Stride, Walk

Vector = tuple[float, float]

WALKWAY_M = 1.0
"""On a floor narrower than this, people walk along it."""
_AXIS_WITHIN_DEG = (35.0, 20.0, 8.0)
"""How near to an axis of the floor one, two and three steps must point to be taken as along it."""


def stance_s(step: Stride) -> float:
    return max(float(step.data["off_s"].max()), 0.01)


def centre_m(step: Stride) -> Array:
    """Halfway between the centre of the contacts and that of their outline, as each is noisy."""
    cells = step.data["cells"].astype(float)
    outline = (cells.min(axis=0) + cells.max(axis=0)) / 2
    return (outline + cells.mean(axis=0)) / 2 * step.data["pitch_m"]


def rolling_direction(step: Stride) -> Vector | None:
    """The unit vector from heel to toe, or None for a print that came and went as a whole."""
    middles_s = (step.data["on_s"].astype(float) + step.data["off_s"]) / 2
    if np.ptp(middles_s) < 0.1 * stance_s(step):
        return None
    points = step.data["cells"] - step.data["cells"].mean(axis=0)
    # A few contacts give a poor direction, so it is then drawn towards the print's long axis.
    dx, dy = (points @ (middles_s @ points) @ points).tolist()
    size = math.hypot(dx, dy)
    return (dx / size, dy / size) if size > 1e-6 else None


def heading(walk: Walk, index: int) -> Vector:
    """The way that the walker was going at a step. It is settled once the walk has three steps."""
    near = walk[max(index - 2, 0) : max(index, 2) + 1]
    if len(near) > 1:
        dx, dy = (centre_m(near[-1]) - centre_m(near[0])).tolist()
    else:
        dx, dy = rolling_direction(near[0]) or (1.0, 0.0)
    floor = near[0].data
    off_axis_deg = math.degrees(math.atan2(*sorted((abs(dx), abs(dy)))))
    if (
        off_axis_deg <= _AXIS_WITHIN_DEG[len(near) - 1]
        or min(floor["grid"]) * floor["pitch_m"] < WALKWAY_M
    ):
        return (math.copysign(1, dx), 0.0) if abs(dx) >= abs(dy) else (0.0, math.copysign(1, dy))
    size = math.hypot(dx, dy)
    return dx / size, dy / size


def turned(points: Array, way: Vector) -> Array:
    """Points on the floor as (ahead, to the left) for somebody going one way."""
    return points @ np.array([[way[0], -way[1]], [way[1], way[0]]])


def link_m(walk: Walk, index: int, way: Vector) -> Vector | None:
    """How far ahead and to the left of the other foot a step fell, if that foot was seen."""
    if not 0 < index < len(walk):
        return None
    before, step = walk[index - 1], walk[index]
    if not 0 < step.start_s - before.start_s < 1.35 * stance_s(before):
        return None
    ahead_m, left_m = turned(centre_m(step) - centre_m(before), way).tolist()
    return ahead_m, left_m
