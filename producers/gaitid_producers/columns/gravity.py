"""What three columns' own values say: whether gravity is in them, and so their unit."""

from __future__ import annotations

from typing import Literal, NamedTuple

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_producers.units import MILLI_G, MPS2, PRESETS, G, Unit, parse_unit

# A few strides at usual rates, over which the body's own acceleration averages out.
_WINDOW_ROWS = 256
_MAX_WINDOWS = 200
_REST_ROWS = 16
_COUNTS = (
    MILLI_G,
    PRESETS["adxl345"],
    *(parse_unit(f"{counts}/g") for counts in (1024, 2048, 4096, 8192, 16384)),
)
_RUNNING_STRIDE_S, _WALKING_STRIDE_S = (0.58, 0.85), (0.85, 1.7)
_SPECTRUM_S = 5.0
# Strides come slower than this, even at a run; steps come faster.
_STRIDE_BAND_HZ = 1.55
_JOLT_BAND_HZ = 2.5


class Magnitudes(NamedTuple):
    """Magnitudes in the columns' own unit.

    `steady` is that of the mean vector, and `sway` that of what is left without it. `median` is
    of single samples, and `high` is their 90th percentile in the liveliest window. `agree` is the
    share of windows whose mean is near `steady`, and `tight` that of samples near `median`.
    `resting` is the magnitude while the sensor lies still, or NaN if it never does. `shaky` says
    that the values change as a raw accelerometer's do: positions and angles change more smoothly,
    and a magnetometer's vector turns but keeps its length.
    """

    steady: float
    median: float
    high: float
    sway: float
    agree: float
    tight: float
    resting: float
    shaky: bool
    whole_numbers: bool
    fixed_length: bool

    @property
    def has_offset(self) -> bool:
        """Whether a constant vector, as gravity is, makes up much of the signal."""
        return self.steady > 0.45 * self.median

    def holds_gravity(self, unit: Unit, *, strictly: bool = False) -> bool:
        """`strictly` is for unnamed columns, where a gyroscope's bias must not pass for 1 g."""
        steady_g = self.steady * unit.scale_mps2 / STANDARD_GRAVITY_MPS2
        median_g = self.median * unit.scale_mps2 / STANDARD_GRAVITY_MPS2
        if self.tight > 0.6 and abs(median_g - 1) < 0.06:
            return True  # turned this way and that, but never moved fast
        if self.rests_at_one_g(unit):
            return True
        if not strictly:
            return self.has_offset and 0.6 < steady_g < 1.5 + min(1, self.sway / self.steady)
        # A swinging limb turns gravity about and adds its own centripetal pull.
        slack = min(0.5, 0.12 + 0.6 * self.sway / max(self.steady, 1e-9))
        return self.has_offset and self.agree >= 0.7 and -0.6 * slack - 0.05 < steady_g - 1 < slack

    def rests_at_one_g(self, unit: Unit) -> bool:
        return abs(self.resting * unit.scale_mps2 / STANDARD_GRAVITY_MPS2 - 1) < 0.04

    def unit_by_gravity(self, *, strictly: bool) -> Unit | None:
        """Much else is about 1 long, so `strictly` gives g only for values that are `shaky`."""
        units = [] if self.whole_numbers else [MPS2, G] if self.shaky or not strictly else [MPS2]
        if found := next((u for u in units if self.holds_gravity(u, strictly=strictly)), None):
            return found
        if strictly or not self.near_a_thousand:
            return None
        # Only at rest is gravity exact enough to tell 1,000 to a g from 1,024.
        return self.counts_at_rest() if self.whole_numbers else MILLI_G

    @property
    def near_a_thousand(self) -> bool:
        return abs(self.steady - 1000) < 60 + 0.3 * min(self.sway, 700)

    def counts_at_rest(self) -> Unit | None:
        """The usual scale of raw counts that fits best, if the sensor lay still."""

        def error_g(unit: Unit) -> float:
            return abs(self.resting * unit.scale_mps2 / STANDARD_GRAVITY_MPS2 - 1)

        best = min(_COUNTS, key=error_g)
        return best if error_g(best) < 0.15 else None


def measure_magnitudes(values: Array) -> Magnitudes | None:
    """None if no row has three numbers. Rows of zeros, from a sensor asleep, are left out."""
    values = _sound_rows(values)
    if not len(values):
        return None
    awake = values.any(axis=1)
    values = (values[awake] if awake.any() else values)[: _WINDOW_ROWS * _MAX_WINDOWS]
    if len(values) > 20:
        # A row of totals, or a damaged number, would outweigh its whole window.
        values = values[_lengths(values) <= 20 * np.sort(_lengths(values))[-4]]
    count = max(1, len(values) // _WINDOW_ROWS)
    windows = values[: len(values) // count * count].reshape(count, -1, 3)
    means = windows.mean(axis=1)
    offsets = _lengths(means)
    sways = np.sqrt(((windows - means[:, None]) ** 2).sum(axis=2).mean(axis=1))
    lengths = np.sort(_lengths(values))
    steady, median = float(np.sort(offsets)[count // 2]), float(lengths[len(lengths) // 2])
    by_window = np.sort(_lengths(windows.reshape(-1, 3)).reshape(count, -1))
    turns = np.ptp(values, axis=0).max() > 0.02 * median
    return Magnitudes(
        steady=steady,
        median=median,
        high=float(by_window[:, by_window.shape[1] * 9 // 10].max()),
        sway=float(np.sort(sways)[count // 2]),
        agree=float(np.mean(np.abs(offsets - steady) <= 0.35 * steady)),
        tight=float(np.mean(np.abs(lengths - median) <= 0.06 * median)),
        resting=_resting(values),
        shaky=_is_shaky(values),
        whole_numbers=bool(len(values) > 20 and not (values % 1).any() and np.ptp(lengths) > 0),
        fixed_length=bool(turns and len(values) > 20 and np.ptp(lengths) < 3e-4 * median),
    )


def _resting(values: Array) -> float:
    size = min(len(values), _REST_ROWS)
    windows = values[: len(values) // size * size].reshape(-1, size, 3)
    levels = _lengths(windows.mean(axis=1))
    still = levels[_lengths(windows.std(axis=1)) < 0.05 * levels]
    if len(still) < min(3, len(levels)):
        return np.nan
    # At a high rate, any moment of a walk looks still by itself.
    level = float(np.median(still))
    return level if np.mean(np.abs(still / level - 1) < 0.03) > 0.8 else np.nan


def _is_shaky(values: Array) -> bool:
    steps = np.diff(values, axis=0)
    if len(steps) < 20 or not steps.any():
        return True
    sizes = _lengths(steps), _lengths(np.diff(steps, axis=0)), np.abs(np.diff(_lengths(values)))
    # Without the largest, which may be an angle that wraps or a damaged number.
    step, bend, stretch = (np.sort(size)[: -1 - len(size) // 50].mean() for size in sizes)
    return bool(bend >= 0.25 * step and stretch >= 0.15 * step)


def includes(values: Array, gravity: Array) -> bool:
    """Whether gravity, as the same sensor gave it in the same unit, is part of the values."""
    both = np.isfinite(values + gravity).all(axis=1)
    along = np.einsum("ij,ij->", values[both], gravity[both])
    # A swinging limb has a steady pull of its own, but a weaker one and seldom straight down.
    return bool(abs(along) >= 0.75 * np.sum(gravity[both] ** 2))


def find_pace(values: Array, step_s: float) -> Literal["running", "walking"] | None:
    """The gait at whose pace gravity-free values repeat, if any."""
    values = _sound_rows(values)
    count = len(values)
    if count * step_s < 2 * _WALKING_STRIDE_S[1]:
        return None
    spectra = np.abs(np.fft.rfft(values - values.mean(axis=0), 2 * count, axis=0)) ** 2
    likeness = np.fft.irfft(spectra.sum(axis=1))[:count] / np.arange(count, 0, -1)
    lag_s = np.arange(count) * step_s
    running, walking = (
        likeness[(lag_s >= low) & (lag_s < high)].max(initial=0)
        for low, high in (_RUNNING_STRIDE_S, _WALKING_STRIDE_S)
    )
    if max(running, walking) <= 0.25 * likeness[0]:
        return None
    return "running" if running > 0.8 * walking else "walking"


def moves_like_acceleration(values: Array, step_s: float, *, si: bool) -> bool:
    """Whether gravity-free values are a walk in m/s², and cannot be a gyroscope's.

    A limb that turns fast does so by swinging once a stride, so a lively gyroscope has much of its
    power at that pace. Acceleration has nearly all of it at the pace of steps and above. `si` rules
    out degrees a second; in radians, no limb shakes as hard as a heel strike does in m/s².
    """
    values = _sound_rows(values)
    size = min(len(values), round(_SPECTRUM_S / step_s))
    if size * step_s < _SPECTRUM_S / 2:
        return False
    windows = values[: len(values) // size * size].reshape(-1, size, 3)
    taper = np.hanning(size)[:, None]
    spectra = np.abs(np.fft.rfft(windows * taper, axis=1)) ** 2
    power = 2 * spectra.sum(axis=2) / (size * (taper**2).sum())
    hz = np.fft.rfftfreq(size, step_s)
    total = power.sum(axis=1)
    stepping = power[:, hz < _STRIDE_BAND_HZ].sum(axis=1) < 0.08 * total
    jolting = si & (power[:, hz > _JOLT_BAND_HZ].sum(axis=1) > np.maximum(2.8**2, 0.4 * total))
    lively = total > 1.5**2
    fits = lively & (total < 15**2) & (stepping | jolting)
    return bool(lively.any() and 2 * fits.sum() >= lively.sum())


def _sound_rows(values: Array) -> Array:
    return values[(np.abs(values) < 1e30).all(axis=1)]


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
