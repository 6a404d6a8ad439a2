"""The default method: the shape of each marker's velocity, backed by the body's lengths.

It needs two markers on one leg, and compares a walk with each person on the markers that they have
in common; a side that was never enrolled is compared with the mirror image of the other. Scores
count the standard deviations by which a walk fits better than a stranger's usually does.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.markers.features import (
    HARMONICS,
    Features,
    features,
    marker_region,
    mirrored,
    placement_m,
)
from gaitid_models.markers.kinematic.lengths import enrol_lengths, length_evidence
from gaitid_models.markers.kinematic.motion import align, average, likeness
from gaitid_models.markers.names import LEG_REGIONS, SIDES
from gaitid_models.method import Thresholds
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Stride, Walk

_STRANGER_MEAN, _STRANGER_SD = 3.3, 0.27
_THRESHOLDS = Thresholds(accept=3.25, reject=1.5, margin=0.5, step=0.5, slope=3.06, even=1.74)
_USUAL_STRIDES, _USUAL_MARKERS = 4, 6
_EARLY_CAUTION = 0.25
_REGION_WEIGHTS = {"arm": 0.5, "head": 0.5}
_MAX_ENROLLED_STRIDES = 300


@dataclass(frozen=True)
class Kinematic:
    """`lengths=false` compares motion alone."""

    lengths: bool = True

    @property
    def thresholds(self) -> Thresholds:
        return _THRESHOLDS

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        strides = [[stride for walk in walks for stride in walk] for walks in people]
        found = [
            [features(s) for s in own[:: -(-len(own) // _MAX_ENROLLED_STRIDES)]] for own in strides
        ]
        markers = sorted({key[1:] for own in found for one in own for key in one.markers})
        keys = {key for own in found for one in own for key in one.lengths if self.lengths}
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
            "motion": np.array(motions),
            "length_m": np.array(lengths)[:, 0],
            "spread_m": np.array(lengths)[:, 1],
        }

    def load(self, model: State) -> KinematicMatcher:
        return KinematicMatcher(model)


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


class KinematicMatcher:
    def __init__(self, model: State) -> None:
        self.slots = _Slots(model["markers"], model["lengths"])
        self.motion: Array = model["motion"]
        self.length_m, self.spread_m = model["length_m"], model["spread_m"]
        self.placement_m = np.array([placement_m(key) for key in self.slots.lengths])
        self.enrolled = self.motion.any(axis=(-2, -1))
        regions = [marker_region("L" + marker) for marker in self.slots.markers]
        self.on_leg = np.isin(regions, LEG_REGIONS)
        self.same_region = np.equal.outer(regions, regions).astype(float)
        self.weights = np.array([_REGION_WEIGHTS.get(region, 1.0) for region in regions])

    def begin(self) -> KinematicEvidence:
        return KinematicEvidence(self)


class KinematicEvidence:
    """The walk's mean motion as aligned to each person, and its mean lengths."""

    def __init__(self, matcher: KinematicMatcher) -> None:
        self._matcher = matcher
        self._strides = 0
        self._motion = np.zeros_like(matcher.motion)
        self._seen = np.zeros(matcher.enrolled.shape[1:])
        self._length_m = np.zeros(len(matcher.slots.lengths))
        self._measured = np.zeros(len(matcher.slots.lengths))

    def add(self, stride: Stride) -> None:
        motion, length_m, _ = self._matcher.slots.place(features(stride))
        self._strides += 1
        self._motion += align(motion, self._matcher.motion)
        self._seen += motion.any(axis=(-2, -1))
        self._length_m += np.nan_to_num(length_m)
        self._measured += np.isfinite(length_m)

    def scores(self, final: bool) -> Array | None:
        matcher = self._matcher
        shared = matcher.enrolled & (self._seen > 0)
        counts = shared.sum(axis=(1, 2))
        comparable = (counts >= 2) & (shared & matcher.on_leg).any(axis=(1, 2))
        if not comparable.any():
            return None
        # Markers on one part of the body repeat one another, so four count as two.
        weights = shared * matcher.weights / np.sqrt(np.maximum(shared @ matcher.same_region, 1))
        mean = self._motion / np.maximum(self._seen, 1)[:, :, None, None]
        fit = (weights * likeness(mean, matcher.motion)).sum(axis=(1, 2))
        fit /= np.maximum(weights.sum(axis=(1, 2)), 1e-9)
        length_m = self._length_m / np.where(self._measured > 0, self._measured, np.nan)
        fit += length_evidence(length_m, matcher.length_m, matcher.spread_m, matcher.placement_m)
        # A stranger fits better as more strides are averaged, and by chance on few markers.
        fit -= 0.2 * np.log(max(1.0, self._strides / _USUAL_STRIDES))
        fit -= np.maximum(1 / np.maximum(counts, 1) - 1 / _USUAL_MARKERS, 0)
        scores = np.full(len(fit), _THRESHOLDS.reject)
        scores[comparable] = _against_the_others((fit[comparable] - _STRANGER_MEAN) / _STRANGER_SD)
        return scores if final else scores - _EARLY_CAUTION * comparable


def _against_the_others(scores: Array) -> Array:
    """Lower the scores of a walk that also fits the home's other people better than usual."""
    others = np.sort(scores)[:-1]
    return scores - max(others.sum(), 0.0) / (len(others) + 4)
