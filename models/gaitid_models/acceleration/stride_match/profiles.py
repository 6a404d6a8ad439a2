"""A person's enrolled strides, condensed to a few modes and some templates.

A mode is the mean of one way of walking: a pace, a leg, a pair of shoes. A template is one
stride, laid over its mode and blended with those most like it, which takes out much of its noise.
A new stride is aligned once per mode, and that serves its templates.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaitid_models.acceleration.stride_match.aligning import POINTS, align, describe
from gaitid_models.acceleration.stride_match.weighing import (
    CLOSEST,
    LANES,
    LOG_RMS,
    TEMPLATE_SCALE,
    TRAITS,
    template_distances,
)
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride

# Condensing an enrolment. Chosen by hand.
MAX_STRIDES = 400  # More are thinned evenly.
MAX_MODES = 4
STRIDES_PER_MODE = 5  # Fewer strides make fewer modes.
LEAST_MODE_STRIDES = 3  # A mode with fewer is dropped.
SEEDING_STRIDES = 40  # The first modes are picked from this many.
MODE_ROUNDS = 3  # Of k-means.
MAX_TEMPLATES = 16
BLENDED = 5  # The strides in one template.
USUAL_STEADINESS = 2.3  # An enrolment counts as if it had two more strides that are this steady.


class Profile(NamedTuple):
    """`steadiness` is how well the person's strides match their own templates, as -log distance.

    `log_rms` is the logarithm of their strides' root mean square acceleration in m/s².
    """

    modes: Array
    traits: Array
    templates: Array
    mode_of: Array
    steadiness: float
    log_rms: float


def acceleration_of(stride: Stride) -> Array:
    acc = np.ascontiguousarray(stride.data["acc_mps2"], np.float32)
    if acc.shape[1:] != (3,) or len(acc) < 2:
        raise ValueError(f"a stride of acceleration cannot have the shape {acc.shape}")
    return acc if acc.flags.writeable else acc.copy()  # Or the kernels are compiled once more.


def shape_of(stride: Stride) -> tuple[Array, Array, bool]:
    """A stride's shape, its traits, and whether it has gravity."""
    shape, traits = np.empty((3, POINTS), np.float32), np.empty(TRAITS)
    return shape, traits, describe(acceleration_of(stride), shape, traits)


def in_lanes(templates: Array, mode_of: Array) -> tuple[Array, Array]:
    """Templates and their modes, padded and laid out for `template_distances`."""
    rows = np.arange(-(-len(templates) // LANES) * LANES) % len(templates)
    blocks = templates[rows].reshape(-1, LANES, 3, POINTS).transpose(0, 2, 3, 1)
    return np.ascontiguousarray(blocks), mode_of[rows].astype(np.int64)


def spread(count: int, limit: int) -> Array:
    """At most `limit` evenly spaced indices below `count`."""
    return np.linspace(0, count - 1, min(count, limit)).round().astype(int)


def build_profile(shapes: Array, traits: Array, upright: bool) -> Profile:
    modes = _find_modes(shapes, upright)
    turned, warped, distances = _align_all(shapes, upright, modes)
    nearest = distances.argmin(axis=1)
    used, nearest = np.unique(nearest, return_inverse=True)
    modes, turned = modes[used], np.ascontiguousarray(turned[:, used])
    own = _whole_numbers(turned[np.arange(len(shapes)), nearest])

    apart = _distances(turned, own, nearest)
    chosen = _representatives(apart, MAX_TEMPLATES)
    steadiness = _steadiness(apart[:, chosen])
    mean_traits = np.array([traits[nearest == m].mean(axis=0) for m in range(len(modes))])
    templates = np.array([_blended(turned[:, nearest[stride]], stride) for stride in chosen])
    log_rms = float(traits[:, LOG_RMS].mean())
    return Profile(
        modes, mean_traits, _whole_numbers(templates), nearest[chosen], steadiness, log_rms
    )


def _whole_numbers(shapes: Array) -> Array:
    return np.rint(shapes * TEMPLATE_SCALE).astype(np.int16)


def _blended(shapes: Array, stride: int) -> Array:
    """It counts as much as its nearest neighbour, and a more distant one counts less."""
    apart = np.square(shapes - shapes[stride]).sum(axis=(1, 2))
    near = np.argsort(apart, kind="stable")[:BLENDED]
    weights = (np.maximum(apart[near], apart[near[:2]].max()) + 0.01) ** -2
    blend: Array = np.tensordot(weights, shapes[near], 1)
    return blend / (np.linalg.norm(blend) + 1e-20)


def _steadiness(to_templates: Array) -> float:
    """A stride's match with itself or a copy is left out. Few strides say little."""
    nearest = np.where(to_templates < CLOSEST, np.inf, to_templates).min(axis=1)
    matches = -np.log(nearest[np.isfinite(nearest)] + CLOSEST)
    return float((matches.sum() + 2 * USUAL_STEADINESS) / (len(matches) + 2))


def _find_modes(shapes: Array, upright: bool) -> Array:
    """k-means under alignment, from the most representative strides."""
    sample = shapes[spread(len(shapes), SEEDING_STRIDES)]
    count = min(MAX_MODES, max(1, len(shapes) // STRIDES_PER_MODE))
    modes = sample[_representatives(_align_all(sample, upright, sample)[2], count)]
    for attempt in range(MODE_ROUNDS):
        turned, warped, distances = _align_all(shapes, upright, modes)
        nearest, sizes = distances.argmin(axis=1), np.bincount(distances.argmin(axis=1))
        laid = warped if attempt else turned
        kept = np.flatnonzero(sizes >= min(LEAST_MODE_STRIDES, sizes.max()))
        modes = np.array([_principal(laid[nearest == m, m].mean(axis=0), upright) for m in kept])
    return modes


def _principal(shape: Array, upright: bool) -> Array:
    """The shape at unit energy, along its principal directions."""
    shape = shape - shape.mean(axis=1, keepdims=True)
    free = shape[int(upright) :]
    free[:] = np.linalg.eigh(free @ free.T)[1].T @ free
    return shape / np.float32(np.linalg.norm(shape) + 1e-20)


def _representatives(apart: Array, count: int) -> Array:
    """Greedily, the strides that leave all the others closest to one of them."""
    if len(apart) <= count:
        return np.arange(len(apart))
    cost = np.log(apart + CLOSEST)
    # A stride gets no credit for matching itself, or odd ones would be chosen.
    np.fill_diagonal(cost, np.inf)
    np.fill_diagonal(cost, cost.min(axis=1))
    best = np.full((len(cost), 1), np.inf)
    chosen: list[int] = []
    for _ in range(count):
        totals = np.minimum(cost, best).sum(axis=0)
        totals[chosen] = np.inf
        chosen.append(int(totals.argmin()))
        best = np.minimum(best, cost[:, chosen[-1:]])
    return np.sort(chosen)


def _align_all(shapes: Array, upright: bool, modes: Array) -> tuple[Array, Array, Array]:
    turned = np.empty((len(shapes), *modes.shape), np.float32)
    warped, distances = np.empty_like(turned), np.empty(turned.shape[:2])
    for i, shape in enumerate(shapes):
        align(shape, upright, modes, turned[i], warped[i], distances[i])
    return turned, warped, distances


def _distances(turned: Array, templates: Array, mode_of: Array) -> Array:
    lanes, lane_modes = in_lanes(templates, mode_of)
    distances = np.empty((len(turned), len(lane_modes)))
    none_hopeless = np.zeros(turned.shape[1])
    for stride, row in zip(turned, distances, strict=True):
        template_distances(stride, none_hopeless, lanes, lane_modes, row)
    return distances[:, : len(templates)]
