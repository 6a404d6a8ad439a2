"""The feature vectors of Hang et al. 2011, section 2.2: the signal around the heel strike."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.papers.body_axes import AUTO, stretches
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Walk

# The feature vector. From Hang et al. 2011.
CUTOFF_HZ = 1.5  # Cycles are first found in the signal below this frequency.
SEARCH_SHARE = 0.2  # Each boundary then moves to the highest point within this share of a cycle.
CYCLE_POINTS = 1000
REGION_POINTS = 500  # The region of interest around the heel strike.
REGION_VALUES = 50  # What is kept of it.
CYCLES_AVERAGED = 5

# Where the paper goes by eye. Chosen by hand.
NOMINAL_PEAK_SHARE = 0.4  # Walking begins at a peak of this share of a stride's usual one.


def regions(walk: Walk, axes: str = AUTO) -> Array:
    """The region of interest of each of the walk's cycles, as (cycles, 50).

    The paper's walks have forty steps. When a walk is too short to yield one cycle, its strides
    are repeated end to end. Only a signal with no peak at all yields nothing.
    """
    along_leg = [[stride[:, 0] for stride in stretch] for stretch in stretches(walk, axes)]
    cycles = [cycle for strides in along_leg for cycle in _cycles(strides)]
    cycles = cycles or _cycles(max(along_leg, key=len) * 4)[:1]
    return np.reshape([region(normalise(cycle)) for cycle in cycles], (-1, REGION_VALUES))


def trim(signal: Array, nominal_peak: float) -> tuple[int, int]:
    """The first and last local maxima above the paper's P; an empty span if there are none."""
    peaks = _maxima(signal)
    peaks = peaks[signal[peaks] > nominal_peak]
    return (int(peaks[0]), int(peaks[-1])) if len(peaks) else (0, -1)


def boundaries(signal: Array, cutoff_hz: float = CUTOFF_HZ) -> Array:
    """The maxima below 1.5 Hz, each moved to the signal's highest point within 0.2 L of it.

    The paper names no filter. "Removing the frequency component above 1.5 Hz" is done literally,
    in the spectrum, which has no edge effect on a whole number of strides.
    """
    spectrum = np.fft.rfft(signal)
    spectrum[np.fft.rfftfreq(len(signal), 1 / RATE_HZ) > cutoff_hz] = 0
    rough = _maxima(np.fft.irfft(spectrum, len(signal)))
    if len(rough) < 2:
        return rough
    reach = round(SEARCH_SHARE * float(np.median(np.diff(rough))))
    starts = np.maximum(rough - reach, 0)
    return np.unique(
        [a + signal[a : b + reach + 1].argmax() for a, b in zip(starts, rough, strict=True)]
    )


def normalise(cycle: Array) -> Array:
    """The cycle at 1,000 points and with a mean power of one."""
    points = np.interp(np.linspace(0, len(cycle) - 1, CYCLE_POINTS), np.arange(len(cycle)), cycle)
    scaled: Array = points / max(float(points @ points / CYCLE_POINTS) ** 0.5, 1e-12)
    return scaled


def region(cycle: Array) -> Array:
    """Every tenth point around the heel strike, the highest point of the cycle's middle half.

    The paper's 501 points would give 51 values; it says 50, so the last is left out.
    """
    half = REGION_POINTS // 2
    strike = half + int(cycle[half:-half].argmax())
    return cycle[strike - half : strike + half : REGION_POINTS // REGION_VALUES]


def random_averages(cycles: Array, count: int, rng: np.random.Generator) -> Array:
    """`count` feature vectors, each the mean of five regions drawn at random.

    With fewer than ten regions the draws repeat some, or the vectors would be nearly all alike.
    """
    if len(cycles) >= 2 * CYCLES_AVERAGED:
        drawn = rng.random((count, len(cycles))).argpartition(CYCLES_AVERAGED)[:, :CYCLES_AVERAGED]
    else:
        drawn = rng.integers(len(cycles), size=(count, CYCLES_AVERAGED))
    vectors: Array = cycles[drawn].mean(axis=1)
    return vectors


def running_averages(cycles: Array) -> Array:
    """The mean of every five successive regions, or of them all while there are fewer."""
    size = min(CYCLES_AVERAGED, len(cycles))
    vectors: Array = np.lib.stride_tricks.sliding_window_view(cycles, size, axis=0).mean(axis=2)
    return vectors


def _cycles(strides: list[Array]) -> list[Array]:
    """Trim, then divide. The paper sets P by eye; here it is a share of a stride's usual peak.

    The filter is meant to leave one maximum a cycle, but 1.5 Hz leaves two in slow walking. So
    below one stride a second the cut-off falls with the pace.
    """
    signal = np.concatenate(strides)
    level = signal.mean()
    signal -= level
    usual_peak = float(np.median([stride.max() for stride in strides]) - level)
    first, last = trim(signal, NOMINAL_PEAK_SHARE * usual_peak)
    stride_hz = RATE_HZ * len(strides) / len(signal)
    cutoff_hz = CUTOFF_HZ * min(stride_hz, 1.0)
    cuts = [cut for cut in boundaries(signal, cutoff_hz) if first <= cut <= last]
    return [signal[start : end + 1] for start, end in zip(cuts, cuts[1:], strict=False)]


def _maxima(signal: Array) -> Array:
    return 1 + np.flatnonzero((signal[1:-1] > signal[:-2]) & (signal[1:-1] >= signal[2:]))
