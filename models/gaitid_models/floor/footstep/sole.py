"""A person's sole, learned at a finer grain than the floor's.

One step touches about ten sensors, but every step falls differently between them. Laid over each
other, a few dozen steps give, for each point of the sole, the chance that it touches and when in
the stance it lands and lifts. A new step is judged by its likelihood over all its poses.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.floor.footstep.imprints import (
    CANVAS,
    PIXEL_M,
    PIXELS,
    SHIFT_LOG_PRIOR,
    SHIFT_PIXELS,
    Imprints,
)
from gaitid_models.samples import Array

TOUCH_BLUR_M, TIMING_BLUR_M, BROAD_BLUR_M = 0.005, 0.006, 0.02
"""Widths of the smoothing. The broad one fills in wherever few sensors have fallen."""
PHASE_NOISE = 0.018
TAIL = 4.0
"""Degrees of freedom of the Student-t distribution of a sensor's timing."""
ROUNDS = 3
SHORTLIST, BEST = 40, 12
"""How many of a step's poses are scored in full, and how many then stand for it."""
RESIDUALS = 21

_AHEAD_M, _ASIDE_M = np.indices(CANVAS).reshape(2, -1) * PIXEL_M


class Poses(NamedTuple):
    """The best poses of each step, as pixels (steps, poses, sensors) and weights that sum to 1."""

    touched_at: Array
    seen_at: Array
    weights: Array


class Soles:
    """Compares steps with one or more soles, each as `draw` returns it."""

    def __init__(self, soles: Array) -> None:
        chance, *timing = np.concatenate(list(soles), axis=1)
        on, on_slope, off, off_slope, on_var, off_var, covariance = timing
        det = on_var * off_var - covariance**2
        odds = np.log(chance / (1 - chance))
        self._chance = chance
        self._untouched = np.log1p(-chance)
        self._rough = odds
        self._timing = np.stack(
            [
                *(odds - 0.5 * np.log(det), on, on_slope, off, off_slope),
                *(off_var / det, on_var / det, -2 * covariance / det),
            ]
        )
        self._spread = np.sqrt([on_var, off_var])
        self._regions = np.concatenate([_regions(sole[0]) for sole in soles])
        self._first = np.arange(len(soles))[:, None, None] * PIXELS

    def align(self, steps: Imprints) -> tuple[Array, Poses]:
        """Log likelihoods and poses of many steps on one sole, or of one step on many soles."""
        touched_at = steps.touched_at + self._first
        prior = steps.turn_log_prior[:, :, None] + SHIFT_LOG_PRIOR
        rough = self._rough.take(touched_at[:, :, None] + SHIFT_PIXELS[:, None])
        rough = (rough @ steps.touched[:, None, :, None])[..., 0] + prior
        rows = np.arange(len(rough))[:, None]
        own = rows % len(prior)
        shortlist = np.argpartition(-rough.reshape(len(rough), -1), SHORTLIST)[:, :SHORTLIST]
        turn, shift = np.divmod(shortlist, len(SHIFT_PIXELS))
        pixels = SHIFT_PIXELS[shift][..., None]
        touched_at = touched_at[rows, turn] + pixels
        seen_at = steps.seen_at[own, turn] + (pixels + self._first)

        timing = self._timing.take(touched_at, axis=1)
        on, off = _lateness(steps, timing)
        apart = timing[5] * on * on + timing[6] * off * off + timing[7] * on * off
        each = timing[0] - (TAIL / 2 + 1) * np.log1p(apart / TAIL)
        logs = each @ steps.touched[..., None]
        logs += self._untouched.take(seen_at) @ steps.seen[..., None]
        logs = logs[..., 0] + prior[own, turn, shift]
        top = logs.max(axis=1)
        weights = np.exp(logs - top[:, None])
        best = np.argpartition(-weights, BEST)[:, :BEST]
        kept = weights[rows, best]
        poses = Poses(touched_at[rows, best], seen_at[rows, best], kept / kept.sum(axis=1)[:, None])
        return top + np.log(weights.sum(axis=1)), poses

    def compare(self, steps: Imprints) -> tuple[Array, Array]:
        """Log likelihoods as in `align`, and `RESIDUALS` figures of how each step departs.

        Those say, region by region, whether more or less touched than expected and whether it
        landed and lifted early or late. They average out over the owner's steps, but not over a
        stranger's.
        """
        likelihood, poses = self.align(steps)
        count = len(likelihood)
        weights = poses.weights[..., None]
        touched = weights * steps.touched[:, None]
        expected = weights * steps.seen[:, None] * self._chance.take(poses.seen_at)
        late = np.array(_lateness(steps, self._timing[:5].take(poses.touched_at, axis=1)))
        late = np.clip(late / self._spread.take(poses.touched_at, axis=1), -2.5, 2.5) * touched
        regions = self._regions.take(poses.touched_at.reshape(count, -1), axis=0)
        around = self._regions.take(poses.seen_at.reshape(count, -1), axis=0)
        excess = touched.reshape(count, 1, -1) @ regions - expected.reshape(count, 1, -1) @ around
        on, off = late.reshape(2, count, 1, -1) @ regions[..., :6]
        return likelihood, np.concatenate([excess, on, off], axis=2)[:, 0]


def learn(steps: Imprints) -> Poses:
    """Lay one person's steps over each other, drawing the sole and aligning to it in turn."""
    prior = (steps.turn_log_prior[:, :, None] + 3 * SHIFT_LOG_PRIOR).reshape(len(steps.on), -1)
    rows = np.arange(len(prior))[:, None]
    best = np.argsort(-prior, kind="stable")[:, :BEST]
    turn, shift = np.divmod(best, len(SHIFT_PIXELS))
    pixels = SHIFT_PIXELS[shift][..., None]
    weights = np.exp(prior[rows, best])
    poses = Poses(
        steps.touched_at[rows, turn] + pixels,
        steps.seen_at[rows, turn] + pixels,
        weights / weights.sum(axis=1)[:, None],
    )
    for _ in range(ROUNDS):
        poses = Soles(draw(steps, poses)[None]).align(steps)[1]
    return poses


def draw(steps: Imprints, poses: Poses) -> Array:
    """A sole, float32 (8, pixels).

    Its rows are the chance of touching; the phases of landing and of lifting, each as a value at a
    stance of 1 s and a slope per log stance, since pace changes them; their variances; and their
    covariance.
    """
    usual = steps.log_stance.mean()
    pace = (steps.log_stance - usual)[:, None, None].astype(float)
    on, off = steps.on[:, None].astype(float), steps.off[:, None].astype(float)
    weights = poses.weights[..., None] * steps.touched[:, None]
    terms = (1, pace, pace**2, on, off, on * pace, off * pace, on * on, off * off, on * off)
    at = poses.touched_at.ravel()
    sums = np.array([np.bincount(at, (weights * term).ravel(), PIXELS) for term in terms])
    looks = (poses.weights[..., None] * steps.seen[:, None]).ravel()
    looks = _blur(np.bincount(poses.seen_at.ravel(), looks, PIXELS), TOUCH_BLUR_M)

    broad = _blur(sums, BROAD_BLUR_M) + 1e-4 * sums.mean(axis=1, keepdims=True)
    per_pixel = (PIXEL_M**2 / steps.area_m2).sum()
    vague = np.minimum(0.95 * broad[0] / per_pixel + 0.002, 0.95)
    doubt = 0.15 / _pixels_under(TOUCH_BLUR_M)
    chance = (_blur(sums[0], TOUCH_BLUR_M) + doubt * vague) / (looks + doubt)
    chance = 0.99 * np.minimum(chance, 1.0) + 0.01 * vague

    near = _blur(sums, TIMING_BLUR_M) * _pixels_under(TIMING_BLUR_M) + 0.7 * broad / broad[0]
    count = near[0]
    _, p, pp, a, b, ap, bp, aa, bb, ab = near / count
    pp, ap, bp = pp - p * p, ap - a * p, bp - b * p
    a_slope, b_slope = ap / (pp + 0.1 / count), bp / (pp + 0.1 / count)
    widen = 0.8 * (count + 1) / count
    rows = (
        chance,
        *(a - a_slope * (p + usual), a_slope, b - b_slope * (p + usual), b_slope),
        (aa - a * a - 2 * a_slope * ap + a_slope**2 * pp) * widen + PHASE_NOISE**2,
        (bb - b * b - 2 * b_slope * bp + b_slope**2 * pp) * widen + PHASE_NOISE**2,
        (ab - a * b - a_slope * bp - b_slope * ap + a_slope * b_slope * pp) * 0.8,
    )
    return np.array(rows, dtype="f4")


def residual_variances(sole: Array, area_m2: float) -> Array:
    """What chance alone would make of the residuals of the owner's steps."""
    chance = sole[0].astype(float)
    squares = _regions(sole[0]) ** 2 * PIXEL_M**2 / area_m2
    timing = 0.8 * chance @ squares[:, :6]
    return np.concatenate([0.5 * (chance * (1 - chance)) @ squares, timing, timing]) + 1e-6


def _lateness(steps: Imprints, timing: Array) -> tuple[Array, Array]:
    pace = steps.log_stance[:, None, None]
    return (
        steps.on[:, None] - timing[1] - timing[2] * pace,
        steps.off[:, None] - timing[3] - timing[4] * pace,
    )


def _regions(chance: Array) -> Array:
    """Weights (pixels, 9) that pick out the ways in which another foot would differ.

    Heel, middle and front; the outer against the inner side of each; longer, turned and wider.
    """
    mass = np.where(chance > 0.2 * chance.max(), chance, 0).astype(float)
    mass /= mass.sum()
    along = _AHEAD_M - mass @ _AHEAD_M
    along /= np.sqrt(mass @ along**2) + 1e-4
    thirds = np.exp(-0.5 * ((np.clip(along, -4, 4)[:, None] - [-1.5, 0.0, 1.5]) / 0.75) ** 2)
    thirds /= thirds.sum(axis=1, keepdims=True)
    middle_m = (mass * _ASIDE_M) @ thirds / (mass @ thirds)
    sides = thirds * np.tanh((_ASIDE_M[:, None] - middle_m) / 0.03)
    ahead, aside = (g.ravel() for g in np.gradient(np.log(chance / (1 - chance)).reshape(CANVAS)))
    across = (_ASIDE_M - mass @ _ASIDE_M) / 0.02
    outline = np.stack([ahead * along, aside * along, aside * across], axis=1)
    return np.concatenate([thirds, sides, outline], axis=1, dtype="f4")


def _pixels_under(width_m: float) -> float:
    return 4 * np.pi * (width_m / PIXEL_M) ** 2


def _blur(maps: Array, width_m: float) -> Array:
    rows, columns = (_kernel(side, width_m) for side in CANVAS)
    return (rows @ maps.reshape(-1, *CANVAS) @ columns).reshape(maps.shape)


@functools.cache
def _kernel(side: int, width_m: float) -> Array:
    apart = np.subtract.outer(np.arange(side), np.arange(side)) * PIXEL_M / width_m
    kernel = np.where(np.abs(apart) < 6, np.exp(-0.5 * apart**2), 0.0)
    return kernel / kernel[side // 2].sum()
