"""A perceptron with one hidden layer, trained by scikit-learn and kept as plain arrays."""

from __future__ import annotations

import warnings
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State

# Chosen by hand.
MAX_ITERATIONS = 150
NARROW_DECAY, WIDE_DECAY = 0.05, 1.0  # Weight decay for a few measurements, and for binary inputs.
OUTPUT_GAIN = 1.5  # Before the squashing to between -1 and 1.


class Inputs(NamedTuple):
    """Training vectors in the basis of their principal components: `(x - mean) @ basis`."""

    mean: Array
    basis: Array
    rows: Array
    decay: float


def prepare(vectors: Array, *, standardise: bool, components: int = 0) -> Inputs:
    """Centre vectors, in which NaN stands for the mean, and turn them to their principal axes.

    With `components` 0 every axis along which they vary is kept. That loses nothing, and trains
    much faster, since there are far fewer walks than inputs.
    """
    known = ~np.isnan(vectors)
    mean = np.nansum(vectors, axis=0) / np.maximum(known.sum(axis=0), 1)
    centred = np.where(known, vectors - mean, 0.0)
    spread = centred.std(axis=0) if standardise else np.ones(len(mean))
    scale = np.where(spread > 1e-9, 1 / np.maximum(spread, 1e-9), 0.0)
    _, sizes, axes = np.linalg.svd(centred * scale, full_matrices=False)
    rank = max(int((sizes > 1e-6).sum()), 1)
    basis = scale[:, None] * axes[: min(components or rank, rank)].T
    return Inputs(mean, basis, centred @ basis, NARROW_DECAY if standardise else WIDE_DECAY)


def train(inputs: Inputs, labels: Array, people: int, hidden: int, seed: int = 0) -> State:
    """Fit sigmoid units by least squares to outputs of 1 for the person and -1 for others."""
    from sklearn.exceptions import ConvergenceWarning
    from sklearn.neural_network import MLPRegressor

    targets = 2.0 * np.eye(people)[labels] - 1
    net = MLPRegressor(
        hidden_layer_sizes=(hidden,),
        activation="logistic",
        solver="lbfgs",
        alpha=inputs.decay,
        max_iter=MAX_ITERATIONS,
        random_state=seed,
    )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        net.fit(inputs.rows, targets if people > 1 else targets[:, 0])
    return {
        "mean": inputs.mean.astype("f4"),
        "hidden_weights": (inputs.basis @ net.coefs_[0]).astype("f4"),
        "hidden_bias": net.intercepts_[0],
        "output_weights": net.coefs_[1],
        "output_bias": net.intercepts_[1],
    }


def outputs(net: State, vectors: Array) -> Array:
    """Each person's output, from -1 to 1."""
    centred = np.nan_to_num(vectors - net["mean"]).astype("f4")
    hidden = 0.5 + 0.5 * np.tanh((centred @ net["hidden_weights"] + net["hidden_bias"]) / 2)
    raw = hidden @ net["output_weights"] + net["output_bias"]
    # Squashed rather than clipped, so that no two people tie.
    return np.tanh(OUTPUT_GAIN * raw)
