"""Footsteps made ready for comparing with a sole: in the walker's frame, in every likely pose.

A sole is drawn on a canvas much finer than the floor. A pose lays a step on that canvas: as a
left or a right foot, turned a little, and shifted by part of a sensor's pitch.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Walk
from gaitid_models.floor.steps import Vector, centre_m, stance_s, step_offset_m
from gaitid_models.numerics.compiling import exact_kernel

# The canvas, and what is drawn on it. All the constants here were chosen by hand.
PIXEL_M = 0.00625
CANVAS = (73, 45)  # Pixels ahead and aside.
PIXELS = CANVAS[0] * CANVAS[1]
REACH_M = np.array([0.18, 0.10])  # How far ahead and aside of a print's centre sensors are read.
_SEARCH_M = 0.26  # A square that reaches this far holds all of those, whichever way the walk goes.
SPACING_M = 0.03  # Much closer sensors tell the same thing twice, so a finer floor is thinned.
GRAZE_SHARE = 0.075  # A sensor that is on for less of the stance was grazed, and is left out.

# The poses that are tried, and their prior.
TURN_DEG = 3.0  # A step is also turned this far each way, which is one standard deviation.
MAX_SHIFT_PIXELS = (5, 3)  # Ahead and aside.
SHIFT_SD_M = (0.022, 0.012)

# The log odds that a step is of the left foot.
SIDESTEP_PER_LOG_ODDS_M = 0.04  # Falling this far to the left of the other foot adds 1.
SLANT_LOG_ODDS = 0.5  # Pointing to the left adds this.
MAX_SIDE_LOG_ODDS = 4.0

_SIDES = np.repeat([1.0, -1.0], 3)  # Each "turn" below is a foot and an angle: 2 by 3 of them.
_TURNS_RAD = np.radians(np.tile([-TURN_DEG, 0.0, TURN_DEG], 2))
_SHIFTS = np.array(
    [
        (ahead, aside)
        for ahead in range(-MAX_SHIFT_PIXELS[0], MAX_SHIFT_PIXELS[0] + 1)
        for aside in range(-MAX_SHIFT_PIXELS[1], MAX_SHIFT_PIXELS[1] + 1)
    ]
)
_AHEAD = np.stack([np.cos(_TURNS_RAD), -_SIDES * np.sin(_TURNS_RAD)], axis=1) / PIXEL_M
_ASIDE = np.stack([np.sin(_TURNS_RAD), _SIDES * np.cos(_TURNS_RAD)], axis=1) / PIXEL_M

SIDEWAYS_SHIFTS = len(np.unique(_SHIFTS[:, 1]))
SHIFT_PIXELS = _SHIFTS @ np.array([CANVAS[1], 1])
SHIFT_LOG_PRIOR = (-0.5 * ((_SHIFTS * PIXEL_M / SHIFT_SD_M) ** 2).sum(axis=1)).astype("f4")
_TURN_LOG_PRIOR = -0.5 * (_TURNS_RAD / math.radians(TURN_DEG)) ** 2

Frame = tuple[float, float, float, float, float]
"""A print's centre in sensors, their pitch in metres, and the walker's way."""


class Imprints(NamedTuple):
    """Several steps, one a row, padded to one size; `touched` and `seen` are 0 for padding.

    `touched_at` (steps, turns, sensors) holds the unshifted pixel of each sensor that the foot
    touched, and `seen_at` that of every sensor around it. `on` and `off` are shares of the stance.
    `area_m2` is the floor that one sensor stands for.
    """

    touched_at: Array
    touched: Array
    on: Array
    off: Array
    seen_at: Array
    seen: Array
    turn_log_prior: Array
    log_stance: Array
    area_m2: Array

    def take(self, rows: Array | slice) -> Imprints:
        return Imprints(*(values[rows] for values in self))

    @classmethod
    def join(cls, parts: Sequence[Imprints]) -> Imprints:
        return cls(*(_stack(column) for column in zip(*parts, strict=True)))


def imprint(walk: Walk, index: int, way: Vector, *, hindsight: bool = False) -> Imprints:
    """One step of a walk. With `hindsight` the next step, too, tells which foot it was."""
    step = walk[index]
    pitch_m, stance = float(step.data["pitch_m"]), stance_s(step)
    x, y = (metres / pitch_m for metres in centre_m(step))
    every = max(1, round(SPACING_M / pitch_m))
    cells = step.data["cells"].tolist()
    near_x, near_y = min(cells, key=lambda cell: abs(cell[0] - x) + abs(cell[1] - y))
    phases: dict[tuple[int, int], tuple[float, float]] = {}
    for (i, j), on_s, off_s in zip(
        cells, step.data["on_s"].tolist(), step.data["off_s"].tolist(), strict=True
    ):
        if (i - near_x) % every == (j - near_y) % every == 0:
            on, off = phases.get((i, j), (1.0, 0.0))
            phases[i, j] = min(on, on_s / stance), max(off, off_s / stance)
    rows = [cell + at for cell, at in phases.items()]
    contacts = np.array([row for row in rows if row[3] - row[2] > GRAZE_SHARE] or rows, dtype=float)

    frame = (x, y, pitch_m, float(way[0]), float(way[1]))
    touched_at, slant = _touched_pixels(contacts, frame)
    seen_at = _seen_pixels((near_x, near_y, every, *step.data["grid"]), frame)
    # A left foot falls to the left of the other, and more often than not points outwards.
    left = (step_offset_m(walk, index, way) or (0.0, 0.0))[1] / SIDESTEP_PER_LOG_ODDS_M
    if hindsight:
        left -= (step_offset_m(walk, index + 1, way) or (0.0, 0.0))[1] / SIDESTEP_PER_LOG_ODDS_M
        left += SLANT_LOG_ODDS * np.sign(slant)
    prior = _TURN_LOG_PRIOR - np.logaddexp(
        0, _SIDES * -min(max(left, -MAX_SIDE_LOG_ODDS), MAX_SIDE_LOG_ODDS)
    )
    times = np.ascontiguousarray(contacts.T[2:, None], "f4")
    return Imprints(
        touched_at,
        _ones(len(contacts)),
        times[0],
        times[1],
        seen_at,
        _ones(seen_at.shape[2]),
        prior[None].astype("f4"),
        np.array([math.log(stance)], "f4"),
        np.array([(every * pitch_m) ** 2]),
    )


@functools.lru_cache(maxsize=512)
def _ones(count: int) -> Array:
    return np.ones((1, count), "f4")


@exact_kernel
def _touched_pixels(contacts: Array, frame: Frame) -> tuple[Array, float]:
    """The pixels (1, turns, contacts), and how much the print slants to the left."""
    pixels, slant = np.empty((1, len(_SIDES), len(contacts)), np.intp), 0.0
    for at in range(len(contacts)):
        ahead_m, left_m = _in_frame(contacts[at, 0], contacts[at, 1], frame)
        slant += ahead_m * left_m
        ahead_m = min(max(ahead_m, -REACH_M[0]), REACH_M[0])
        _lay(ahead_m, min(max(left_m, -REACH_M[1]), REACH_M[1]), pixels, at)
    return pixels, slant


@exact_kernel
def _seen_pixels(sensors: tuple[int, int, int, int, int], frame: Frame) -> Array:
    """`sensors` is the x and y of one near the centre, the step between them, and the grid."""
    near_x, near_y, every, width, depth = sensors
    count = math.ceil(_SEARCH_M / (every * frame[2]))
    points_m, found = np.empty(((2 * count + 1) ** 2, 2)), 0
    for x in range(near_x - count * every, min(near_x + count * every + 1, width), every):
        for y in range(near_y - count * every, min(near_y + count * every + 1, depth), every):
            ahead_m, left_m = _in_frame(float(x), float(y), frame)
            within = abs(ahead_m) <= REACH_M[0] + 1e-9 and abs(left_m) <= REACH_M[1] + 1e-9
            if within and x >= 0 and y >= 0:
                points_m[found, 0], points_m[found, 1] = ahead_m, left_m
                found += 1
    pixels = np.empty((1, len(_SIDES), found), np.intp)
    for at in range(found):
        _lay(points_m[at, 0], points_m[at, 1], pixels, at)
    return pixels


@exact_kernel
def _in_frame(x: float, y: float, frame: Frame) -> Vector:
    """How far ahead and to the left of the print's centre a sensor lies, in metres."""
    centre_x, centre_y, pitch_m, dx, dy = frame
    x_m, y_m = (x - centre_x) * pitch_m, (y - centre_y) * pitch_m
    return x_m * dx + y_m * dy, y_m * dx - x_m * dy


@exact_kernel
def _lay(ahead_m: float, left_m: float, pixels: Array, at: int) -> None:
    """Write the pixel of one sensor, in each turn, to column `at` of `pixels`."""
    for turn in range(len(_SIDES)):
        # The nudge keeps a step and its mirror image from rounding apart.
        ahead = round(_AHEAD[turn, 0] * ahead_m + _AHEAD[turn, 1] * left_m + 1e-6)
        aside = round(_ASIDE[turn, 0] * ahead_m + _ASIDE[turn, 1] * left_m + 1e-6)
        pixels[0, turn, at] = (ahead + CANVAS[0] // 2) * CANVAS[1] + aside + CANVAS[1] // 2


def _stack(rows: Sequence[Array]) -> Array:
    if rows[0].ndim == 1:
        return np.concatenate(rows)
    shape = (len(rows), *rows[0].shape[1:-1], max(row.shape[-1] for row in rows))
    stacked = np.full(shape, PIXELS // 2 if rows[0].dtype.kind == "i" else 0, rows[0].dtype)
    for into, row in zip(stacked, rows, strict=True):
        into[..., : row.shape[-1]] = row[0]
    return stacked
