"""A walk in the terms that all kinds of sensor share: how the body shook, and when it stepped."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Walk
from gaitid_models.fusion import kernels

RATE_HZ = 50
LEAD_IN_S = 5.0
"""About the longest crossing of a floor."""

_MAX_SPAN_S = 120.0
_MAX_GAP_S = 0.06
_MAX_MPS2 = 200.0
_SMOOTHING = np.array([1, 3, 4, 3, 1]) / 12  # On strides, which hold about 100 samples a second.


@dataclass(frozen=True, slots=True)
class Motion:
    """Row `i` of `acc_mps2` is at `(first + i) / RATE_HZ`, and NaN between strides that part.

    `spans_s` holds each stride's start and end. A floor feels no acceleration, and its strides are
    made up: each begins with a footstep and lasts as long as two usually do.
    """

    spans_s: Array
    first: int = 0
    acc_mps2: Array | None = None

    @property
    def start_s(self) -> float:
        return float(self.spans_s[0, 0])

    @property
    def end_s(self) -> float:
        return float(self.spans_s[-1, 0 if self.acc_mps2 is None else 1])

    def led_in_by(self, earlier: Motion) -> Motion:
        """With the last seconds of the walk that this one was cut from, if it was.

        So a floor that is crossed just at the cut still finds all its steps in one walk.
        """
        unbroken = abs(self.start_s - earlier.end_s) < _MAX_GAP_S
        if not unbroken or self.acc_mps2 is None or earlier.acc_mps2 is None:
            return self
        spans_s = earlier.spans_s[earlier.spans_s[:, 1] > self.start_s - LEAD_IN_S]
        first = max(earlier.first, round(spans_s[0, 0] * RATE_HZ))
        rows = np.minimum(np.arange(first, self.first) - earlier.first, len(earlier.acc_mps2) - 1)
        acc_mps2 = np.vstack([earlier.acc_mps2[rows], self.acc_mps2])
        spans_s = np.vstack([spans_s, self.spans_s])
        return replace(self, spans_s=spans_s, first=first, acc_mps2=acc_mps2)


def motion_of(kind: Kind, walk: Walk) -> Motion | None:
    """None for a walk too short to have a rhythm, or of a kind whose motion is not known."""
    walk = [stride for stride in walk if stride.end_s - walk[0].start_s < _MAX_SPAN_S]
    if not kind.spec.regular:
        return footsteps(np.sort([step.start_s for step in walk])) if len(walk) > 2 else None
    if len(walk) < 2 or kind.spec.body_acceleration is None:
        return None
    times, values = zip(*map(kind.load(kind.spec.body_acceleration), walk), strict=True)
    time_s = np.concatenate(times)
    acc_mps2 = np.concatenate(values, dtype=float).clip(-_MAX_MPS2, _MAX_MPS2)
    ticks = np.arange(np.ceil(time_s[0] * RATE_HZ), time_s[-1] * RATE_HZ)
    felt = kernels.resampled(time_s, acc_mps2, _SMOOTHING, ticks / RATE_HZ, _MAX_GAP_S)
    spans_s = np.array([(stride.start_s, stride.end_s) for stride in walk])
    return Motion(spans_s, int(ticks[0]), felt.astype(np.float16))


def footsteps(steps_s: Array, stride_s: float | None = None) -> Motion:
    """Heel strikes alone. Unless `stride_s` is given, most must follow one of the other foot."""
    stride_s = stride_s or 2 * float(np.median(np.diff(steps_s)))
    return Motion(np.column_stack([steps_s, steps_s + stride_s]))
