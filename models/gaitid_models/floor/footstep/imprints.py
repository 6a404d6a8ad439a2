"""Footsteps made ready for comparing with a sole: in the walker's frame, in every likely pose.

A sole is drawn on a canvas much finer than the floor. A pose lays a step on that canvas: as a
left or a right foot, turned a little, and shifted by part of a sensor's pitch.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.floor.steps import Vector, centre_m, link_m, stance_s, turned
from gaitid_models.samples import Array
from gaitid_models.strides import Walk

PIXEL_M = 0.00625
CANVAS = (73, 45)
PIXELS = CANVAS[0] * CANVAS[1]
REACH_M = np.array([0.18, 0.10])
"""How far from a print's centre sensors are looked at, ahead and aside."""
SPACING_M = 0.03
"""Sensors much closer than this tell the same thing twice, so a finer floor is thinned."""
GRAZE = 0.075
"""A sensor that is on for less of the stance was grazed by the foot's edge, which is chance."""

_SIDES = np.repeat([1.0, -1.0], 3)
_TURNS_RAD = np.radians(np.tile([-3.0, 0.0, 3.0], 2))
_SHIFTS = np.array([(ahead, aside) for ahead in range(-5, 6) for aside in range(-3, 4)])
_AHEAD = np.stack([np.cos(_TURNS_RAD), -_SIDES * np.sin(_TURNS_RAD)], axis=1) / PIXEL_M
_ASIDE = np.stack([np.sin(_TURNS_RAD), _SIDES * np.cos(_TURNS_RAD)], axis=1) / PIXEL_M

SHIFT_PIXELS = _SHIFTS @ np.array([CANVAS[1], 1])
SHIFT_LOG_PRIOR = (-0.5 * ((_SHIFTS * PIXEL_M / [0.022, 0.012]) ** 2).sum(axis=1)).astype("f4")
_TURN_LOG_PRIOR = -0.5 * (_TURNS_RAD / math.radians(3.0)) ** 2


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
    pitch_m, grid = step.data["pitch_m"], step.data["grid"]
    centre = centre_m(step) / pitch_m
    stance = stance_s(step)
    phases: dict[tuple[int, int], tuple[float, float]] = {}
    every = max(1, round(SPACING_M / pitch_m))
    anchor = step.data["cells"][np.abs(step.data["cells"] - centre).sum(axis=1).argmin()]
    kept = ((step.data["cells"] - anchor) % every == 0).all(axis=1)
    contacts = (step.data[key][kept].tolist() for key in ("cells", "on_s", "off_s"))
    for (x, y), on_s, off_s in zip(*contacts, strict=True):
        on, off = phases.get((x, y), (1.0, 0.0))
        phases[x, y] = min(on, on_s / stance), max(off, off_s / stance)
    phases = {cell: at for cell, at in phases.items() if at[1] - at[0] > GRAZE} or phases
    touched_m = turned((np.array(list(phases)) - centre) * pitch_m, way)
    times = np.array(list(phases.values()), dtype="f4")

    count = math.ceil(0.26 / (every * pitch_m))
    around = np.mgrid[-count : count + 1, -count : count + 1].reshape(2, -1).T * every + anchor
    seen_m = turned((around[((around >= 0) & (around < grid)).all(axis=1)] - centre) * pitch_m, way)
    seen_m = seen_m[(np.abs(seen_m) <= REACH_M + 1e-9).all(axis=1)]

    # A left foot falls to the left of the other, and more often than not points outwards.
    left = (link_m(walk, index, way) or (0.0, 0.0))[1] / 0.04
    if hindsight:
        left -= (link_m(walk, index + 1, way) or (0.0, 0.0))[1] / 0.04
        left += 0.5 * np.sign(touched_m[:, 0] @ touched_m[:, 1])
    prior = _TURN_LOG_PRIOR - np.logaddexp(0, -_SIDES * min(max(left, -4.0), 4.0))
    return Imprints(
        _pixels(np.clip(touched_m, -REACH_M, REACH_M))[None],
        np.ones((1, len(touched_m)), "f4"),
        times[None, :, 0],
        times[None, :, 1],
        _pixels(seen_m)[None],
        np.ones((1, len(seen_m)), "f4"),
        prior[None].astype("f4"),
        np.array([math.log(stance)], "f4"),
        np.array([(every * pitch_m) ** 2]),
    )


def _pixels(points_m: Array) -> Array:
    # The nudge keeps a step and its mirror image from rounding apart.
    ahead, aside = (np.rint(axis @ points_m.T + 1e-6).astype(np.intp) for axis in (_AHEAD, _ASIDE))
    return (ahead + CANVAS[0] // 2) * CANVAS[1] + aside + CANVAS[1] // 2


def _stack(rows: Sequence[Array]) -> Array:
    if rows[0].ndim == 1:
        return np.concatenate(rows)
    shape = (len(rows), *rows[0].shape[1:-1], max(row.shape[-1] for row in rows))
    stacked = np.full(shape, PIXELS // 2 if rows[0].dtype.kind == "i" else 0, rows[0].dtype)
    for into, row in zip(stacked, rows, strict=True):
        into[..., : row.shape[-1]] = row[0]
    return stacked
