"""Matches a tracker's joints by the body's build, and gives a log likelihood ratio.

1. The walk's features less the resident's are divided by the resident's size, so that a child is
   held to the same relative tolerance as an adult.
2. That difference is projected on the discriminant axes of `BodySpace`. The log of its weighted
   mean square is the mismatch.
3. The mismatch is taken to be normal, both for the resident and for a stranger. Fitted weights
   give the ratio of the two, allowing for how clean the tracker is.

Only differences count, never the distance from a usual body, so a tracker that puts everybody's
hips a little higher misleads nobody. The legs are also compared alone, since a walker may be
carrying something, or have their hands in their pockets.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.build import (
    FEATURES,
    TEMPO,
    Build,
    bone_wobble_m,
    build_of,
    features_without,
)

# The spread of a walk's mean. Chosen by trying values on `skeleton`.
WALK_STRIDES = 12  # The length of the walks whose covariance `BodySpace` holds.
IN_A_ROW = 1.5  # Strides in a row err alike, so their mean varies this much more than if not.
_MAX_WALKS = 3  # More enrolled walks than this are no surer, since they share their day.

# The mismatch. Chosen by trying values on `skeleton` and `full-body`.
_MIN_FEATURES = 7  # What three joints on one side give.
_LEAST_MEAN_SQUARE = 0.01  # Added to the mean square, so that its logarithm stays finite.
_LASTING_VARIANCE = 0.1  # The variance of a mismatch that no number of joints takes away.
_LEVELS_OFF_LLR = 6.0  # Beyond this the ratio grows only by its logarithm: the model is rough.

# How clean a tracker is. Chosen to span the trackers in the data sets.
_WOBBLE_M = 0.006, 0.025  # An adult bone's seeming stretch, in a lab and before a depth camera.
_LEAST_SCATTER = 0.2  # The least variance between strides that counts, as a share of the usual.

_PARTS = np.array([features_without(), features_without("SHO", "WRB")])


class BodyTemplate(NamedTuple):
    """A resident's build. `size` is a multiple of the usual adult's.

    `steadiness` is the log of how much less their enrolled strides vary than is usual. Where
    too few strides tell, it is the highest, which is the strictest.
    """

    build: Build
    size: float
    steadiness: float


class BodyMeasures(NamedTuple):
    """A walk against each person, as (2, people): whole body, then legs. NaN on too few joints.

    `mismatch` is about 0 for the person's own walk. `apart` is a stranger's expected mismatch, and
    `precision` is one over the variance of a mismatch. `steadiness` is the template's or, if that
    is more, the log of how much less the bones wobble than before a depth camera: a steadier
    tracker puts everybody closer, strangers too. `brevity` is one over the walk's strides.
    """

    mismatch: Array
    steadiness: Array
    brevity: Array
    apart: Array
    precision: Array


@dataclass(frozen=True)
class BodyWeights:
    """The weights of `body_terms`. `legs` is the log odds that only the legs are as enrolled."""

    terms: tuple[float, ...]
    legs: float


def body_template(features: Array, space: BodySpace) -> BodyTemplate:
    """From the enrolled strides' features (strides, FEATURES)."""
    build = build_of(features)
    size, known = space.size(build.mean_m), np.isfinite(build.mean_m)
    rows = _as_adult(features, size)[:, known]
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 2 or known.sum() < _MIN_FEATURES:
        return BodyTemplate(build, size, -math.log(_LEAST_SCATTER))
    axes = space.axes(known)
    scatter = (rows @ axes.onto).var(axis=0, ddof=1) / axes.strides
    mean = float(np.average(scatter, weights=axes.people / (1 + axes.people)))
    return BodyTemplate(build, size, -math.log(min(max(mean, _LEAST_SCATTER), 1.0)))


def compare(walk: Build, people: Sequence[BodyTemplate], space: BodySpace) -> BodyMeasures:
    """Each person's measures depend on that person and the walk, and on nobody else."""
    each = [*people] * len(_PARTS)
    sizes = np.array([one.size for one in each])
    differences_m = _as_adult(walk.mean_m - [one.build.mean_m for one in each], sizes[:, None])
    enrolled = np.array([one.build.strides for one in each])[:, None]
    wobble_m = np.maximum([bone_wobble_m(one.build) for one in each], bone_wobble_m(walk)) / sizes
    cleanness = np.log(_WOBBLE_M[1] / wobble_m.clip(*_WOBBLE_M))
    steadiness = np.maximum([one.steadiness for one in each], cleanness)
    known = np.isfinite(differences_m) & _PARTS.repeat(len(people), axis=0)
    measures = np.full((len(BodyMeasures._fields), len(each)), np.nan)
    for mask in {row.tobytes(): row for row in known if row.sum() >= _MIN_FEATURES}.values():
        rows = (known == mask).all(axis=1)
        axes = space.axes(mask)
        own_variance = 1 + np.clip(WALK_STRIDES / enrolled[rows], 1 / _MAX_WALKS, 1)
        shortness = _shortness(walk.strides) + _shortness(enrolled[rows])
        own_variance = own_variance + axes.strides * shortness
        squares = (differences_m[rows][:, mask] @ axes.onto) ** 2 / own_variance
        ratio = 2 * axes.people / own_variance
        weights = ratio / (1 + ratio)
        weights /= weights.sum(axis=1, keepdims=True)
        measures[:, rows] = (
            np.log((weights * squares).sum(axis=1) + _LEAST_MEAN_SQUARE),
            steadiness[rows],
            np.full(rows.sum(), 1 / walk.strides),
            np.log1p((weights * ratio).sum(axis=1)),
            1 / (_LASTING_VARIANCE + 2 * (weights**2).sum(axis=1)),
        )
    return BodyMeasures(*measures.reshape(len(measures), len(_PARTS), -1))


def body_terms(measures: BodyMeasures) -> Array:
    """The terms (..., 2, people, terms) of the log likelihood ratio of two normal mismatches."""
    mismatch, steadiness, brevity, apart, precision = measures
    parts = np.broadcast_arrays(mismatch, steadiness, brevity, apart, 1 / precision, 1.0)
    terms: Array = np.stack(parts, axis=-1) * (apart * precision)[..., None]
    return terms


def body_llr(terms: Array, weights: BodyWeights) -> Array:
    """The log likelihood ratio (..., people): a mixture of the whole body's and the legs'."""
    both = _LEVELS_OFF_LLR * np.arcsinh(terms @ weights.terms / _LEVELS_OFF_LLR)
    whole, legs = both[..., 0, :], both[..., 1, :]
    with np.errstate(invalid="ignore"):
        either = np.logaddexp(whole, np.where(np.isnan(legs), whole, legs) + weights.legs)
    llr: Array = either - np.logaddexp(0, weights.legs)
    return llr


def _as_adult(features_m: Array, size: Array | float) -> Array:
    """Features (..., FEATURES) of a body of that size, scaled to the usual adult's."""
    scaled: Array = features_m / np.where(np.arange(FEATURES) == FEATURES + TEMPO, 1.0, size)
    return scaled


def _shortness(strides: Array | float) -> Array:
    """How much of the variance between strides a mean of so few keeps, beyond a full walk's."""
    short: Array = IN_A_ROW * np.maximum(1 / strides - 1 / WALK_STRIDES, 0)
    return short
