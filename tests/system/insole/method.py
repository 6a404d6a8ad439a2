"""Scores a walk by how near its mean peak pressure is to each person's, in kPa."""

from dataclasses import dataclass, field

import numpy as np

from gaitid_models.core.method import Thresholds


@dataclass(frozen=True)
class Peak:
    @property
    def thresholds(self):
        return Thresholds(accept=-10.0, reject=-30.0, min_strides=3)

    def fit(self, people):
        peaks = ([stride.data["peak_kpa"] for walk in walks for stride in walk] for walks in people)
        return {"peaks_kpa": np.array([np.mean(own) for own in peaks])}

    def load(self, model):
        return PeakMatcher(model["peaks_kpa"])


@dataclass(frozen=True)
class PeakMatcher:
    enrolled_kpa: np.ndarray

    def begin(self):
        return PeakScorer(self.enrolled_kpa)


@dataclass(frozen=True)
class PeakScorer:
    enrolled_kpa: np.ndarray
    peaks_kpa: list = field(default_factory=list)

    def add(self, stride):
        self.peaks_kpa.append(stride.data["peak_kpa"])

    def scores(self, final):
        return -np.abs(self.enrolled_kpa - np.mean(self.peaks_kpa))
