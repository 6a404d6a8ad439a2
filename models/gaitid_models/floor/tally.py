"""What a footstep adds to a walk's steps, speed and stride length."""

from __future__ import annotations

from gaitid_models.core.strides import Stride
from gaitid_models.floor.steps import centre_m
from gaitid_models.mobility.gait import Tally


def tally(step: Stride) -> Tally:
    return Tally(float(step.start_s), float(step.end_s), place_m=centre_m(step))
