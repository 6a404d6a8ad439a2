"""The numbers that `python -m studies.wearables` fits. docs/methods/wearables.md says on what."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from gaitid_models.acceleration.stride_match.bispectrum import Population
from gaitid_models.acceleration.stride_match.scoring import TERMS
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array

NUMBERS = Path(__file__).with_name("parameters.json")
POPULATIONS = Path(__file__).with_name("populations.npz")


class Weights(msgspec.Struct, frozen=True):
    """How terms become scores. The dicts are by the names in `scoring.TERMS`.

    A runner-up above `cohort_level` lowers every score. Before a walk's end, scores are lowered by
    up to `early_name` times `scoring.luck`, or raised by up to `early_unknown`.
    """

    naming: dict[str, float]
    ruling_out: dict[str, float]
    cohort_level: float
    early_name: float
    early_unknown: float

    def arrays(self) -> Array:
        """(2, `TERMS`): the weights for naming, then those for ruling out."""
        return np.array([[sum_[term] for term in TERMS] for sum_ in (self.naming, self.ruling_out)])


class Numbers(msgspec.Struct, frozen=True):
    """`weights` are for a signal without gravity, and then for one with it.

    Hardly any enrolment that was fitted on has a root mean square outside `familiar_rms_mps2`.
    """

    weights: tuple[Weights, Weights]
    thresholds: Thresholds
    familiar_rms_mps2: tuple[float, float]


class Parameters(NamedTuple):
    numbers: Numbers
    populations: tuple[Population, Population]

    def ship(self) -> None:
        NUMBERS.write_bytes(msgspec.json.format(msgspec.json.encode(self.numbers)) + b"\n")
        centres, commons = zip(*self.populations, strict=True)
        np.savez(POPULATIONS, centres=centres, commons=commons)


@functools.cache
def shipped() -> Parameters:
    with np.load(POPULATIONS) as arrays:
        free, upright = map(Population, arrays["centres"], arrays["commons"])
    return Parameters(msgspec.json.decode(NUMBERS.read_bytes(), type=Numbers), (free, upright))
