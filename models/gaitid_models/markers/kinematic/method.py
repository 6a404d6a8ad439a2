"""The default method, which matches in two ways and chooses between them by the data.

A laboratory's markers are matched by the fine shape of their motion (`laboratory`). A tracker's
joints, and markers as noisy, have none, and are matched by the body's build (`body`). Both give
scores on one scale, on which a score stands for the same log likelihood ratio.

No housemate can raise a resident's score, however unlike they are: it is highest when that resident
is enrolled alone.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.markers.kinematic import body, parameters
from gaitid_models.markers.kinematic.build import build_of, stride_features
from gaitid_models.markers.kinematic.laboratory import LabMatcher, LabWalk, fit_lab, lab_scores
from gaitid_models.markers.skeleton import is_tracked

# Scoring. Chosen by hand.
_EARLY_PENALTY = 0.25  # Taken off while a walk goes on, since each look is a stranger's chance.
_EARLY_TRACKED_PENALTY = 0.5  # The same for a tracker's joints, whose scores wander more.
_NOISY_MISMATCH_SHARE = 0.01  # How much it counts against somebody that noisy motion differs.
_MAX_ENROLLED_STRIDES = 300  # A person's strides are thinned evenly to so many.


@dataclass(frozen=True)
class Kinematic:
    """`lengths=false` compares motion alone."""

    lengths: bool = True

    @property
    def thresholds(self) -> Thresholds:
        return parameters.parameters().thresholds

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        strides = [[stride for walk in walks for stride in walk] for walks in people]
        strides = [own[:: math.ceil(len(own) / _MAX_ENROLLED_STRIDES)] for own in strides]
        tracked = [list(filter(is_tracked, own)) for own in strides]
        bodies = [
            np.array([stride_features(stride) for stride in some or own], np.float32)
            for some, own in zip(tracked, strides, strict=True)
        ]
        return {
            "laboratory": fit_lab(strides, self.lengths),
            "bodies": bodies if self.lengths else [],
            "tracked": [_mostly(len(a), len(b)) for a, b in zip(tracked, strides, strict=True)],
        }

    def load(self, model: State) -> KinematicMatcher:
        return KinematicMatcher(model)


class KinematicMatcher:
    def __init__(self, model: State) -> None:
        self.laboratory = LabMatcher(model["laboratory"])
        self.space = parameters.body_space()
        self.bodies = [body.body_template(own.astype(float), self.space) for own in model["bodies"]]
        self.tracked = np.array(model["tracked"])

    def begin(self) -> KinematicScorer:
        return KinematicScorer(self)


class KinematicScorer:
    def __init__(self, matcher: KinematicMatcher) -> None:
        self._matcher = matcher
        self._motion = LabWalk(matcher.laboratory)
        self._strides: list[Stride] = []
        self._tracked = 0
        self._features: list[Array] = []

    def add(self, stride: Stride) -> None:
        self._motion.add(stride)
        self._strides.append(stride)
        self._tracked += is_tracked(stride)

    def scores(self, final: bool) -> Array | None:
        fitted = parameters.parameters()
        thresholds = fitted.thresholds
        scores = lab_scores(self._motion.measures(), fitted.laboratory)
        rough = self._matcher.tracked | _mostly(self._tracked, len(self._strides))
        if self._strides and rough.any():
            # Noise spoils a motion's likeness, so the motion may speak for somebody, not against.
            by_build = thresholds.even + self._by_build(fitted.body) / thresholds.slope
            sure = np.where(scores >= thresholds.accept, scores, np.nan)
            softened = thresholds.even + _NOISY_MISMATCH_SHARE * (scores - thresholds.even)
            unsure = np.maximum(scores, softened)
            by_build = np.where(np.isnan(by_build), unsure, np.fmax(by_build, sure))
            scores = np.where(rough, by_build, scores)
        if (unknown := np.isnan(scores)).all():
            return None
        if not final:
            scores = scores - np.where(rough, _EARLY_TRACKED_PENALTY, _EARLY_PENALTY)
        return np.where(unknown, thresholds.reject, scores)

    def _by_build(self, weights: body.BodyWeights) -> Array:
        if not self._matcher.bodies:
            return np.full(len(self._matcher.tracked), np.nan)
        self._features += map(stride_features, self._strides[len(self._features) :])
        walk = build_of(self._features)
        measures = body.compare(walk, self._matcher.bodies, self._matcher.space)
        return body.body_llr(body.body_terms(measures), weights)


def _mostly(some: int, of: int) -> bool:
    return 2 * some > of
