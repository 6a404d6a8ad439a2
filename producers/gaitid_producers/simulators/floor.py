"""Simulated people on a simulated floor, for the demo and for tests.

A foot is a handful of pressure pads, each loaded over its own part of the stance; a sensor is on
while the pressure over it passes a threshold. People are drawn from one population, so their
strides, widths, foot angles and timings overlap, and no two passes or steps are the same.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array, Layout, Samples
from gaitid_producers.devices.can.settings import CanSettings

LAYOUT = CanSettings().layout
SCAN_HZ = 100

# Along the foot and outwards (in foot lengths), radius along and across (likewise), peak load,
# and the phases of the stance at which loading starts and ends.
_PADS = np.array(
    [
        (0.13, 0.00, 0.085, 0.080, 4.0, -0.06, 0.60),  # heel
        (0.40, 0.07, 0.130, 0.055, 1.3, 0.06, 0.72),  # outer arch
        (0.65, 0.12, 0.075, 0.060, 2.2, 0.08, 0.90),  # outer ball
        (0.73, 0.01, 0.070, 0.070, 3.2, 0.12, 0.98),  # middle ball
        (0.73, -0.11, 0.070, 0.060, 2.4, 0.16, 0.98),  # inner ball
        (0.93, -0.11, 0.055, 0.050, 2.8, 0.40, 1.04),  # big toe
        (0.89, 0.05, 0.040, 0.075, 1.3, 0.52, 1.02),  # lesser toes
    ]
)
_PAD_SPREAD = np.array([0.015, 0.015, 0.008, 0.007, 0.0, 0.04, 0.04])


@dataclass(frozen=True)
class Walker:
    """One person's usual gait. `stance` is the share of a stride that a foot is down."""

    step_m: float
    width_m: float
    toe_out_rad: float
    step_s: float
    stance: float
    foot_m: float
    pads: Array


class Placement(NamedTuple):
    """One step: where the heel lands, the way the walker goes, and the foot (+1 left, -1 right)."""

    x_m: float
    y_m: float
    heading_rad: float
    side: int
    start_s: float
    stance_s: float


@functools.lru_cache(maxsize=256)
def walker(person: int) -> Walker:
    rng = np.random.default_rng([person, 0xF100])
    size = rng.normal()
    pads = _PADS + _PAD_SPREAD * rng.normal(size=_PADS.shape)
    pads[:, 4] *= np.exp(rng.normal(0, 0.15) + rng.normal(0, 0.25, len(pads)))
    pads[0, 5], pads[5, 6] = _PADS[0, 5], _PADS[5, 6]
    return Walker(
        step_m=0.66 + 0.035 * size + rng.normal(0, 0.045),
        width_m=float(np.clip(rng.normal(0.10, 0.025), 0.04, 0.18)),
        toe_out_rad=math.radians(rng.normal(7, 4.5)),
        step_s=0.54 + 0.012 * size + rng.normal(0, 0.035),
        stance=rng.normal(0.61, 0.012),
        foot_m=float(np.clip(0.25 + 0.016 * size, 0.21, 0.295)),
        pads=pads,
    )


def simulate_pass(
    person: int,
    *,
    seed: int = 0,
    backward: bool = False,
    steps: int | None = None,
    lane_m: float | None = None,
    start_s: float = 0.5,
    layout: Layout = LAYOUT,
) -> Samples:
    """One walk along the floor, from end to end or for `steps` steps, with times from 0.

    `lane_m` is the y of the line walked, by default near the middle. The first and last foot may
    fall partly off the floor unless `steps` is given.
    """
    placements = plan_pass(person, seed, backward, steps, lane_m, start_s, layout)
    return simulate_steps(person, placements, seed=seed, layout=layout)


def plan_pass(
    person: int,
    seed: int,
    backward: bool,
    steps: int | None = None,
    lane_m: float | None = None,
    start_s: float = 0.5,
    layout: Layout = LAYOUT,
) -> list[Placement]:
    """Where and when the feet of `simulate_pass` fall."""
    rng = np.random.default_rng([person, seed, 0xF101])
    gait = walker(person)
    length_m, depth_m = (side * layout.pitch_m for side in layout.grid)
    pace = math.exp(rng.normal(0, 0.05))
    along_m = rng.uniform(-0.15, 0.4) if steps is None else rng.uniform(0.08, 0.2)
    lane_m = depth_m / 2 + rng.normal(0, 0.02) if lane_m is None else lane_m
    veer_rad = rng.normal(0, 0.012) * min(1.0, 3.6 / length_m)
    side = int(rng.choice((-1, 1)))
    placements: list[Placement] = []
    while along_m < length_m and len(placements) != steps:
        across_m = side * gait.width_m / 2 + veer_rad * (along_m - length_m / 2)
        across_m += rng.normal(0, 0.014)
        step_s = gait.step_s / pace**0.5 * rng.normal(1, 0.02)
        stance_s = 2 * step_s * gait.stance / pace**0.1 * rng.normal(1, 0.01)
        x_m, y_m = (length_m - along_m, -across_m) if backward else (along_m, across_m)
        heading_rad = veer_rad + math.pi * backward
        placements.append(Placement(x_m, lane_m + y_m, heading_rad, side, start_s, stance_s))
        along_m += gait.step_m * pace**0.5 * rng.normal(1, 0.025)
        start_s += step_s
        side = -side
    return placements


def simulate_steps(
    person: int, placements: Iterable[Placement], *, seed: int = 0, layout: Layout = LAYOUT
) -> Samples:
    """A person's feet put down wherever and whenever `placements` say."""
    rng = np.random.default_rng([person, seed, 0xF102])
    return overlay([_press(walker(person), place, layout, rng) for place in placements])


def overlay(pieces: Sequence[Samples]) -> Samples:
    """What a floor reports of several things at once: a sensor is on while any of them presses."""
    joined = Samples.join([Samples.empty(), *pieces])
    order = np.argsort(joined.time_s, kind="stable")
    pressed: dict[tuple[float, float], int] = {}
    kept = []
    for row, (x, y, state) in zip(order, joined.values[order].tolist(), strict=True):
        count = pressed[x, y] = pressed.get((x, y), 0) + (1 if state else -1)
        if count == state:
            kept.append(row)
    return Samples(joined.time_s[kept], joined.values[kept])


def _press(gait: Walker, place: Placement, layout: Layout, rng: np.random.Generator) -> Samples:
    pads = gait.pads + 0.4 * _PAD_SPREAD * rng.normal(size=gait.pads.shape)
    pads[:, 4] *= np.exp(rng.normal(0, 0.12, len(pads)))
    angle = place.heading_rad + place.side * (gait.toe_out_rad + rng.normal(0, 0.04))
    x, y = np.meshgrid(
        *(
            np.arange(
                max(0, int((centre_m - 0.33) / layout.pitch_m)),
                min(side, int((centre_m + 0.33) / layout.pitch_m) + 1),
            )
            for centre_m, side in zip(place[:2], layout.grid, strict=True)
        )
    )
    x, y = x.ravel(), y.ravel()
    dx_m, dy_m = (x + 0.5) * layout.pitch_m - place.x_m, (y + 0.5) * layout.pitch_m - place.y_m
    along = (dx_m * math.cos(angle) + dy_m * math.sin(angle))[:, None] / gait.foot_m
    out = place.side * (dy_m * math.cos(angle) - dx_m * math.sin(angle))[:, None] / gait.foot_m
    apart = ((along - pads[:, 0]) / pads[:, 2]) ** 2 + ((out - pads[:, 1]) / pads[:, 3]) ** 2
    scans = round(place.start_s * SCAN_HZ) + np.arange(-10, round(place.stance_s * SCAN_HZ) + 20)
    phase = (scans / SCAN_HZ - place.start_s) / place.stance_s
    loaded = (phase - pads[:, 5:6]) / (pads[:, 6:7] - pads[:, 5:6])
    load = np.sqrt(np.clip(4 * loaded * (1 - loaded), 0, None))
    on = (pads[:, 4] * np.exp(-apart / 2)) @ load > 1
    scan, cell = np.nonzero(np.diff(on, axis=1, prepend=False, append=False).T)
    state = np.pad(on, ((0, 0), (0, 1)))[cell, scan]
    return Samples.of((scans[0] + scan) / SCAN_HZ, np.column_stack([x[cell], y[cell], state]))
