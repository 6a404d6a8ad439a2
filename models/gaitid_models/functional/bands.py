"""Functional mean absolute deviation (fMAD), and the bands made of it: equations 7 to 9."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.functional.anova import group_means

# Irregular walkers. From Sulovská et al. 2017.
IRREGULAR_MULTIPLE = 3.0  # A curve that leaves so many fMADs is irregular,
IRREGULAR_SHARE = 0.5  # and so is a walker with more than this share of such curves.

_NO_WIDTH = 1e-9


def deviations(curves: Array, groups: Array) -> Array:
    """Each curve's distance from its person's mean. Their mean is the marker's fMAD."""
    distances: Array = np.abs(curves - group_means(curves, groups)[groups])
    return distances


def band_multiple(curves: Array, means: Array, fmad: Array) -> Array:
    """The narrowest band around a mean, in fMADs, that holds the whole curve."""
    multiples: Array = (np.abs(curves - means) / np.maximum(fmad, _NO_WIDTH)).max(axis=-1)
    return multiples


def irregular_share(curves: Array, groups: Array) -> Array:
    """The share of each person's curves that leave 3 fMADs. Over a half is an irregular walker."""
    distances = deviations(curves, groups)
    outside = band_multiple(distances, np.zeros(1), distances.mean(axis=0)) > IRREGULAR_MULTIPLE
    return np.bincount(groups, outside) / np.bincount(groups)


def claims(curves: Array, groups: Array, held_out: bool = True) -> tuple[Array, Array]:
    """The band multiples of every curve against its own person, and against everybody else.

    `held_out` keeps a curve out of the mean that it is tested against, and its own deviation out
    of the band. Everybody needs two curves.
    """
    means, sizes = group_means(curves, groups), np.bincount(groups)
    distances = deviations(curves, groups)
    fmad, own_means = distances.mean(axis=0), means[groups]
    if held_out:
        fmad = (distances.sum(axis=0) - distances) / (len(curves) - 1)
        own_means = own_means + (own_means - curves) / (sizes[groups, None] - 1)
    against = np.column_stack([band_multiple(curves, mean, fmad) for mean in means])
    others = groups[:, None] != np.arange(len(means))
    return band_multiple(curves, own_means, fmad), against[others]
