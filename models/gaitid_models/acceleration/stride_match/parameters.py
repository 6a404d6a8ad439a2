"""The numbers that `python -m studies.wearables` fits. docs/methods/wearables.md says on what."""

from __future__ import annotations

import functools
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np

from gaitid_models.acceleration.stride_match.bispectrum import Population
from gaitid_models.acceleration.stride_match.scoring import COMPARED, TERMS
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array

NUMBERS = Path(__file__).with_name("parameters.json")
POPULATIONS = Path(__file__).with_name("populations.npz")


class Weights(msgspec.Struct, frozen=True):
    """How measurements become scores; `scoring` explains each, and names the dicts' keys."""

    noise_share: float
    pace_width: float
    usual: dict[str, float]
    naming: dict[str, float]
    ruling_out: dict[str, float]
    early_name: float
    early_unknown: float

    def arrays(self) -> tuple[Array, Array]:
        """`usual`, and the two sums' weights, as `scoring` takes them."""
        sums = [(self.naming[term], self.ruling_out[term]) for term in TERMS]
        return np.array([self.usual[term] for term in COMPARED]), np.array(sums)


class Numbers(msgspec.Struct, frozen=True):
    """`weights` are for a signal without gravity, and then for one with it."""

    weights: tuple[Weights, Weights]
    thresholds: Thresholds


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
