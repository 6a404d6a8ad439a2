"""Figures about a recording, from one pass over it in bounded memory."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Samples
from gaitid_models.core.strides import MAX_WALK_STRIDES, StrideFound
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.files import Recording

# A longer step between two samples is a pause, and does not count towards the rate.
_PAUSE_S = 1.0
_BIN_MPS2 = 0.001
_BINS = 200_000


class _Figures:
    def __init__(self, kind: Kind) -> None:
        self.samples, self.steps, self.stepped_s = 0, 0, 0.0
        self.first_s = self.last_s = 0.0
        self.magnitudes = np.zeros(_BINS, np.int64) if kind is Kind.ACCELERATION else None

    def add(self, samples: Samples) -> Samples:
        time_s = samples.time_s[np.isfinite(samples.time_s)]
        if len(time_s):
            steps_s = np.diff(time_s, prepend=[self.last_s] if self.samples else [])
            steps_s = steps_s[(steps_s >= 0) & (steps_s <= _PAUSE_S)]
            self.steps += len(steps_s)
            self.stepped_s += float(steps_s.sum())
            self.first_s = self.first_s if self.samples else float(time_s[0])
            self.last_s = float(time_s[-1])
            self.samples += len(time_s)
        if self.magnitudes is not None:
            lengths = np.linalg.norm(samples.values.astype(np.float64), axis=1)
            bins = np.minimum(np.rint(lengths[np.isfinite(lengths)] / _BIN_MPS2), _BINS - 1)
            counts = np.bincount(bins.astype(np.intp))
            self.magnitudes[: len(counts)] += counts
        return samples

    def median_magnitude_mps2(self) -> float | None:
        if self.magnitudes is None or not self.magnitudes.any():
            return None
        below = np.cumsum(self.magnitudes)
        middle = np.searchsorted(below, [(below[-1] + 1) // 2, below[-1] // 2 + 1])
        return round(float(middle.mean()) * _BIN_MPS2, 3)


def summarize(recording: Recording) -> dict[str, Any]:
    """What `gaitid inspect --json` prints. A floor sends events, so it has no `rate_hz`."""
    layout, figures = recording.layout, _Figures(recording.layout.kind)
    pieces = map(figures.add, recording.pieces())
    walks, strides, notes = _count_walks(recording, pieces)
    sampled = layout.kind.spec.regular and figures.stepped_s > 0
    summary: dict[str, Any] = {
        "kind": str(layout.kind),
        "samples": figures.samples,
        "rate_hz": round(figures.steps / figures.stepped_s, 3) if sampled else None,
        "duration_s": round(figures.last_s - figures.first_s, 3),
        "walks": walks,
        "strides": strides,
        **layout.details,
    }
    if layout.kind is Kind.ACCELERATION:
        summary["median_magnitude_mps2"] = figures.median_magnitude_mps2()
    if recording.origin is not None:
        summary["sensor"] = recording.origin.sensor
    return {**summary, "notes": [*recording.notes, *notes]}


def _count_walks(recording: Recording, pieces: Iterator[Samples]) -> tuple[int, int, list[str]]:
    """Walks as `enroll` counts them, where long walking is cut into several."""
    walks, strides = 0, 0
    running: Counter[int] = Counter()
    try:
        new_segmenter(recording.layout)
    except GaitidError as error:
        # Markers that show no leg can still be inspected.
        for _ in pieces:
            pass
        return 0, 0, [str(error)]
    for event in segment(recording.layout, pieces):
        if isinstance(event, StrideFound):
            walks += running[event.track] % MAX_WALK_STRIDES == 0
            running[event.track] += 1
            strides += 1
        else:
            running.pop(event.track, None)
    return walks, strides, []
