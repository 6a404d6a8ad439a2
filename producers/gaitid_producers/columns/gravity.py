"""What three columns' own values say: whether gravity is in them, and so their unit."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaitid_models.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_producers.units import MILLI_G, MPS2, G, Unit

# A few strides at usual rates, over which the body's own acceleration averages out.
_WINDOW_ROWS = 256
_MAX_WINDOWS = 200
_SPECTRUM_S = 5.0
# Strides come slower than this, even at a run; steps come faster.
_STRIDE_BAND_HZ = 1.55
_JOLT_BAND_HZ = 2.5


class Magnitudes(NamedTuple):
    """Magnitudes in the columns' own unit.

    `steady` is that of the mean vector, and `sway` that of what is left without it. `median` is
    of single samples, and `high` is their 90th percentile in the liveliest window. `agree` is the
    share of windows whose mean is near `steady`, and `tight` that of samples near `median`.
    """

    steady: float
    median: float
    high: float
    sway: float
    agree: float
    tight: float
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
        if not strictly:
            return self.has_offset and 0.6 < steady_g < 1.5 + min(1, self.sway / self.steady)
        # A swinging limb turns gravity about and adds its own centripetal pull.
        slack = min(0.5, 0.12 + 0.6 * self.sway / max(self.steady, 1e-9))
        return self.has_offset and self.agree >= 0.7 and -0.6 * slack - 0.05 < steady_g - 1 < slack

    def unit_by_gravity(self, *, strictly: bool) -> Unit | None:
        units = [] if self.whole_numbers else [MPS2, G]
        if found := next((u for u in units if self.holds_gravity(u, strictly=strictly)), None):
            return found
        # Counts of 1,024 a g pass too, 2.4% off; other scales of raw counts lie far away.
        slack = 60 + 0.3 * min(self.sway, 700)
        return MILLI_G if not strictly and abs(self.steady - 1000) < slack else None


def measure_magnitudes(values: Array) -> Magnitudes | None:
    """None if no row has three numbers. Rows of zeros, from a sensor asleep, are left out."""
    values = values[(np.abs(values) < 1e30).all(axis=1)]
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
        whole_numbers=bool(len(values) > 20 and not (values % 1).any() and np.ptp(lengths) > 0),
        fixed_length=bool(turns and len(values) > 20 and np.ptp(lengths) < 3e-4 * median),
    )


def moves_like_acceleration(values: Array, step_s: float, *, si: bool) -> bool:
    """Whether gravity-free values are a walk in m/s², and cannot be a gyroscope's.

    A limb that turns fast does so by swinging once a stride, so a lively gyroscope has much of its
    power at that pace. Acceleration has nearly all of it at the pace of steps and above. `si` rules
    out degrees a second; in radians, no limb shakes as hard as a heel strike does in m/s².
    """
    values = values[(np.abs(values) < 1e30).all(axis=1)]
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


def _lengths(vectors: Array) -> Array:
    return np.sqrt(np.einsum("ij,ij->i", vectors, vectors))
