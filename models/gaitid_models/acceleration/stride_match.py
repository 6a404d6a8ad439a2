"""The default method for worn sensors. docs/wearables.md explains it and holds its figures.

A match is -log(1 - correlation), taken after the best shift, rotation and slight warp in time.
Strangers mostly match at about 1.5, and residents at 2 or more.

The weights below are round numbers, chosen while looking at public recordings. They are the same
for every placement; all else is computed from the home's own enrolment.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.aligning import POINTS, align
from gaitid_models.acceleration.profiles import (
    MAX_STRIDES,
    USUAL_STEADINESS,
    build_profile,
    in_lanes,
    shape_of,
    spread,
)
from gaitid_models.acceleration.weighing import (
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

MODEL_FORMAT = 1

THRESHOLDS = Thresholds(accept=1.0, reject=0.75, margin=0.15, min_strides=2, step=0.1)

# Evidence, beside the match with the nearest template, whose weight is 1.
DETAIL = 0.4
BALANCE = 0.3

# What raises or lowers the bar.
BAR = 1.70
COHORT, USUAL_STRANGER, LEAST_STRANGER = 0.8, 1.5, 1.4
STEADY_PERSON, STEADINESS_RANGE = 0.35, (1.6, 3.2)
STEADY_WALK, STEADY_WALK_RANGE = 0.7, (2.1, 3.0)
PLAINNESS, USUAL_RICHNESS = 0.3, 2.25

EARLY_CAUTION = 0.1
EARLY_STRANGER_STRIDES = 3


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
        return {
            "format": MODEL_FORMAT,
            "upright": upright,
            "people": [
                {**profile._asdict(), "templates": profile.templates.astype(np.float16)}
                for profile in profiles
            ],
        }

    def load(self, model: State) -> _Matcher:
        if model.get("format") != MODEL_FORMAT:
            raise ValueError("this stride-match model was built by another version")
        return _Matcher(model["people"], model["upright"])


class _Matcher:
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
        # A steady walker is held to a closer match, and so is a signal of few harmonics, which
        # strangers match more easily.
        steadiness = np.clip([person["steadiness"] for person in people], *STEADINESS_RANGE)
        self.bars = (
            BAR
            + STEADY_PERSON * (steadiness - USUAL_STEADINESS)
            + PLAINNESS * (USUAL_RICHNESS - _richness(self.spectra))
        )

    def begin(self) -> _Evidence:
        return _Evidence(self)


def _richness(spectra: Array) -> float:
    """The entropy of the modes' power over the harmonics, in nats."""
    power = np.square(spectra).reshape(len(spectra), 3, -1, 2).sum(axis=(1, 3)) + 1e-12
    share = power / power.sum(axis=1, keepdims=True)
    return float(-(share * np.log(share)).sum(axis=1).mean())


class _Evidence:
    """Running sums, of the same size however long the walk."""

    __slots__ = ("_last", "_matcher", "_nearness", "_repetition", "_strides", "_sums")

    def __init__(self, matcher: _Matcher) -> None:
        self._matcher = matcher
        self._sums = np.zeros((len(matcher.modes), 3 * POINTS + TRAITS + 1), np.float32)
        self._nearness = np.zeros(len(matcher.bars))
        self._repetition = 0.0  # The nearness of each stride to the one before.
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
            self._repetition += (to_modes.item(0) + CLOSEST) ** -2
        align(shape, upright, known.modes, turned, warped, to_modes)
        template_distances(turned, known.templates, known.mode_of, to_templates)
        accumulate(
            warped, to_modes, traits, to_templates, known.first_template, self._sums, self._nearness
        )
        self._last = shape[None]
        self._strides += 1

    def scores(self, final: bool) -> Array | None:
        if not self._strides:
            return None
        known = self._matcher
        means = np.empty((2, len(known.bars)))
        compare_means(self._sums, known.modes, known.spectra, known.traits, known.first_mode, means)
        match = np.log(self._nearness / self._strides) / 2
        # The other residents stand in for strangers, together with one stranger of the usual kind.
        others = np.maximum((match.sum() + USUAL_STRANGER - match) / len(match), LEAST_STRANGER)
        scores: Array = match + DETAIL * means[0] - BALANCE * means[1] - known.bars
        scores -= COHORT * (others - USUAL_STRANGER) + self._steady_walk()
        return scores if final else self._cautious(scores)

    def _steady_walk(self) -> float:
        """Even strides match anybody better than those of a short or uneven walk do."""
        if self._strides < 2:
            return 0.0
        low, high = STEADY_WALK_RANGE
        steadiness = math.log(self._repetition / (self._strides - 1)) / 2
        return STEADY_WALK * (min(max(steadiness, low), high) - low)

    def _cautious(self, scores: Array) -> Array | None:
        """A stranger gets a new chance at every stride, so a name takes more before the end.

        Caution never makes a stranger of anybody, and nor do the odd first strides of a walk.
        """
        above = scores.max() - THRESHOLDS.reject
        if above < 0:
            return scores if self._strides >= EARLY_STRANGER_STRIDES else None
        return scores - min(EARLY_CAUTION, 0.99 * above)
