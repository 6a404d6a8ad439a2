"""The features of UbiFloorII (Yun 2011, sections 5.1 and 5.2)."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Walk
from gaitid_models.floor.steps import centre_m, heading, turned

# The footprint model, from Yun 2011.
MODEL = (8, 4)  # Sensors along the foot and across it.
MODEL_PITCH_M = 0.0375
MAX_STANCE_S = 0.8  # The time over which transitional footprints are taken.

WALKING_FEATURES = ("FX", "FY", "com_FX", "com_FY", "nSensor", "fStart", "fEnd")
WALKING_SETS = {
    1: ("FX", "FY"),
    2: ("com_FX", "com_FY"),
    3: ("com_FX", "com_FY", "nSensor"),
    4: ("com_FX", "com_FY", "fStart", "fEnd"),
    5: ("com_FX", "com_FY", "fStart", "fEnd", "nSensor"),
}
STEPPING_SETS = {1: (1, 3), 2: (2, 4), 3: (1, 2), 4: (1, 2, 3, 4)}
"""The footsteps of each set, counted from 1."""


class Footprint(NamedTuple):
    """A step's seven walking features, and its contacts as indexes into the 8 x 4 model."""

    walking: Array
    sensors: Array
    on_s: Array
    off_s: Array


def footprints(walk: Walk) -> list[Footprint]:
    """The steps of a walk, turned to run along x and mirrored to start with the left foot.

    Positions and times count from the first step's backmost sensor and heel strike.
    """
    way = heading(walk, 0)
    lefts_m = np.array([turned(centre_m(step), way)[1] for step in walk])
    mirror = 1.0 if (lefts_m - lefts_m.mean()) @ (-1.0) ** np.arange(len(walk)) >= 0 else -1.0
    found, origin_m = [], None
    for step in walk:
        points_m = turned(step.data["cells"] * float(step.data["pitch_m"]), way) * [1.0, mirror]
        seed_m = points_m[np.lexsort((points_m[:, 1], step.data["on_s"], points_m[:, 0]))[0]]
        origin_m = seed_m if origin_m is None else origin_m
        cells = np.rint((points_m - seed_m) / MODEL_PITCH_M + 1e-6).astype(int)
        cells[:, 1] -= _first_row(cells[:, 1])
        inside = ((cells >= 0) & (cells < MODEL)).all(axis=1)
        sensors = cells[inside] @ [MODEL[1], 1]
        _, pressed = np.unique(sensors, return_index=True)
        start_s = round(step.start_s - walk[0].start_s, 4)
        walking = (
            *(seed_m - origin_m),
            *(points_m[inside][pressed].mean(axis=0) - origin_m),
            len(pressed),
            start_s,
            start_s + float(step.data["off_s"].max()),
        )
        on_s, off_s = step.data["on_s"][inside], step.data["off_s"][inside]
        found.append(Footprint(np.array(walking), sensors, on_s, off_s))
    return found


def walking_input(prints: list[Footprint], feature_set: int, steps: int) -> Array:
    """One of the five sets over the first `steps` steps; NaN for steps that a walk lacks."""
    columns = [WALKING_FEATURES.index(name) for name in WALKING_SETS[feature_set]]
    rows = np.full((steps, len(columns)), np.nan)
    for row, found in zip(rows, prints, strict=False):
        row[:] = found.walking[columns]
    return rows.T.ravel()


def stepping_input(
    prints: list[Footprint], feature_set: int, footprint: str, sampling_s: float
) -> Array:
    """The "left" footprint, the "transitional" ones or "both", as -1 and 1; NaN as above."""
    times_s = (np.arange(round(MAX_STANCE_S / sampling_s)) * sampling_s + 5e-4)[:, None]
    chosen = {"left": slice(0, 1), "transitional": slice(1, None), "both": slice(None)}[footprint]
    numbers = STEPPING_SETS[feature_set]
    frames = np.full((len(numbers), 1 + len(times_s), MODEL[0] * MODEL[1]), np.nan)
    for into, number in zip(frames, numbers, strict=True):
        if number <= len(prints):
            found = prints[number - 1]
            frame, contact = np.nonzero((found.on_s <= times_s) & (times_s < found.off_s))
            into[:] = -1.0
            into[0, found.sensors] = into[1 + frame, found.sensors[contact]] = 1.0
    return frames[:, chosen].ravel()


def _first_row(rows: Array) -> int:
    """Where the model starts across the foot: over the seed at row 0, and most of the contacts."""
    middle = rows.mean() - (MODEL[1] - 1) / 2
    return min(
        range(1 - MODEL[1], 1),
        key=lambda low: (-((low <= rows) & (rows < low + MODEL[1])).sum(), abs(low - middle)),
    )
