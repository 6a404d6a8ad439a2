"""Accelerometers worked out from motion capture, for the placements that no recording has.

They show the segmenter what else a walk can look like. No figure is measured on them.
"""

from __future__ import annotations

import functools
from pathlib import Path

import numpy as np
from scipy.signal import bilinear, lfilter, savgol_filter

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.core.samples import Array
from studies.fitting import Labelled, read_set
from studies.movements import Movement

PLACEMENTS = {
    "foot": ("{}_FM2", "{}_FCC", "{}_FM5"),
    "ankle": ("{}_FAL", "{}_FAX", "{}_TAM"),
    "hand": ("{}_HM2", "{}_UHE", "{}_HM5"),
    "wrist": ("{}_RSP", "{}_UOA", "{}_UHE"),
    "upper arm": ("{}_HLE", "{}_SAE", "{}_HME"),
    "back": ("{}_SIA", "CV7", "SJN"),
}
"""The marker that the sensor sits on, and two more on the same part of the body."""

_SAMPLES, _REPEATS = 12 * RATE_HZ, 4


@functools.cache
def virtual_walks(data: Path) -> list[Movement]:
    random, walks = np.random.default_rng(0), []
    for capture in read_set(data, "full-body"):
        period = _period(capture)
        for placement, markers in PLACEMENTS.items():
            for side in "LR" * _REPEATS:
                felt = _felt(*(_track(capture, marker.format(side)) for marker in markers))
                if not np.isfinite(felt).all():
                    continue
                first = (len(felt) - period) // 2
                acc = _repeated(felt[first : first + period + 1], random)
                time_s, name = np.arange(_SAMPLES) / RATE_HZ, f"virtual {placement}"
                walk = Movement(name, capture.person, "walking", time_s, acc, period / RATE_HZ)
                walks.append(walk.uneven(random))
    return walks


def _track(capture: Labelled, marker: str) -> Array:
    if marker not in capture.layout.markers:
        return np.full((len(capture.samples), 3), np.nan)
    column = 3 * capture.layout.markers.index(marker)
    return capture.samples.values[:, column : column + 3].astype(float)


def _period(capture: Labelled) -> int:
    """The lag at which the feet stand as they did."""
    apart = _track(capture, "L_FCC") - _track(capture, "R_FCC")
    lags = range(70, min(140, len(apart) - 12))
    return min(lags, key=lambda lag: np.square(apart[lag:] - apart[:-lag]).mean())


def _felt(at: Array, along: Array, beside: Array) -> Array:
    """Acceleration and gravity on the axes of a part of the body. Z is up."""
    axes = [along - at, np.cross(along - at, beside - at)]
    frame = np.stack([*axes, np.cross(*axes)], axis=1)
    frame /= np.linalg.norm(frame, axis=2, keepdims=True)
    acc = savgol_filter(at, 7, 3, deriv=2, delta=1 / RATE_HZ, axis=0, mode="nearest")
    return np.einsum("tij,tj->ti", frame, acc + np.array([0, 0, 9.81]))


def _repeated(stride: Array, random: np.random.Generator) -> Array:
    """One stride over and over, on a strap that rings after an impact."""
    closed = stride - np.linspace(0, 1, len(stride))[:, None] * (stride[-1] - stride[0])
    mean = closed.mean(axis=0)
    ring, damping = 2 * np.pi * random.uniform(10, 35), random.uniform(0.1, 0.6)
    strap = bilinear([2 * damping * ring, ring**2], [1, 2 * damping * ring, ring**2], RATE_HZ)
    return mean + lfilter(*strap, np.resize(closed[:-1] - mean, (_SAMPLES, 3)), axis=0)
