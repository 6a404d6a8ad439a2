"""A walk drawn over a person's enrolled strides."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration import MIN_GRAVITY_MPS2
from gaitid_models.acceleration.curves import resample
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk

# Chosen by hand. They shape the picture only.
POINTS = 100  # Of each curve.
MAX_ENROLLED_STRIDES = 120  # A larger enrolment is thinned to about this.
TEMPLATE_ONE_IN = 3  # The template is the mean of the nearest third of those.

TITLES = ("Up and down", "Forward and back", "Side to side")


def picture(walk: Walk, enrolled: list[Walk]) -> State:
    """Three panels in the body's directions, so that the sensor's orientation does not show.

    The template is the mean of the enrolled strides that are most like the walk, since an
    enrolment may hold several paces and both legs.
    """
    strides = [_cycle(stride) for stride in walk]
    known = [stride for one in enrolled for stride in one]
    cycles = [_cycle(stride) for stride in known[:: 1 + len(known) // MAX_ENROLLED_STRIDES]]
    template = None
    if strides or cycles:
        reference = _upright((strides or cycles)[len(strides) // 2])
        strides = [_aligned(cycle, reference) for cycle in strides]
        typical = np.mean(strides, axis=0) if strides else reference
        cycles = [_aligned(cycle, typical) for cycle in cycles]
        cycles.sort(key=lambda cycle: float(np.sum((cycle - typical) ** 2)))
        template = np.mean(cycles[: 1 + len(cycles) // TEMPLATE_ONE_IN], axis=0) if cycles else None
    panels = [
        {
            "title": title,
            "unit": "m/s²",
            "walk": [cycle[:, axis].round(2).tolist() for cycle in strides],
            "template": None if template is None else template[:, axis].round(2).tolist(),
        }
        for axis, title in enumerate(TITLES)
    ]
    return {"type": "curves", "panels": panels}


def _cycle(stride: Stride) -> Array:
    return resample(stride.data["acc_mps2"], POINTS)


def _upright(cycle: Array) -> Array:
    """The cycle along gravity and its principal horizontal directions, from its strongest impact.

    Without gravity, the direction of most movement stands in for the vertical.
    """
    mean = cycle.mean(axis=0)
    moving = np.roll(cycle - mean, -int(np.linalg.norm(cycle, axis=1).argmax()), axis=0)
    gravity = np.linalg.norm(mean)
    up = (
        mean / gravity
        if gravity > MIN_GRAVITY_MPS2
        else np.linalg.svd(moving, full_matrices=False)[2][0]
    )
    level = moving - np.outer(moving @ up, up)
    axes = np.linalg.svd(level, full_matrices=False)[2]
    return np.column_stack([moving @ up, level @ axes[0], level @ axes[1]])


def _aligned(cycle: Array, reference: Array) -> Array:
    """The cycle without its mean, shifted and turned to lie closest to `reference`."""
    moving = cycle - cycle.mean(axis=0)
    ours, theirs = np.fft.rfft(moving, axis=0), np.fft.rfft(reference, axis=0)
    cross = np.fft.irfft(ours[:, :, None] * theirs[:, None].conj(), POINTS, axis=0)
    shift = int((cross**2).sum(axis=(1, 2)).argmax())
    left, _, right = np.linalg.svd(cross[shift])
    return np.roll(moving, -shift, axis=0) @ left @ right
