"""The cubic support vector machine of Sun and Yuao 2012, sections 2.2.3 and 4.3."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State

_SMALLEST_SCORE = 1e-3
"""Keeps the logarithm of a perfect match finite."""


def log_scores(scores: Array) -> Array:
    return np.log(np.maximum(scores, _SMALLEST_SCORE))


def balance(genuine: Array, impostor: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Equally many trials of each class: the larger is thinned at random."""
    count = min(len(genuine), len(impostor))
    return rng.permutation(genuine)[:count], rng.permutation(impostor)[:count]


def train(genuine: Array, impostor: Array) -> State:
    """Fit the machine to trials of (trials, scores), and return it as plain arrays.

    The paper names the kernel's degree and nothing else. Here the inputs are the standardised
    logarithms of the scores, the kernel is (1 + u·v / scores)³, and C is 1.
    """
    from sklearn import config_context
    from sklearn.svm import SVC

    inputs = log_scores(np.concatenate([genuine, impostor]))
    mean, spread = inputs.mean(axis=0), np.maximum(inputs.std(axis=0), 1e-6)
    labels = np.repeat([1, -1], [len(genuine), len(impostor)])
    machine = SVC(kernel="poly", degree=3, gamma=1 / inputs.shape[1], coef0=1.0, random_state=0)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        machine.fit((inputs - mean) / spread, labels)
    return {
        "low": inputs.min(axis=0),
        "high": inputs.max(axis=0),
        "mean": mean,
        "spread": spread,
        "vectors": machine.support_vectors_,
        "weights": np.array(machine.dual_coef_[0]),
        "bias": float(machine.intercept_[0]),
    }


def output(machine: State, trials: Array) -> Array:
    """The machine's output for (trials, scores); positive is the paper's "same person".

    A cubic swings wildly beyond its training data, so inputs are held to the range trained on.
    """
    inputs = np.clip(log_scores(trials), machine["low"], machine["high"])
    inputs = (inputs - machine["mean"]) / machine["spread"]
    base = 1 + inputs @ machine["vectors"].T / inputs.shape[1]
    values: Array = (base * base * base) @ machine["weights"] + machine["bias"]
    return values
