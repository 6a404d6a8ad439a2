"""Compares the distances between landmarks, each weighed by how well it repeats."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.markers.skeleton import RIGID_M

# How well a length repeats. Chosen by trying values on `markers` and `full-body`.
_TRACKING_M = 0.0015  # The cameras' own error.
_PACE_SHARE = 0.3  # How much of a length's wobble shows in its mean when the pace changes.

# The mean agreement, which is a log ratio of variances. Chosen in the same way.
_USUAL_STRANGER = -0.5  # A stranger's.
_HALF_WEIGHT_LENGTHS = 6  # So many lengths count half as much as very many.
_BY_CHANCE = 1.0  # What markers that were put on again can reach with very many lengths.
_BY_CHANCE_WITH_ONE = 3.5  # Added to that for one length; it falls with the root of their number.
_MAX_STAYED_ON = 1.0  # The most that markers which have stayed on add to the fit.


def enrol_lengths(length_m: Array, wobble_m: Array) -> tuple[Array, Array]:
    """Each length's mean and spread over strides (rows); NaN for those that say nothing.

    A length that never varies comes from a fitted skeleton, which may be the same for everybody.
    """
    seen = wobble_m > RIGID_M
    counts = np.where(seen.any(axis=0), seen.sum(axis=0), np.nan)
    mean_m = np.where(seen, length_m, 0).sum(axis=0) / counts
    variance = (length_m - mean_m) ** 2 + (_PACE_SHARE * wobble_m) ** 2
    return mean_m, np.sqrt(np.where(seen, variance, 0).sum(axis=0) / counts)


def length_agreement(
    length_m: Array, enrolled_m: Array, spread_m: Array, placement_m: Array, body_size: Array
) -> tuple[Array, Array]:
    """How well a walk's lengths agree with each person's (rows); about 0 for a stranger.

    Differences count on a log scale against what putting the markers on again would cause, so one
    misplaced marker does little harm. Many lengths that agree far better than that show that the
    markers have stayed on, which is the second result. Tolerances are in proportion to
    `body_size`, a multiple of an adult's.
    """
    mismatch = (length_m - enrolled_m) ** 2 + spread_m**2 + (body_size * _TRACKING_M) ** 2
    agreement = np.log(((body_size * placement_m) ** 2 + spread_m**2) / mismatch)
    known = np.isfinite(agreement)
    counts = known.sum(axis=1)
    mean = agreement.sum(axis=1, where=known) / np.maximum(counts, 1)
    by_chance = _BY_CHANCE + _BY_CHANCE_WITH_ONE / np.sqrt(np.maximum(counts, 1))
    stayed_on = np.minimum(np.maximum(mean - by_chance, 0), _MAX_STAYED_ON)
    return counts / (counts + _HALF_WEIGHT_LENGTHS) * (mean - _USUAL_STRANGER), stayed_on
