"""How far a gait cycle went, if the cameras saw the walker travel."""

from __future__ import annotations

import math

import numpy as np

from gaitid_models.core.strides import Stride
from gaitid_models.markers import FORWARD
from gaitid_models.markers.legs import find_legs
from gaitid_models.mobility.gait import Tally

# Telling travel from a treadmill, or from a camera that follows the walker. Chosen by hand.
# A foot stays put for about 60% of a cycle, so a real stride is about 1.6 sweeps of the leg.
MIN_SWEEPS = 1.2


def tally(stride: Stride) -> Tally:
    positions_m = stride.data["positions_m"]
    top, end = find_legs(tuple(stride.data["markers"]))[0].pairs[0]
    length_m = math.hypot(*(positions_m[-1] - positions_m[0]).mean(axis=0).tolist())
    sweep_m = float(np.ptp(positions_m[:, end, FORWARD] - positions_m[:, top, FORWARD]))
    travels = length_m >= MIN_SWEEPS * sweep_m
    return Tally(float(stride.start_s), float(stride.end_s), length_m if travels else None)
