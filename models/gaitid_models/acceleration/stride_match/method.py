"""The default method for worn sensors. docs/methods/wearables.md explains it and holds its figures.

Two opinions are weighed: how well strides fit a person's templates once aligned with them, and how
close their signature, which needs no aligning, is to that person's.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.stride_match import parameters, scoring
from gaitid_models.acceleration.stride_match.aligning import POINTS, align
from gaitid_models.acceleration.stride_match.bispectrum import (
    SIZE,
    bispectrum_of,
    closeness,
    directions_of,
)
from gaitid_models.acceleration.stride_match.profiles import (
    MAX_STRIDES,
    acceleration_of,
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
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk

START_AND_STOP = 1.6  # A walk counts as if it had two more strides that repeat this well.


@dataclass(frozen=True)
class StrideMatch:
    """Matches each stride with a person's templates, and the walk's means with their own."""

    @property
    def thresholds(self) -> Thresholds:
        return parameters.shipped().numbers.thresholds

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        chosen = [strides_to_enrol(walks) for walks in people]
        model = fit_profiles(chosen)
        populations = parameters.shipped().populations
        for person, strides in zip(model["people"], chosen, strict=True):
            # A walk may lack the gravity that the enrolment has.
            person["directions"] = [
                directions_of(populations[upright].distinctive(signatures(strides, upright)))
                for upright in (False, True)[: 1 + model["upright"]]
            ]
        return model

    def load(self, model: State) -> _StrideMatcher:
        return _StrideMatcher(model)


def strides_to_enrol(walks: Sequence[Walk]) -> list[Stride]:
    strides = [stride for walk in walks for stride in walk]
    return [strides[i] for i in spread(len(strides), MAX_STRIDES)]


def signatures(strides: Walk, upright: bool) -> Array:
    return np.array([bispectrum_of(acceleration_of(stride), upright) for stride in strides])


def fit_profiles(people: Sequence[Walk]) -> State:
    """The part of a model that no fitted number bears on."""
    described = [
        [np.array(column) for column in zip(*map(shape_of, strides), strict=True)]
        for strides in people
    ]
    upright = all(gravity.mean() > 0.9 for _, _, gravity in described)
    profiles = [build_profile(shapes, traits, upright) for shapes, traits, _ in described]
    return {"upright": upright, "people": [profile._asdict() for profile in profiles]}


class Profiles:
    """Everybody's profiles side by side, as the kernels take them."""

    def __init__(self, model: State) -> None:
        people = model["people"]

        def joined(key: str) -> Array:
            return np.concatenate([person[key] for person in people])

        def offsets(key: str) -> Array:
            return np.cumsum([0] + [len(person[key]) for person in people])

        self.upright: bool = model["upright"]
        self.modes, self.traits = joined("modes"), joined("traits")
        self.spectra = self.modes @ WAVES.T
        self.first_mode, self.first_template = offsets("modes"), offsets("templates")
        first_modes = np.repeat(self.first_mode[:-1], np.diff(self.first_template))
        self.templates, self.mode_of = in_lanes(
            joined("templates"), joined("mode_of") + first_modes
        )
        self.measured = np.zeros((scoring.MEASUREMENTS, len(people)))
        self.measured[scoring.STEADINESS] = [person["steadiness"] for person in people]
        own_spectra = np.split(self.spectra, self.first_mode[1:-1])
        self.measured[scoring.RICHNESS] = [scoring.richness_of(own) for own in own_spectra]


class Comparison:
    """One walk against the profiles: running sums, of the same size however long the walk."""

    __slots__ = ("_known", "_last", "_nearness", "_repetition", "_sums", "strides")

    def __init__(self, known: Profiles) -> None:
        self._known = known
        self._sums = np.zeros((len(known.modes), 3 * POINTS + TRAITS + 1), np.float32)
        self._nearness = np.zeros(known.measured.shape[1])
        self._repetition = 2 * START_AND_STOP
        self._last = known.modes[:0]
        self.strides = 0

    def add(self, stride: Stride) -> bool:
        """True if both the stride and the profiles have gravity."""
        known = self._known
        shape, traits, upright = shape_of(stride)
        upright &= known.upright
        others = np.concatenate((known.modes, self._last))
        turned, warped = np.empty_like(others), np.empty_like(others)
        to_modes, to_templates = np.empty(len(others)), np.empty(len(known.mode_of))
        align(shape, upright, others, turned, warped, to_modes)
        if self.strides:
            self._repetition -= math.log(max(to_modes.item(-1), 0) + CLOSEST)
            warped, to_modes = warped[:-1], to_modes[:-1]
        template_distances(turned, to_modes, known.templates, known.mode_of, to_templates)
        accumulate(
            warped, to_modes, traits, to_templates, known.first_template, self._sums, self._nearness
        )
        self._last = shape[None]
        self.strides += 1
        return upright

    def measured(self) -> Array:
        """`scoring`'s measurements, all but the signature's."""
        known, measured = self._known, self._known.measured.copy()
        means = measured[scoring.DETAIL : scoring.PACE + 1]
        compare_means(self._sums, known.modes, known.spectra, known.traits, known.first_mode, means)
        measured[scoring.NEAREST] = np.sqrt(self.strides / self._nearness)
        measured[scoring.REPETITION] = self._repetition / (self.strides + 1)
        measured[scoring.STRIDES] = self.strides
        return measured


class _StrideMatcher:
    """What depends on gravity is a pair: without it, and with it."""

    def __init__(self, model: State) -> None:
        self.profiles = Profiles(model)
        by_gravity = zip(*(person["directions"] for person in model["people"]), strict=True)
        self.directions = [np.concatenate(each, dtype=np.float32) for each in by_gravity]
        numbers, self.populations = parameters.shipped()
        self.weights = numbers.weights
        self.arrays = [weights.arrays() for weights in self.weights]

    def begin(self) -> _StrideScorer:
        return _StrideScorer(self)


class _StrideScorer:
    """The first stride says whether the walk has gravity."""

    __slots__ = ("_comparison", "_matcher", "_signature", "_signatures", "_upright")

    def __init__(self, matcher: _StrideMatcher) -> None:
        self._matcher = matcher
        self._comparison = Comparison(matcher.profiles)
        self._signatures = np.zeros(SIZE, np.float32)
        self._signature: Array | None = None
        self._upright = False

    def add(self, stride: Stride) -> None:
        upright = self._comparison.add(stride)
        if self._comparison.strides == 1:
            self._upright = upright
        self._signatures += bispectrum_of(acceleration_of(stride), self._upright)
        self._signature = None

    def embedding(self) -> Array:
        if self._signature is None:
            mean = self._signatures / self._comparison.strides
            self._signature = self._matcher.populations[self._upright].distinctive(mean)
        return self._signature

    def scores(self, final: bool) -> Array | None:
        if self._comparison.strides < 2 - final:
            return None
        matcher, upright = self._matcher, self._upright
        weights, (usual, sums) = matcher.weights[upright], matcher.arrays[upright]
        measured = self._comparison.measured()
        measured[scoring.SIGNATURE] = closeness(self.embedding()[None], matcher.directions[upright])
        terms = scoring.terms_of(measured, weights.noise_share, weights.pace_width, usual)
        scores = scoring.scores_of(terms, sums)
        if not final:
            early_name = weights.early_name * scoring.luck(self._comparison.strides)
            scores += scoring.early_shift(scores.max(), early_name, weights.early_unknown)
        return scores
