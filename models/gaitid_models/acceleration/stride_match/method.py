"""The default method for worn sensors. docs/methods/wearables.md holds its figures.

Each stride of acceleration (n, 3), in m/s², becomes a shape (3, 64) at unit energy. It is aligned
with each person's templates by a circular shift, an orthogonal Procrustes rotation and dynamic time
warping (DTW) in a narrow band. The distance that is left, the error of the walk's mean stride along
its weakest direction, and a subspace match of bispectrum features go into a fitted linear score.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.stride_match import live, parameters, scoring
from gaitid_models.acceleration.stride_match.aligning import POINTS
from gaitid_models.acceleration.stride_match.bispectrum import (
    SIZE,
    add_bispectrum,
    bispectrum_of,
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
from gaitid_models.acceleration.stride_match.weighing import CLOSEST, TRAITS, WAVES
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk

# A walk counts as if it had two more strides that repeat this well, as -log distance.
START_AND_STOP = 1.6  # Chosen by hand.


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
                directions_of(populations[upright].distinctive(bispectra(strides, upright)))
                for upright in (False, True)[: 1 + model["upright"]]
            ]
        return model

    def load(self, model: State) -> _StrideMatcher:
        return _StrideMatcher(model)


def strides_to_enrol(walks: Sequence[Walk]) -> list[Stride]:
    strides = [stride for walk in walks for stride in walk]
    return [strides[i] for i in spread(len(strides), MAX_STRIDES)]


def bispectra(strides: Walk, upright: bool) -> Array:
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
        self.weakest = int(self.upright)  # An upright mode has the vertical as its axis 0.
        self.spectra = self.modes[:, self.weakest] @ WAVES.T
        self.first_mode, self.first_template = offsets("modes"), offsets("templates")
        first_modes = np.repeat(self.first_mode[:-1], np.diff(self.first_template))
        self.templates, self.mode_of = in_lanes(
            joined("templates"), joined("mode_of") + first_modes
        )
        self.measured = np.zeros((scoring.MEASUREMENTS, len(people)))
        self.measured[scoring.STEADINESS] = [person["steadiness"] for person in people]
        self.measured[scoring.ENROLLED_SIZE] = [person["log_rms"] for person in people]


class Comparison:
    """One walk against the profiles: running sums, of the same size however long the walk."""

    __slots__ = ("_known", "_last", "_nearness", "_repetition", "_sums", "strides")

    def __init__(self, known: Profiles) -> None:
        self._known = known
        self._sums = np.zeros((len(known.modes), 3 * POINTS + TRAITS + 1), np.float32)
        self._nearness = np.zeros(known.measured.shape[1])
        self._repetition = 2 * START_AND_STOP
        self._last = known.modes[0].copy()  # Any shape will do until there is a stride.
        self.strides = 0

    def add(self, acc_mps2: Array) -> bool:
        """Takes `acceleration_of` a stride. True if both it and the profiles have gravity."""
        known = self._known
        upright, to_last = live.add_stride(
            acc_mps2,
            self._last,
            known.upright,
            known.modes,
            known.templates,
            known.mode_of,
            known.first_template,
            self._sums,
            self._nearness,
        )
        if self.strides:
            self._repetition -= math.log(max(to_last, 0) + CLOSEST)
        self.strides += 1
        return bool(upright)

    def measured(self) -> Array:
        """`scoring`'s measurements, all but the bispectrum's."""
        known, measured = self._known, self._known.measured.copy()
        live.measure(
            self._sums,
            self._nearness,
            self._repetition / (self.strides + 1),
            self.strides,
            known.modes,
            known.weakest,
            known.spectra,
            known.traits,
            known.first_mode,
            measured,
        )
        return measured


class _StrideMatcher:
    """What depends on gravity is a pair: without it, and with it."""

    def __init__(self, model: State) -> None:
        self.profiles = Profiles(model)
        self._people, self._directions = model["people"], dict[bool, Array]()
        numbers, self.populations = parameters.shipped()
        self.weights = numbers.weights
        self.arrays = [weights.arrays() for weights in self.weights]
        least, most = numbers.familiar_rms_mps2
        self.unfamiliar = [not least <= math.exp(own["log_rms"]) <= most for own in model["people"]]

    def directions(self, upright: bool) -> Array:
        """They are the largest part of a gallery, and most homes need only one of the pair."""
        if upright not in self._directions:
            each = [person["directions"][upright] for person in self._people]
            self._directions[upright] = np.concatenate(each, dtype=np.float32)
        return self._directions[upright]

    def begin(self) -> _StrideScorer:
        return _StrideScorer(self)


class _StrideScorer:
    """The first stride says whether the walk has gravity."""

    __slots__ = ("_comparison", "_matcher", "_embedding", "_bispectra", "_upright")

    def __init__(self, matcher: _StrideMatcher) -> None:
        self._matcher = matcher
        self._comparison = Comparison(matcher.profiles)
        self._bispectra = np.zeros(SIZE, np.float32)
        self._embedding = self._bispectra
        self._upright = False

    def add(self, stride: Stride) -> None:
        acc_mps2 = acceleration_of(stride)
        upright = self._comparison.add(acc_mps2)
        if self._comparison.strides == 1:
            self._upright = upright
        add_bispectrum(acc_mps2, self._upright, self._bispectra)

    def embedding(self) -> Array:
        """As of the latest `scores`."""
        return self._embedding

    def scores(self, final: bool) -> Array | None:
        if self._comparison.strides < 2 - final:
            return None
        matcher, upright = self._matcher, self._upright
        weights, measured = matcher.weights[upright], self._comparison.measured()
        self._embedding, scores = np.empty(SIZE, np.float32), np.empty(measured.shape[1])
        live.score(
            measured,
            self._bispectra,
            *matcher.populations[upright],
            matcher.directions(upright),
            matcher.arrays[upright],
            weights.cohort_level,
            self._embedding,
            scores,
        )
        if not final:
            luck = scoring.luck(self._comparison.strides, measured.item(scoring.REPETITION, 0))
            early_name = weights.early_name * luck
            scores += scoring.early_shift(max(scores.tolist()), early_name, weights.early_unknown)
        return scores
