"""Fits the segmenter's two networks, on all recordings or with some held out."""

from __future__ import annotations

import functools
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.segmentation import activity, segmenter
from gaitid_models.acceleration.segmentation.cutting.period_classifier import (
    FEATURES,
    period_features,
)
from gaitid_models.acceleration.segmentation.cutting.periods import candidate_periods
from gaitid_models.acceleration.segmentation.cutting.similarity import smoothed
from gaitid_models.core.samples import ACCELERATION, Array
from gaitid_models.core.strides import StrideFound
from gaitid_models.recognition.recognizer import segment
from studies.movements import (
    ALL_SOURCES,
    GATE_SOURCES,
    OTHER,
    SIMULATED,
    SOURCES,
    Movement,
    grouped,
    made_up_walks,
    read_movements,
)
from studies.perceptron import fit_layers
from studies.provenance import record_provenance
from studies.virtual_sensors import virtual_walks

CACHE = Path(__file__).parents[1] / "build" / "segmenter"
"""Held-out fits. Delete it when the segmenter or the fitting changes."""

SHIP = "python -m studies.activities DATA --ship"
SIMULATED_TOO = "Also fitted on simulated walks."

LABELS = ("walking", "stairs", "jogging", OTHER)  # In the order of the network's outputs.

# The activity network's examples. Chosen by hand.
PIECES = {"walking": 500, "stairs": 800, "jogging": 250}  # How many are drawn from each set.
MORE_PIECES = {"wrist": 2, "short-wrist": 2, SIMULATED: 6}  # These sets give a multiple of that.
UNEVEN_SHARE = 0.35  # So many pieces are made uneven, or all that is would be taken for stairs.
SHORT_WALK_WEIGHT = 2.0  # Short walks indoors are unlike the rest, and most like a home's.
OTHER_WEIGHT = 0.8  # Other movement then has an eighth of the weight of all locomotion.

SOURCE_FOLDS = (
    ("WISDM", "Har-Lab"),
    ("Santos", "MotionSense", "NCSU"),
    ("SisFall", "UMAFall", "McGill"),
    ("Matey-Sanz", "Barshan", "SelfBACK"),
    ("Parker", "Casale", "Brajdic"),
)


class Examples(NamedTuple):
    features: Array
    labels: Array
    weights: Array
    origins: Array

    def without(self, held_out: tuple[str, ...]) -> Examples:
        kept = ~np.isin(self.origins, held_out).any(axis=1)
        return Examples(*(column[kept] for column in self))


def ship_period_classifier(data: Path) -> None:
    """It moves the cuts, so the activity network and the matcher must be refitted after it."""
    path = segmenter.PERIOD_CLASSIFIER_PATH
    np.savez(path, units=_fit_period_classifier(_rhythms(data)))
    record_provenance(path, f"{SHIP} period-classifier", data, SOURCES, SIMULATED_TOO)


def ship_activity_network(data: Path) -> None:
    path, sets = activity.NETWORK_PATH, [*ALL_SOURCES, "full-body"]
    np.savez(path, *_fit_network(_cycles(data)))
    record_provenance(path, f"{SHIP} activity-network", data, sets, SIMULATED_TOO)


@contextmanager
def fitted_without(data: Path, held_out: tuple[str, ...]) -> Iterator[None]:
    """Put in force the networks fitted without these values of `Movement.origin`."""
    path = CACHE / f"without {' '.join(held_out)}.npz"
    if not path.exists():
        classifier = _fit_period_classifier(_rhythms(data).without(held_out))
        layers = _fit_network(_cycles(data).without(held_out))
        CACHE.mkdir(parents=True, exist_ok=True)
        np.savez(path, classifier, *layers)
    classifier, *layers = (np.ascontiguousarray(array, float) for array in np.load(path).values())
    with (
        patch.object(segmenter, "PERIOD_CLASSIFIER", classifier),
        patch.object(activity, "NETWORK", layers),
    ):
        yield


def segmenter_without(data: Path, source: str) -> AbstractContextManager[None]:
    """Put in force networks that never saw `source`, nor the others of its fold."""
    return fitted_without(data, next(fold for fold in SOURCE_FOLDS if source in fold))


def strides_found(movement: Movement) -> list[StrideFound]:
    return [e for e in segment(ACCELERATION, [movement.samples]) if isinstance(e, StrideFound)]


@functools.cache
def real_movements(data: Path) -> list[Movement]:
    return [movement for name in SOURCES for movement in read_movements(data, name)]


@functools.cache
def gate_movements(data: Path) -> list[Movement]:
    return [movement for name in GATE_SOURCES for movement in read_movements(data, name)]


@functools.cache
def _rhythms(data: Path) -> Examples:
    """The features of each period found in varied pieces, labelled by whether it is one stride."""
    random, rows = np.random.default_rng(0), []
    for (_, label), group in grouped(real_movements(data) + made_up_walks()).items():
        for index in random.integers(len(group), size=1000 if label == "walking" else 250):
            piece = group[index].varied(random, 12)
            raw = piece.at(RATE_HZ).acc_mps2.astype(np.float32)
            for end in random.integers(min(200, len(raw) - 1), len(raw), size=7):
                window = raw[max(0, end - random.integers(170, 700)) : end]
                smooth = smoothed(window, 0, len(window))
                for period in candidate_periods(smooth):
                    error = abs(np.log(period / RATE_HZ / piece.stride_s))
                    if not 0.15 < error < 0.3:
                        features = period_features(window, smooth, len(window), period)
                        rows.append((features, error <= 0.15, 1.0, piece.origin))
    return Examples(*map(np.array, zip(*rows, strict=True)))


@functools.cache
def _cycles(data: Path) -> Examples:
    """The features of every cycle that is cut from varied pieces, labelled by activity."""
    random, rows = np.random.default_rng(0), []
    movements = real_movements(data) + made_up_walks() + virtual_walks(data) + gate_movements(data)
    with patch.object(activity.ActivityGate, "take", lambda _, stride: [StrideFound(stride)]):
        for (name, label), group in grouped(movements).items():
            pieces = PIECES.get(label, 0) * MORE_PIECES.get(name, 1) or 12 * len(group)
            weight = OTHER_WEIGHT if label == OTHER else 1.0
            weight = SHORT_WALK_WEIGHT if name.startswith("short") else weight
            for index in random.integers(len(group), size=pieces):
                piece = group[index].varied(random, 30 if label == OTHER else 12)
                if name in ALL_SOURCES and label != OTHER and random.random() < UNEVEN_SHARE:
                    piece = piece.uneven(random)
                before, labelled = activity.NO_STRIDE, (LABELS.index(label), weight, piece.origin)
                for event in strides_found(piece):
                    features, before = activity.stride_features(event.stride, before)
                    rows.append((features.astype(np.float32), *labelled))
    return Examples(*map(np.array, zip(*rows, strict=True)))


def _fit_period_classifier(rhythms: Examples) -> Array:
    """The weights, laid out as `stride_log_odds` reads them."""
    hidden, output = fit_layers(*rhythms[:3], (80,), alpha=0.01, rate=0.004, epochs=40)
    units = np.column_stack([hidden.T, output[:-1]])
    constant = np.r_[np.zeros(FEATURES), 1, output[-1]]
    return np.ascontiguousarray(np.vstack([units, constant]), np.float32)


def _fit_network(cycles: Examples) -> list[Array]:
    return fit_layers(*cycles[:3], (96, 32), alpha=0.5, rate=0.002, epochs=14)
