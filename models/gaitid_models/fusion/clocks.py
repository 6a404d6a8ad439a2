"""How far two sensors' clocks differ, as learned from the walks that both saw."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.fusion import kernels
from gaitid_models.fusion.synchrony import MAX_OFFSET_S, Alignment

_STEP_S = 0.025
_OFFSETS_S = np.arange(-MAX_OFFSET_S, MAX_OFFSET_S + _STEP_S / 2, _STEP_S)
_FORGETTING = 0.1  # Clocks drift and are set.


def _bell(mean_s: float, spread_s: float) -> Array:
    """A normal density over the offsets, by the second."""
    density: Array = np.exp(-0.5 * ((_OFFSETS_S - mean_s) / spread_s) ** 2)
    return density / (spread_s * np.sqrt(2 * np.pi))


UNKNOWN_OFFSET = (0.6 * _bell(0, 0.05) + 0.3 * _bell(0, 1.0) + 0.1 * _bell(0, 3.0)) * _STEP_S
"""The probability of each offset. Most sensors are stamped by one host, or by hosts with NTP."""


def weigh(belief: Array, fits: Sequence[Alignment]) -> tuple[float, Array]:
    """The likelihood ratio of one walker against two, and the belief in each offset afterwards."""
    ratios = kernels.bells(_OFFSETS_S, np.array([tuple(fit) for fit in fits]).reshape(-1, 3))
    after = belief * (1 + ratios)
    learned = (1 - _FORGETTING) / after.sum() * after + _FORGETTING * UNKNOWN_OFFSET
    return float(belief @ ratios), learned
