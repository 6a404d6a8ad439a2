"""The geometry of footsteps: where they lie, which way they go, and which foot left them."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride, Walk

Vector = tuple[float, float]

# The geometry of a walk. Chosen by hand.
MIN_STANCE_S = 0.01  # A shorter stance counts as this long, so that its logarithm is finite.
MIN_ROLL_SHARE = 0.1  # A foot that rolls spreads its contacts over this share of the stance.
WALKWAY_M = 1.0  # On a floor narrower than this, people walk along it.
# How near to an axis of the floor one, two and three steps must point to be taken as along it.
AXIS_WITHIN_DEG = (35.0, 20.0, 8.0)
MAX_STEP_STANCES = 1.35  # A step that comes more stance times after the last has one between them.


def stance_s(step: Stride) -> float:
    """The time from the first contact's beginning to the last one's end."""
    stance: float = max(MIN_STANCE_S, *step.data["off_s"].tolist())
    return stance


def centre_m(step: Stride) -> Vector:
    """Halfway between the centre of the contacts and that of their outline, as each is noisy."""
    xs, ys = step.data["cells"].T.tolist()
    pitch_m = step.data["pitch_m"]
    return (
        ((min(xs) + max(xs)) / 2 + sum(xs) / len(xs)) / 2 * pitch_m,
        ((min(ys) + max(ys)) / 2 + sum(ys) / len(ys)) / 2 * pitch_m,
    )


def rolling_direction(step: Stride) -> Vector | None:
    """The unit vector from heel to toe, or None for a print that came and went as a whole."""
    times_s = zip(step.data["on_s"].tolist(), step.data["off_s"].tolist(), strict=True)
    middles_s = [(on_s + off_s) / 2 for on_s, off_s in times_s]
    if max(middles_s) - min(middles_s) < MIN_ROLL_SHARE * stance_s(step):
        return None
    xs, ys = step.data["cells"].T.tolist()
    mean_x, mean_y = sum(xs) / len(xs), sum(ys) / len(ys)
    tx = ty = xx = xy = yy = 0.0
    for cell_x, cell_y, middle_s in zip(xs, ys, middles_s, strict=True):
        x, y = cell_x - mean_x, cell_y - mean_y
        tx, ty = tx + middle_s * x, ty + middle_s * y
        xx, xy, yy = xx + x * x, xy + x * y, yy + y * y
    # A few contacts give a poor direction, so it is then drawn towards the print's long axis.
    dx, dy = xx * tx + xy * ty, xy * tx + yy * ty
    size = math.hypot(dx, dy)
    return (dx / size, dy / size) if size > 1e-6 else None


def heading(walk: Walk, index: int) -> Vector:
    """The way that the walker was going at a step. It is settled once the walk has three steps."""
    near = walk[max(index - 2, 0) : max(index, 2) + 1]
    if len(near) > 1:
        dx, dy = _from_to_m(near[0], near[-1])
    else:
        dx, dy = rolling_direction(near[0]) or (1.0, 0.0)
    floor = near[0].data
    off_axis_deg = math.degrees(math.atan2(*sorted((abs(dx), abs(dy)))))
    if (
        off_axis_deg <= AXIS_WITHIN_DEG[len(near) - 1]
        or min(floor["grid"]) * floor["pitch_m"] < WALKWAY_M
    ):
        return (math.copysign(1, dx), 0.0) if abs(dx) >= abs(dy) else (0.0, math.copysign(1, dy))
    size = math.hypot(dx, dy)
    return dx / size, dy / size


def turned(points: Array | Vector, way: Vector) -> Array:
    """Points on the floor as (ahead, to the left) for somebody going one way."""
    return np.asarray(points) @ np.array([[way[0], -way[1]], [way[1], way[0]]])


def step_offset_m(walk: Walk, index: int, way: Vector) -> Vector | None:
    """How far ahead and to the left of the other foot a step fell, if that foot was seen."""
    if not 0 < index < len(walk):
        return None
    before, step = walk[index - 1], walk[index]
    if not 0 < step.start_s - before.start_s < MAX_STEP_STANCES * stance_s(before):
        return None
    dx, dy = _from_to_m(before, step)
    return dx * way[0] + dy * way[1], dy * way[0] - dx * way[1]


def _from_to_m(first: Stride, second: Stride) -> Vector:
    (x0, y0), (x1, y1) = centre_m(first), centre_m(second)
    return x1 - x0, y1 - y0
