"""The method's fitted numbers. `python -m studies.floor DATA` fits them and writes their file."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import msgspec

from gaitid_models.core.method import Thresholds
from gaitid_models.floor.footstep.scoring import FootstepWeights

NUMBERS = Path(__file__).with_name("parameters.json")


@dataclass(frozen=True)
class FootstepParameters:
    thresholds: Thresholds
    weights: FootstepWeights


@functools.cache
def parameters() -> FootstepParameters:
    return msgspec.json.decode(NUMBERS.read_bytes(), type=FootstepParameters)
