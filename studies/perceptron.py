"""Fits a small perceptron, to be run without scikit-learn."""

from __future__ import annotations

import warnings

import numpy as np
from sklearn.exceptions import ConvergenceWarning
from sklearn.neural_network import MLPClassifier

from gaitid_models.core.samples import Array


def fit_layers(
    features: Array,
    labels: Array,
    weights: Array,
    units: tuple[int, ...],
    *,
    alpha: float,
    rate: float,
    epochs: int,
) -> list[Array]:
    """The layers, each with its biases as the last row. The first takes unscaled features."""
    mean, spread = features.mean(axis=0), features.std(axis=0)
    scaled = ((features - mean) / spread).astype(np.float32)
    network = MLPClassifier(
        units, alpha=alpha, batch_size=512, learning_rate_init=rate, max_iter=epochs, random_state=0
    )
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        network.fit(scaled, labels, sample_weight=weights.astype(np.float32))
        # A last, slower pass takes out the noise that the final steps leave.
        network.set_params(warm_start=True, learning_rate_init=rate / 8, max_iter=2)
        network.fit(scaled, labels, sample_weight=weights.astype(np.float32))
    layers = [np.vstack(pair) for pair in zip(network.coefs_, network.intercepts_, strict=True)]
    layers[0][:-1] /= spread[:, None]
    layers[0][-1] -= mean @ layers[0][:-1]
    return layers
