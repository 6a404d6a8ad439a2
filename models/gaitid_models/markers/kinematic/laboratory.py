"""Matches a laboratory's markers by the shape of their velocities, backed by the body's lengths.

Each marker's velocity over a cycle is a Fourier series (see `features`). The walk's mean series is
correlated with each resident's, axis by axis (`motion`), and the distances between landmarks are
compared (`lengths`). Every tolerance is in proportion to the walker's size, so that children do not
all look alike. The score is a weighted sum of the four, as a z-score: the
standard deviations by which the walk fits better than a stranger's usually does.

It needs two markers on one leg, and compares a walk with each person on the markers that they have
in common. A side that was never enrolled is compared with the mirror image of the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride
from gaitid_models.markers.features import (
    HARMONICS,
    Features,
    features,
    marker_region,
    mirrored,
    placement_m,
)
from gaitid_models.markers.kinematic.lengths import enrol_lengths, length_agreement
from gaitid_models.markers.kinematic.motion import Template, average
from gaitid_models.markers.legs import leg_size
from gaitid_models.markers.names import LEG_REGIONS, SIDES

# Weighing the markers. Chosen by trying values on `markers` and `full-body`.
_REGION_WEIGHTS = {"arm": 0.5, "head": 0.5}  # These move less regularly; other regions weigh 1.
_USUAL_STRIDES = 4  # The length of the walks that the weights are fitted on.
_USUAL_MARKERS = 6  # The number of markers in those walks.
_LONG_WALK_PENALTY = 0.2  # Taken off the fit for each factor of e by which a walk is longer.

# Normalising the score. Sizes are multiples of an adult's. Chosen by hand.
_COHORT = 4  # So many runners-up count, which is all of them in a household of five.
_LARGER_THAN_RESIDENT = 1.1  # A larger walker gets no wider tolerance than one of this size.
_LARGEST_SIZE = 1.1  # Wands may sit further apart than is usual, which must not ease the match.


class LabMeasures(NamedTuple):
    """A walk against each person (last axis).

    `forward`, `sideways` and `vertical` are the motion's likeness along each axis, NaN without
    markers in common. `lengths` is how well those agree. `offset` is what needs no weight: up
    when the markers have stayed on, and down where a stranger would fit better by chance.
    """

    forward: Array
    sideways: Array
    vertical: Array
    lengths: Array
    offset: Array


@dataclass(frozen=True)
class LabWeights:
    """The weights of `LabMeasures`, and the mean and deviation of a stranger's weighted sum.

    The weights of the three axes add up to 1. `cohort` is that of the penalty in `lab_scores`.
    """

    forward: float
    sideways: float
    vertical: float
    lengths: float
    cohort: float
    stranger_mean: float
    stranger_sd: float


def lab_scores(measures: LabMeasures, weights: LabWeights) -> Array:
    """Z-scores (..., people); NaN for the people with whom the walk cannot be compared.

    Some walks fit everybody a little, so all scores are lowered by how well the runners-up fit.
    One who fits worse than a usual stranger counts for nothing, and so raises nobody's score.
    """
    fit = (
        weights.forward * measures.forward
        + weights.sideways * measures.sideways
        + weights.vertical * measures.vertical
        + weights.lengths * measures.lengths
        + measures.offset
    )
    scores = (fit - weights.stranger_mean) / weights.stranger_sd
    runners_up = np.sort(np.fmax(scores, 0), axis=-1)[..., -1 - _COHORT : -1]
    lowered: Array = scores - weights.cohort * runners_up.sum(axis=-1, keepdims=True) / _COHORT
    return lowered


def fit_lab(people: Sequence[Sequence[Stride]], with_lengths: bool) -> State:
    """Each person's mean motion (2 sides, markers, 3, HARMONICS), lengths in metres, and size."""
    found = [[features(stride) for stride in own] for own in people]
    markers = sorted({key[1:] for own in found for one in own for key in one.markers})
    keys = {key for own in found for one in own for key in one.lengths if with_lengths}
    slots = _Slots(markers, sorted(keys | set(map(mirrored, keys))))
    other_side = [slots.lengths.index(mirrored(key)) for key in slots.lengths]
    motions, lengths = [], []
    for own in found:
        motion, length_m, wobble_m = map(np.array, zip(*map(slots.place, own), strict=True))
        mean = average(motion)
        motions.append(np.where(mean.any(axis=(-2, -1), keepdims=True), mean, mean[::-1]))
        both_m = np.array(enrol_lengths(length_m, wobble_m))
        lengths.append(np.where(np.isnan(both_m), both_m[:, other_side], both_m))
    return {
        "markers": slots.markers,
        "lengths": slots.lengths,
        "size": np.array([np.median([leg_size(stride) for stride in own]) for own in people]),
        "motion": np.array(motions),
        "length_m": np.array(lengths)[:, 0],
        "spread_m": np.array(lengths)[:, 1],
    }


class _Slots:
    """Gives each enrolled marker and length its place in an array."""

    def __init__(self, markers: list[str], lengths: list[str]) -> None:
        self.markers, self.lengths = markers, lengths
        self._marker_at = {key: at for at, key in enumerate(s + m for s in SIDES for m in markers)}
        self._length_at = {key: at for at, key in enumerate(lengths)}

    def place(self, found: Features) -> tuple[Array, Array, Array]:
        """Motion, lengths and wobbles. What has no slot goes to a last row that is dropped."""
        motion = np.zeros((len(self._marker_at) + 1, 3, HARMONICS), complex)
        motion[[self._marker_at.get(key, -1) for key in found.markers]] = found.motion
        lengths = np.full((2, len(self.lengths) + 1), np.nan)
        at = [self._length_at.get(key, -1) for key in found.lengths]
        lengths[:, at] = found.length_m, found.wobble_m
        return motion[:-1].reshape(2, -1, 3, HARMONICS), lengths[0, :-1], lengths[1, :-1]


class LabMatcher:
    def __init__(self, model: State) -> None:
        self.slots = _Slots(model["markers"], model["lengths"])
        self.largest_size: Array = np.minimum(_LARGER_THAN_RESIDENT * model["size"], _LARGEST_SIZE)
        self.motion: Array = model["motion"]
        self.template = Template(self.motion)
        self.length_m, self.spread_m = model["length_m"], model["spread_m"]
        self.placement_m = np.array([placement_m(key) for key in self.slots.lengths])
        self.enrolled = self.motion.any(axis=(-2, -1))
        regions = [marker_region("L" + marker) for marker in self.slots.markers]
        self.on_leg = np.isin(regions, LEG_REGIONS)
        self.same_region = np.equal.outer(regions, regions).astype(float)
        self.weights = np.array([_REGION_WEIGHTS.get(region, 1.0) for region in regions])


class LabWalk:
    """The walk's mean motion as aligned to each person, and its mean lengths."""

    def __init__(self, matcher: LabMatcher) -> None:
        self._matcher = matcher
        self._strides = 0
        self._sizes = 0.0
        self._motion = np.zeros_like(matcher.motion)
        self._seen = np.zeros(matcher.enrolled.shape[1:])
        self._length_m = np.zeros(len(matcher.slots.lengths))
        self._measured = np.zeros(len(matcher.slots.lengths))

    def add(self, stride: Stride) -> None:
        motion, length_m, _ = self._matcher.slots.place(features(stride))
        self._strides += 1
        self._sizes += leg_size(stride)
        self._motion += self._matcher.template.align(motion)
        self._seen += motion.any(axis=(-2, -1))
        measured = np.isfinite(length_m)
        self._length_m += np.where(measured, length_m, 0)
        self._measured += measured

    def measures(self) -> LabMeasures:
        matcher = self._matcher
        shared = matcher.enrolled & (self._seen > 0)
        counts = shared.sum(axis=(1, 2))
        comparable = (counts >= 2) & (shared & matcher.on_leg).any(axis=(1, 2))
        # Markers on one part of the body repeat one another, so four count as two.
        weights = shared * matcher.weights / np.sqrt(np.maximum(shared @ matcher.same_region, 1))
        size = np.minimum(self._sizes / max(self._strides, 1) or 1.0, matcher.largest_size)
        mean = self._motion / np.maximum(self._seen, 1)[:, :, None, None]
        by_axis = np.einsum("psm,psma->ap", weights, matcher.template.likeness(mean, size))
        by_axis /= np.where(comparable, weights.sum(axis=(1, 2)), np.nan)
        length_m = self._length_m / np.where(self._measured > 0, self._measured, np.nan)
        lengths, stayed_on = length_agreement(
            length_m, matcher.length_m, matcher.spread_m, matcher.placement_m, size[:, None]
        )
        # A stranger fits better as more strides are averaged, and by chance on few markers.
        by_chance = _LONG_WALK_PENALTY * np.log(max(1.0, self._strides / _USUAL_STRIDES))
        by_chance += np.maximum(1 / np.maximum(counts, 1) - 1 / _USUAL_MARKERS, 0)
        forward, sideways, vertical = by_axis
        return LabMeasures(forward, sideways, vertical, lengths, stayed_on - by_chance)
