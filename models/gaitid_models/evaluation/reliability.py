"""Whether `confidence` is the probability that it claims to be."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.evaluation.runs import Run

EDGES = (0.1, 0.3, 0.5, 0.7, 0.9, 0.99)
TELLING_WALKS = 20
"""A band with fewer walks says little: one walk more or less moves it by over 5 points."""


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


def worst_band(bands: Sequence[ConfidenceBand]) -> ConfidenceBand | None:
    """The band whose confidence is furthest from the truth, of those with enough walks to tell."""
    telling = [band for band in bands if band.walks >= TELLING_WALKS]
    return max(telling, key=lambda band: abs(band.confidence - band.right), default=None)
