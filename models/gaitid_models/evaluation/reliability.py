"""Whether `confidence` is the probability that it claims to be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.evaluation.runs import Run

EDGES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.99)


class ConfidenceBand(NamedTuple):
    """The mean confidence of some walks, and the share whose candidate was the walker."""

    confidence: float
    right: float
    walks: int


def reliability(runs: Sequence[Run]) -> list[ConfidenceBand]:
    """Residents and strangers weigh the same in all, as `confidence` takes them to."""
    rows = [
        (walk.decision.confidence, walk.decision.candidate == run.trial.person, run.resident)
        for run in runs
        if (walk := run.counted) and walk.decision.confidence is not None
    ]
    if not rows:
        return []
    confidence, right, resident = np.array(rows, float).T
    weights = 1 / np.where(resident, resident.sum(), (1 - resident).sum())
    bands = np.digitize(confidence, EDGES)
    return [
        ConfidenceBand(
            float(np.average(confidence[inside], weights=weights[inside])),
            float(np.average(right[inside], weights=weights[inside])),
            int(inside.sum()),
        )
        for band in np.unique(bands)
        for inside in [bands == band]
    ]
