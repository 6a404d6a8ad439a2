"""What is done for each stride of a walk, gathered into as few compiled calls as can be.

A worker comes to this code cold, between other streams' work. Each NumPy call on a small array then
costs several microseconds, which is more than its arithmetic.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.stride_match import scoring
from gaitid_models.acceleration.stride_match.aligning import POINTS, align, describe
from gaitid_models.acceleration.stride_match.bispectrum import SIZE, closeness, play_down
from gaitid_models.acceleration.stride_match.scoring import BISPECTRUM, NEAREST, REPETITION, STRIDES
from gaitid_models.acceleration.stride_match.weighing import (
    TRAITS,
    accumulate,
    compare_means,
    template_distances,
)
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import package_kernel


@package_kernel
def add_stride(
    acc: Array,
    last: Array,
    upright: bool,
    modes: Array,
    templates: Array,
    mode_of: Array,
    first_template: Array,
    sums: Array,
    nearness: Array,
) -> tuple[bool, float]:
    """Compare a stride with the profiles, and add that to `sums` and `nearness`.

    `last` is the shape of the stride before, and is replaced by this one's. Returns whether both
    the stride and the profiles have gravity, and the distance between the two strides.
    """
    shape, traits, count = np.empty((3, POINTS), np.float32), np.empty(TRAITS), len(modes)
    upright &= describe(acc, shape, traits)
    others = np.empty((count + 1, 3, POINTS), np.float32)
    for k in range(3):
        for m in range(count):
            for i in range(POINTS):
                others[m, k, i] = modes[m, k, i]
        for i in range(POINTS):
            others[count, k, i], last[k, i] = last[k, i], shape[k, i]
    turned, warped = np.empty_like(others), np.empty_like(others)
    to_modes, to_templates = np.empty(count + 1), np.empty(len(mode_of))
    align(shape, upright, others, turned, warped, to_modes)
    template_distances(turned, to_modes[:count], templates, mode_of, to_templates)
    accumulate(warped, to_modes, traits, to_templates, first_template, sums, nearness)
    return upright, to_modes[count]


@package_kernel
def measure(
    sums: Array,
    nearness: Array,
    repetition: float,
    strides: int,
    modes: Array,
    weakest: int,
    spectra: Array,
    traits: Array,
    first_mode: Array,
    measured: Array,
) -> None:
    """Fill in those of `scoring`'s measurements that follow from a walk's running sums."""
    means = measured[scoring.SWAY : scoring.SIZE + 1]
    compare_means(sums, modes, weakest, spectra, traits, first_mode, means)
    for person in range(len(nearness)):
        measured[NEAREST, person] = np.sqrt(strides / nearness[person])
        measured[REPETITION, person], measured[STRIDES, person] = repetition, strides


@package_kernel
def score(
    measured: Array,
    bispectra: Array,
    centre: Array,
    common: Array,
    directions: Array,
    weights: Array,
    cohort_level: float,
    embedding: Array,
    scores: Array,
) -> None:
    """Fill in a walk's `embedding` and `scores`, from `measure` and the sum of its `bispectra`.

    `centre` and `common` are a `Population`, and `weights` is `Weights.arrays()`.
    """
    strides, people = np.float32(measured[STRIDES, 0]), len(scores)
    for i in range(SIZE):
        embedding[i] = bispectra[i] / strides - centre[i]
    play_down(embedding.reshape(1, SIZE), common)
    close = closeness(embedding.reshape(1, SIZE), directions)
    for person in range(people):
        measured[BISPECTRUM, person] = close[0, person]
    terms, sums = scoring.terms_of(measured), np.zeros((2, people))
    for row in range(2):
        for person in range(people):
            for term in range(terms.shape[1]):
                sums[row, person] += weights[row, term] * terms[person, term]
    found = scoring.scores_of(sums[:1], sums[1:], cohort_level)
    for person in range(people):
        scores[person] = found[0, person]
