"""The default method for worn sensors. docs/wearables.md explains it and holds its figures.

A match is -log(1 - correlation), taken after the best shift, rotation and slight warp in time.
Strangers mostly match at about 1.5, and residents at 2 or more.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.stride_match.aligning import POINTS, align
from gaitid_models.acceleration.stride_match.calibration import (
    THRESHOLDS,
    expected_scores,
    name_penalty,
    raw_scores,
)
from gaitid_models.acceleration.stride_match.profiles import (
    MAX_STRIDES,
    build_profile,
    in_lanes,
    shape_of,
    spread,
)
from gaitid_models.acceleration.stride_match.weighing import (
    CLOSEST,
    TRAITS,
    WAVES,
    accumulate,
    compare_means,
    template_distances,
)
from gaitid_models.method import Thresholds
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Stride, Walk

MODEL_FORMAT = 3


@dataclass(frozen=True)
class StrideMatch:
    """Matches each stride with a person's templates, and the walk's mean with their modes."""

    @property
    def thresholds(self) -> Thresholds:
        return THRESHOLDS

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        described = []
        for walks in people:
            strides = [stride for walk in walks for stride in walk]
            rows = [shape_of(strides[i]) for i in spread(len(strides), MAX_STRIDES)]
            described.append([np.array(column) for column in zip(*rows, strict=True)])
        upright = all(gravity.mean() > 0.9 for _, _, gravity in described)
        profiles = [build_profile(shapes, traits, upright) for shapes, traits, _ in described]
        stored = [profile._asdict() for profile in profiles]
        return {"format": MODEL_FORMAT, "upright": upright, "people": stored}

    def load(self, model: State) -> _StrideMatchMatcher:
        if model.get("format") != MODEL_FORMAT:
            raise ValueError("this stride-match model was built by another version")
        return _StrideMatchMatcher(model["people"], model["upright"])


class _StrideMatchMatcher:
    """Everybody's profiles side by side, as the kernels take them."""

    def __init__(self, people: list[State], upright: bool) -> None:
        def joined(key: str) -> Array:
            return np.concatenate([person[key] for person in people])

        def offsets(key: str) -> Array:
            return np.cumsum([0] + [len(person[key]) for person in people])

        self.upright = upright
        self.modes, self.traits = joined("modes"), joined("traits")
        self.spectra = self.modes @ WAVES.T
        self.first_mode, self.first_template = offsets("modes"), offsets("templates")
        first_modes = np.repeat(self.first_mode[:-1], np.diff(self.first_template))
        self.templates, self.mode_of = in_lanes(
            joined("templates"), joined("mode_of") + first_modes
        )
        self.steadiness: list[float] = [person["steadiness"] for person in people]
        self.expected_scores = expected_scores(self.steadiness, self.spectra, upright)

    def begin(self) -> _StrideMatchEvidence:
        return _StrideMatchEvidence(self)


class _StrideMatchEvidence:
    """Running sums, of the same size however long the walk."""

    __slots__ = ("_last", "_matcher", "_nearness", "_repetition", "_strides", "_sums")

    def __init__(self, matcher: _StrideMatchMatcher) -> None:
        self._matcher = matcher
        self._sums = np.zeros((len(matcher.modes), 3 * POINTS + TRAITS + 1), np.float32)
        self._nearness = np.zeros(len(matcher.expected_scores))
        self._repetition = 0.0  # The sum of each stride's match with the one before.
        self._last: Array | None = None
        self._strides = 0

    def add(self, stride: Stride) -> None:
        known = self._matcher
        shape, traits, upright = shape_of(stride)
        upright &= known.upright
        turned, warped = np.empty_like(known.modes), np.empty_like(known.modes)
        to_modes, to_templates = np.empty(len(turned)), np.empty(len(known.mode_of))
        if self._last is not None:
            align(shape, upright, self._last, turned, warped, to_modes)
            self._repetition -= math.log(max(to_modes.item(0), 0) + CLOSEST)
        align(shape, upright, known.modes, turned, warped, to_modes)
        template_distances(turned, to_modes, known.templates, known.mode_of, to_templates)
        accumulate(
            warped, to_modes, traits, to_templates, known.first_template, self._sums, self._nearness
        )
        self._last = shape[None]
        self._strides += 1

    def scores(self, final: bool) -> Array | None:
        if not self._strides:
            return None
        known = self._matcher
        means = np.empty((3, len(known.expected_scores)))
        compare_means(self._sums, known.modes, known.spectra, known.traits, known.first_mode, means)
        matches = [math.log(nearness / self._strides) / 2 for nearness in self._nearness.tolist()]
        scores = raw_scores(matches, means.T.tolist(), known.expected_scores)
        best = max(scores)
        enrolled = known.steadiness[scores.index(best)]
        held = name_penalty(best, self._repetition, enrolled, self._strides, final)
        return None if held is None else np.array([score - held for score in scores])
