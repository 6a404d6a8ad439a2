"""Fits the judge that tells one stride from a step or two strides, and tabulates the cutting."""

from __future__ import annotations

import sys
import warnings
from pathlib import Path

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.segmentation import cutting
from gaitid_models.acceleration.segmentation.segmenter import JUDGE_PATH
from gaitid_models.samples import Array
from studies.movements import SOURCES, Movement, made_up_walks, read_movements

UNITS = 80


def examples(movements: list[Movement]) -> tuple[Array, Array, Array]:
    """The traits of rhythms in varied recordings, whether each is one stride, and its set."""
    random = np.random.default_rng(0)
    groups: dict[tuple[str, str], list[Movement]] = {}
    for movement in movements:
        activity = movement.activity if movement.stride_s > 0 else "other"
        groups.setdefault((movement.set, activity), []).append(movement)
    seen, right, sets = [], [], []
    for (name, activity), group in groups.items():
        for index in random.integers(len(group), size=1000 if activity == "walking" else 250):
            movement = group[index]
            varied = movement.varied(random, 12)
            raw = varied.at(RATE_HZ).acc_mps2.astype(np.float32)
            for end in random.integers(min(200, len(raw) - 1), len(raw), size=7):
                window = raw[max(0, end - random.integers(170, 700)) : end]
                smooth = cutting.smoothed(window, 0, len(window))
                for period in cutting.rhythms(smooth):
                    error = abs(np.log(period / RATE_HZ / varied.stride_s))
                    if not 0.15 < error < 0.3:
                        seen.append(cutting.traits(window, smooth, len(window), period))
                        right.append(error <= 0.15)
                        sets.append(name)
    return np.array(seen), np.array(right), np.array(sets)


def fit(seen: Array, right: Array) -> Array:
    """The judge, as `cutting` reads it."""
    mean, spread = seen.mean(axis=0), seen.std(axis=0)
    network = MLPClassifier(
        (UNITS,), alpha=0.01, batch_size=512, learning_rate_init=0.004, max_iter=40, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit(((seen - mean) / spread).astype(np.float32), right)
    weights = network.coefs_[0].T / spread
    units = np.column_stack([weights, network.intercepts_[0] - weights @ mean, network.coefs_[1]])
    constant = np.r_[np.zeros(cutting.TRAITS), 1, network.intercepts_[1]]
    return np.vstack([units, constant]).astype(np.float32)


if __name__ == "__main__":
    everything = [m for name in SOURCES for m in read_movements(Path(sys.argv[1]), name)]
    everything += made_up_walks()
    np.savez(JUDGE_PATH, units=fit(*examples(everything)[:2]))
