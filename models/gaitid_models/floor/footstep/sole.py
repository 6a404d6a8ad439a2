"""A person's sole, learned at a finer grain than the floor's.

One step touches about ten sensors, but every step falls differently between them. Laid over each
other, a few dozen steps give, for each point of the sole, the chance that it touches and when in
the stance it lands and lifts. A new step is scored by its likelihood over all its poses.
"""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.floor.footstep.imprints import (
    CANVAS,
    PIXEL_M,
    PIXELS,
    SHIFT_LOG_PRIOR,
    SHIFT_PIXELS,
    Imprints,
)
from gaitid_models.floor.footstep.posing import KEPT_POSES, RESIDUALS, TIMED_REGIONS, pose_steps

# Aligning a person's steps. All the constants here were chosen by hand.
ROUNDS = 3
FIRST_PRIOR_SHARPNESS = 3  # Before there is a sole, the prior on shifts is raised to this power.

# Smoothing, as the standard deviations of Gaussian kernels.
TOUCH_BLUR_M, TIMING_BLUR_M = 0.005, 0.006
BROAD_BLUR_M = 0.02  # This gives the prior, which fills in wherever few sensors have fallen.
BROAD_FLOOR_SHARE = 1e-4  # Of the mean over the canvas, so that the prior exists everywhere.
BLUR_REACH_SDS = 6

# The probability that a point of the sole touches.
MIN_PRIOR_CHANCE, MAX_PRIOR_CHANCE = 0.002, 0.95
TOUCH_PRIOR_SENSORS = 0.15  # The weight of the prior, as a number of sensors under the kernel.
OUTLIER_SHARE = 0.01  # This much of the probability is the prior's, however many steps there are.

# When a point lands and lifts, as shares of the stance.
TIMING_PRIOR_SENSORS = 0.7
PACE_SLOPE_RIDGE = 0.1  # Draws the slopes against log stance time towards 0.
STUDENT_SCALE_SHARE = 0.8  # The Student-t distribution's squared scale, as a share of the variance.
PHASE_NOISE_SD = 0.018

# The regions of a sole. Lengths along it are in standard deviations of its touching part.
TOUCHING_SHARE = 0.2  # A point is in that part if it has this share of the greatest probability.
THIRDS_AT_SDS, THIRD_WIDTH_SDS, MAX_ALONG_SDS = (-1.5, 0.0, 1.5), 0.75, 4
SIDE_WIDTH_M = 0.03  # The inner side turns into the outer over about this distance.
HALF_WIDTH_M = 0.02  # The scale of the region that tells a wider foot.
# The shares of a residual's variance that are left once a step has found its best poses.
TOUCH_VARIANCE_SHARE, TIMING_VARIANCE_SHARE = 0.5, 0.8

_AHEAD_M, _ASIDE_M = np.indices(CANVAS).reshape(2, -1) * PIXEL_M


class StepPoses(NamedTuple):
    """The best poses of each step, as pixels (steps, poses, sensors) and weights that sum to 1."""

    touched_at: Array
    seen_at: Array
    weights: Array


class Soles:
    """Compares steps with one or more soles, each as `draw` returns it."""

    def __init__(self, soles: Array) -> None:
        chance, on, on_slope, off, off_slope, on_var, off_var, covariance = soles.swapaxes(0, 1)
        det = on_var * off_var - covariance**2
        odds = np.log(chance / (1 - chance))
        timing = [
            *(odds - 0.5 * np.log(det), on, on_slope, off, off_slope),
            *(off_var / det, on_var / det, -2 * covariance / det),
            *(np.sqrt(on_var), np.sqrt(off_var)),
        ]
        regions = np.array([_regions(own) for own in chance])
        tables = (odds, np.log1p(-chance), chance, np.stack(timing, axis=-1), regions)
        self._tables = tuple(np.ascontiguousarray(table) for table in tables)

    def align(self, steps: Imprints) -> StepPoses:
        """The poses of steps on the first sole."""
        _, _, poses, weights = self._pose(steps)
        return _poses(steps, poses[:, 0], weights[:, 0])

    def compare(self, steps: Imprints) -> tuple[Array, Array]:
        """Log likelihoods (steps, soles), and `RESIDUALS` figures of how each step departs.

        Those say, region by region, whether more or less touched than expected and whether it
        landed and lifted early or late. They average out over the owner's steps, but not over a
        stranger's.
        """
        return self._pose(steps)[:2]

    def _pose(self, steps: Imprints) -> tuple[Array, Array, Array, Array]:
        shape = len(steps.on), len(self._tables[0])
        found = (
            np.empty(shape),
            np.empty((*shape, RESIDUALS), "f4"),
            np.empty((*shape, KEPT_POSES), np.intp),
            np.empty((*shape, KEPT_POSES), "f4"),
        )
        pose_steps(tuple(steps), self._tables, found)
        return found


def learn(steps: Imprints) -> StepPoses:
    """Lay one person's steps over each other, drawing the sole and aligning to it in turn."""
    prior = (steps.turn_log_prior[:, :, None] + FIRST_PRIOR_SHARPNESS * SHIFT_LOG_PRIOR).reshape(
        len(steps.on), -1
    )
    best = np.argsort(-prior, kind="stable")[:, :KEPT_POSES]
    weights = np.exp(np.take_along_axis(prior, best, axis=1))
    poses = _poses(steps, best, weights / weights.sum(axis=1)[:, None])
    for _ in range(ROUNDS):
        poses = Soles(draw(steps, poses)[None]).align(steps)
    return poses


def draw(steps: Imprints, poses: StepPoses) -> Array:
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

    broad = _blur(sums, BROAD_BLUR_M) + BROAD_FLOOR_SHARE * sums.mean(axis=1, keepdims=True)
    per_pixel = (PIXEL_M**2 / steps.area_m2).sum()
    prior = np.minimum(MAX_PRIOR_CHANCE * broad[0] / per_pixel + MIN_PRIOR_CHANCE, MAX_PRIOR_CHANCE)
    prior_weight = TOUCH_PRIOR_SENSORS / _pixels_under(TOUCH_BLUR_M)
    chance = (_blur(sums[0], TOUCH_BLUR_M) + prior_weight * prior) / (looks + prior_weight)
    chance = (1 - OUTLIER_SHARE) * np.minimum(chance, 1.0) + OUTLIER_SHARE * prior

    # At each pixel, regress the landing (a) and the lifting (b) on the pace (p).
    near = _blur(sums, TIMING_BLUR_M) * _pixels_under(TIMING_BLUR_M)
    near += TIMING_PRIOR_SENSORS * broad / broad[0]
    count = near[0]
    _, p, pp, a, b, ap, bp, aa, bb, ab = near / count
    pp, ap, bp = pp - p * p, ap - a * p, bp - b * p
    ridge = PACE_SLOPE_RIDGE / count
    a_slope, b_slope = ap / (pp + ridge), bp / (pp + ridge)
    widen = STUDENT_SCALE_SHARE * (count + 1) / count
    rows = (
        chance,
        *(a - a_slope * (p + usual), a_slope, b - b_slope * (p + usual), b_slope),
        (aa - a * a - 2 * a_slope * ap + a_slope**2 * pp) * widen + PHASE_NOISE_SD**2,
        (bb - b * b - 2 * b_slope * bp + b_slope**2 * pp) * widen + PHASE_NOISE_SD**2,
        (ab - a * b - a_slope * bp - b_slope * ap + a_slope * b_slope * pp) * STUDENT_SCALE_SHARE,
    )
    return np.array(rows, dtype="f4")


def residual_variances(sole: Array, area_m2: float) -> Array:
    """The variance of each residual over the owner's steps, as the sole itself predicts it."""
    chance = sole[0].astype(float)
    squares = _regions(sole[0]) ** 2 * PIXEL_M**2 / area_m2
    timing = TIMING_VARIANCE_SHARE * chance @ squares[:, :TIMED_REGIONS]
    touch = TOUCH_VARIANCE_SHARE * (chance * (1 - chance)) @ squares
    return np.concatenate([touch, timing, timing]) + 1e-6


def _poses(steps: Imprints, poses: Array, weights: Array) -> StepPoses:
    turn, shift = np.divmod(poses, len(SHIFT_PIXELS))
    rows, pixels = np.arange(len(poses))[:, None], SHIFT_PIXELS[shift][..., None]
    return StepPoses(
        steps.touched_at[rows, turn] + pixels, steps.seen_at[rows, turn] + pixels, weights
    )


def _regions(chance: Array) -> Array:
    """Weights (pixels, 9) that pick out the ways in which another foot would differ.

    Three pick the heel, the middle and the front. Three set the outer against the inner side of
    each. The last three respond to an outline that is longer, turned or wider.
    """
    mass = np.where(chance > TOUCHING_SHARE * chance.max(), chance, 0).astype(float)
    mass /= mass.sum()
    along = _AHEAD_M - mass @ _AHEAD_M
    along /= np.sqrt(mass @ along**2) + 1e-4
    from_thirds = np.clip(along, -MAX_ALONG_SDS, MAX_ALONG_SDS)[:, None] - THIRDS_AT_SDS
    thirds = np.exp(-0.5 * (from_thirds / THIRD_WIDTH_SDS) ** 2)
    thirds /= thirds.sum(axis=1, keepdims=True)
    middle_m = (mass * _ASIDE_M) @ thirds / (mass @ thirds)
    sides = thirds * np.tanh((_ASIDE_M[:, None] - middle_m) / SIDE_WIDTH_M)
    ahead, aside = (g.ravel() for g in np.gradient(np.log(chance / (1 - chance)).reshape(CANVAS)))
    across = (_ASIDE_M - mass @ _ASIDE_M) / HALF_WIDTH_M
    outline = np.stack([ahead * along, aside * along, aside * across], axis=1)
    return np.concatenate([thirds, sides, outline], axis=1, dtype="f4")


def _pixels_under(width_m: float) -> float:
    """The effective number of pixels that a Gaussian kernel averages."""
    return 4 * np.pi * (width_m / PIXEL_M) ** 2


def _blur(maps: Array, width_m: float) -> Array:
    rows, columns = (_kernel(side, width_m) for side in CANVAS)
    return (rows @ maps.reshape(-1, *CANVAS) @ columns).reshape(maps.shape)


@functools.cache
def _kernel(side: int, width_m: float) -> Array:
    apart = np.subtract.outer(np.arange(side), np.arange(side)) * PIXEL_M / width_m
    kernel = np.where(np.abs(apart) < BLUR_REACH_SDS, np.exp(-0.5 * apart**2), 0.0)
    return kernel / kernel[side // 2].sum()
