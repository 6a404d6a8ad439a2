"""The method's fitted numbers. `python -m studies.markers DATA` writes their two files."""

from __future__ import annotations

import functools
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.markers.kinematic.body import BodyWeights
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.laboratory import LabWeights

NUMBERS = Path(__file__).with_name("parameters.json")
COVARIANCES = Path(__file__).with_name("covariances.npz")


@dataclass(frozen=True)
class KinematicParameters:
    thresholds: Thresholds
    laboratory: LabWeights
    body: BodyWeights


@functools.cache
def parameters() -> KinematicParameters:
    return msgspec.json.decode(NUMBERS.read_bytes(), type=KinematicParameters)


@functools.cache
def body_space() -> BodySpace:
    with np.load(COVARIANCES) as stored:
        return BodySpace(**stored)
