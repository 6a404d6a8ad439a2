"""Matches a tracker's joints by the body's build.

Only differences between a walk and an enrolment count, never the distance from a usual body, so
a tracker that puts everybody's hips a little higher misleads nobody. The legs are also compared
alone, since a walker may be carrying something, or have their hands in their pockets.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.build import Build, bone_wobble_m, features_without

WALK_STRIDES = 12
"""The length of the walks whose spread `BodySpace` holds."""
_MIN_FEATURES = 7
"""What three joints give."""
_MAX_WALKS = 3
"""More enrolled walks are no surer, since they share their day."""
IN_A_ROW = 1.5
"""Strides in a row err alike, so a short walk is this much less sure than its count says."""
_LASTING = 0.1
"""The variance of a log mismatch that no number of joints takes away."""
_WOBBLE_M = 0.006, 0.025
"""The wobble of a bone, from a laboratory's to a depth camera's."""
_LEVELS_OFF = 6.0
"""Evidence beyond this grows only by its logarithm, since the model is not that good."""
_VIEWS = np.array([features_without(), features_without("SHO", "WRB")])


class BodyMeasures(NamedTuple):
    """A walk against each person, as (whole body and legs, people); NaN on too few joints.

    `mismatch` is the log of the squared difference along the directions that tell people apart,
    about 0 for the person's own walk. `apart` is a stranger's usual mismatch, and `precision` one
    over the variance of a mismatch. `cleanness` is how far, in logs, the tracker's error lies below
    a depth camera's; a cleaner one puts everybody closer.
    """

    mismatch: Array
    cleanness: Array
    apart: Array
    precision: Array


@dataclass(frozen=True)
class BodyWeights:
    """The weights of `body_terms`. `legs` is the log odds that only the legs are as enrolled."""

    terms: tuple[float, ...]
    legs: float


def compare(walk: Build, people: Sequence[Build], space: BodySpace) -> BodyMeasures:
    measures = np.full((4, len(_VIEWS) * len(people)), np.nan)
    differences_m = np.array([walk.mean_m - person.mean_m for person in people] * len(_VIEWS))
    enrolled = np.array([person.strides for person in people] * len(_VIEWS))[:, None]
    wobble_m = np.maximum([bone_wobble_m(p) for p in people] * len(_VIEWS), bone_wobble_m(walk))
    cleanness = np.log(_WOBBLE_M[1] / wobble_m.clip(*_WOBBLE_M))
    known = np.isfinite(differences_m) & _VIEWS.repeat(len(people), axis=0)
    for mask in {row.tobytes(): row for row in known if row.sum() >= _MIN_FEATURES}.values():
        rows = (known == mask).all(axis=1)
        axes = space.axes(mask)
        own = 1 + np.clip(WALK_STRIDES / enrolled[rows], 1 / _MAX_WALKS, 1)
        own = own + axes.strides * (_shortness(walk.strides) + _shortness(enrolled[rows]))
        squares = (differences_m[rows][:, mask] @ axes.onto) ** 2 / own
        ratio = 2 * axes.people / own
        telling = ratio / (1 + ratio)
        total = telling.sum(axis=1)
        measures[:, rows] = (
            np.log((telling * squares).sum(axis=1) / total + 0.01),
            cleanness[rows],
            np.log1p((telling * ratio).sum(axis=1) / total),
            1 / (_LASTING + 2 * (telling**2).sum(axis=1) / total**2),
        )
    return BodyMeasures(*measures.reshape(4, len(_VIEWS), -1))


def body_terms(measures: BodyMeasures) -> Array:
    """The parts (..., views, people, terms) of the log likelihood ratio of two normal mismatches.

    The home's other people show how far apart this tracker puts strangers.
    """
    mismatch, cleanness, apart, precision = measures
    beyond = np.sort(mismatch - apart, axis=-1)[..., 1:]
    others = np.nansum(beyond, axis=-1) / (np.isfinite(beyond).sum(axis=-1) + 1)
    parts = np.broadcast_arrays(mismatch, cleanness, apart, others[..., None], 1 / precision, 1.0)
    terms: Array = np.stack(parts, axis=-1) * (apart * precision)[..., None]
    return terms


def body_llr(terms: Array, weights: BodyWeights) -> Array:
    both = _LEVELS_OFF * np.arcsinh(terms @ weights.terms / _LEVELS_OFF)
    whole, legs = both[..., 0, :], both[..., 1, :]
    with np.errstate(invalid="ignore"):
        either = np.logaddexp(whole, np.where(np.isnan(legs), whole, legs) + weights.legs)
    llr: Array = either - np.logaddexp(0, weights.legs)
    return llr


def _shortness(strides: Array | float) -> Array:
    short: Array = IN_A_ROW * np.maximum(1 / strides - 1 / WALK_STRIDES, 0)
    return short
