"""What a few seconds of acceleration say about the sensor."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array, Samples

MIN_RATE_HZ = 16.0
"""Recognition works from 20 Hz; this leaves room for jitter."""

CLIPPING = "The signal is clipping"
WINDOW_S = 3.0
_REMEMBER_CLIPPING_S = 60.0
_MAX_WINDOW_SAMPLES = 50_000
_RECORD_AGAIN = "end the recording in Sensor Logger, and start another"


class SignalReport(NamedTuple):
    """`problems` holds a sentence for each of "rate", "frozen", "unit" and "clipping" found."""

    rate_hz: float
    magnitude_mps2: float
    problems: dict[str, str]


def check_signal(samples: Samples, adjustable: bool = True) -> SignalReport | None:
    """None when there are too few samples to tell.

    A phone or a watch is not `adjustable`: it has no wiring, unit or range that a user could mend.
    """
    sound = np.isfinite(samples.time_s) & np.isfinite(samples.values).all(axis=1)
    values = samples.values[sound].astype(float)
    steps_s = np.diff(samples.time_s[sound])
    steps_s = steps_s[steps_s >= 0]
    if len(steps_s) < 3 or not steps_s.any():
        return None
    # Pauses are not part of the rate.
    rate_hz = 1 / float(steps_s[steps_s <= 5 * np.median(steps_s[steps_s > 0])].mean())
    magnitude = float(np.median(np.linalg.norm(values, axis=1)))
    gravity_g = magnitude / STANDARD_GRAVITY_MPS2
    problems = {}
    if rate_hz < MIN_RATE_HZ:
        problems["rate"] = (
            f"The rate of {rate_hz:.2g} Hz is too low for gait; set the sensor to 50 Hz or more "
            "(20 Hz at the least)."
        )
    if len(values) >= 20 and not values.any():
        remedy = "check the sensor's wiring, and that it is awake" if adjustable else _RECORD_AGAIN
        problems["frozen"] = f"Every value is zero; {remedy}."
    elif _misreads_gravity(values, magnitude):
        problems["unit"] = (
            f"The unit is likely wrong: gravity reads {gravity_g:.2g} g, not 1 g; "
            f"{_hint(gravity_g) if adjustable else _RECORD_AGAIN}."
        )
    elif (limit := _clipping_mps2(values)) is not None:
        remedy = (
            "set the sensor's range to ±8 g or more, and enrol again"
            if adjustable
            else "this device measures no more than that, so enrol with this same device"
        )
        problems["clipping"] = f"{CLIPPING} at {limit / STANDARD_GRAVITY_MPS2:.1f} g; {remedy}."
    return SignalReport(rate_hz, magnitude, problems)


class SignalWatch:
    """Keeps `problems` up to date for a live stream."""

    def __init__(self, adjustable: bool = True) -> None:
        self._adjustable = adjustable
        self.problems: tuple[str, ...] = ()
        self._pieces: list[Samples] = []
        self._count = 0
        self._said: dict[str, str] = {}
        self._suspected = {"rate", "unit"}
        self._clipped_s = -math.inf

    def add(self, samples: Samples) -> None:
        if not len(samples):
            return
        self._pieces.append(samples)
        self._count += len(samples)
        now_s = samples.time_s.item(-1)
        span_s = abs(now_s - self._pieces[0].time_s.item(0))
        if (span_s < WINDOW_S or self._count < 4) and self._count < _MAX_WINDOW_SAMPLES:
            return
        report = check_signal(Samples.join(self._pieces), self._adjustable)
        self._pieces, self._count = [], 0
        seen = report.problems if report else {}
        # In a stream that was sound, one odd window is a glitch of the link.
        glitches = {"rate", "unit"} - self._suspected
        found = {cause: text for cause, text in seen.items() if cause not in glitches}
        self._suspected = set(seen)
        # Clipping shows only while somebody walks, and should still be on show when they sit down.
        if "clipping" in found:
            self._clipped_s = now_s
        elif "clipping" in self._said and abs(now_s - self._clipped_s) < _REMEMBER_CLIPPING_S:
            found["clipping"] = self._said["clipping"]
        self._said = {cause: self._said.get(cause, text) for cause, text in found.items()}
        self.problems = tuple(self._said.values())


def _misreads_gravity(values: Array, magnitude_mps2: float) -> bool:
    mean = values.mean(axis=0)
    # A signal without gravity has a mean far shorter than its magnitude, and says nothing here.
    if np.linalg.norm(mean) <= 0.6 * magnitude_mps2:
        return False
    still = np.linalg.norm(values - mean, axis=1).mean() < 0.1 * magnitude_mps2
    low_g, high_g = (0.7, 1.4) if still else (0.5, 4.0)
    return not low_g < magnitude_mps2 / STANDARD_GRAVITY_MPS2 < high_g


def _hint(gravity_g: float) -> str:
    for ratio, hint in (
        (1 / STANDARD_GRAVITY_MPS2, "the values look like g, so set the unit to g"),
        (STANDARD_GRAVITY_MPS2, "the values look like m/s², so set the unit to m/s2"),
    ):
        if 0.75 < gravity_g / ratio < 1.5:
            return hint
    return "correct the unit, or leave it out to have it worked out"


def _clipping_mps2(values: Array) -> float | None:
    """The level at which samples pile up. Towards a true peak they thin out instead."""
    for side in np.hstack([values, -values]).T:
        top = float(side.max())
        if top > 1.4 * STANDARD_GRAVITY_MPS2:
            at_top = int(np.count_nonzero(side >= 0.998 * top))
            just_below = int(np.count_nonzero(side >= 0.96 * top)) - at_top
            if at_top >= 4 and at_top > 1.5 * just_below:
                return top
    return None
