"""Fits the step counter's network by gradient descent, in the shape that `counting` runs."""

from __future__ import annotations

import numpy as np
from scipy.special import expit

from gaitid_models.acceleration.steps.counting import (
    DILATIONS,
    INPUTS,
    OUTPUTS,
    REACH_TICKS,
    TICK_HZ,
    WIDTH,
)
from gaitid_models.core.samples import Array

BATCH = 8
LEARNING_RATE, WEIGHT_DECAY = 4e-3, 0.03
PHASE_WEIGHT, RATE_WEIGHT = 2.0, 3.0  # Of their squared errors, beside the log loss of stepping.

Layer = list[Array]
"""Weights (inputs, units) and biases."""


def fit(inputs: Array, steps: Array, stepping: Array, passes: int, seed: int = 0) -> Array:
    """AdamW on what `scenes` gives. Returns the network's rows."""
    random = np.random.default_rng(seed)
    shapes = [(3 * INPUTS, WIDTH), *[(3 * WIDTH, WIDTH)] * len(DILATIONS), (WIDTH, OUTPUTS)]
    layers = [
        [random.normal(0, 0.7 * rows**-0.5, (rows, units)).astype("f"), np.zeros(units, "f")]
        for rows, units in shapes
    ]
    numbers = [array for layer in layers for array in layer]
    means, squares = ([np.zeros_like(array) for array in numbers] for _ in range(2))
    padded = np.pad(inputs, ((0, 0), (REACH_TICKS, REACH_TICKS), (0, 0)))
    order = np.concatenate([random.permutation(len(inputs)) for _ in range(passes)])
    batches = order[: len(order) // BATCH * BATCH].reshape(-1, BATCH)
    for done, batch in enumerate(batches, 1):
        slopes = _slopes(layers, padded[batch], steps[batch], stepping[batch])
        rate = LEARNING_RATE * min(done / 200, 1 - done / len(batches))
        for array, slope, mean, square in zip(numbers, slopes, means, squares, strict=True):
            mean += 0.1 * (slope - mean)
            square += max(0.005, 1 / done) * (slope**2 - square)
            array -= rate * (mean / (np.sqrt(square) + 1e-8) + WEIGHT_DECAY * array)
    return _rows(layers)


def _slopes(layers: list[Layer], inputs: Array, steps: Array, stepping: Array) -> list[Array]:
    """The loss's gradient for each array of `layers`. Values are (ticks, scenes, units)."""
    values, kept = np.ascontiguousarray(inputs.swapaxes(0, 1)), []
    for depth, dilation in enumerate((1, *DILATIONS)):
        weights, biases = layers[depth]
        taps = _taps(values, dilation)
        drive = sum(_flat(tap) @ part for tap, part in zip(taps, np.split(weights, 3), strict=True))
        active = np.maximum(drive + biases, 0).reshape(*taps[1].shape[:2], WIDTH)
        kept.append((values, dilation, active > 0))
        values = taps[1] + active if depth else active
    outputs = _flat(values) @ layers[-1][0] + layers[-1][1]
    known, wanted = ~np.isnan(stepping.T.ravel()), np.nan_to_num(stepping.T.ravel())
    angle, rate_hz = 2 * np.pi * steps.T.ravel(), np.gradient(steps.T, axis=0).ravel() * TICK_HZ
    errors = np.column_stack([
        PHASE_WEIGHT * wanted * (outputs[:, 0] - np.cos(angle)),
        PHASE_WEIGHT * wanted * (outputs[:, 1] - np.sin(angle)),
        RATE_WEIGHT * wanted * np.clip(outputs[:, 2] - rate_hz, -0.3, 0.3),
        known * (expit(outputs[:, 3]) - wanted),
    ]).astype("f") / len(angle)  # fmt: skip
    errors = np.nan_to_num(errors)
    slopes = [_flat(values).T @ errors, errors.sum(axis=0)]
    back = (errors @ layers[-1][0].T).reshape(values.shape)
    for (weights, _), (values, dilation, active) in zip(layers[-2::-1], kept[::-1], strict=True):
        drive = _flat(back * active)
        by_tap = [_flat(tap).T @ drive for tap in _taps(values, dilation)]
        slopes = [np.vstack(by_tap), drive.sum(axis=0), *slopes]
        if values.shape[2] == WIDTH:
            before = np.zeros_like(values)
            before[dilation:-dilation] = back
            for tap, part in zip(_taps(before, dilation), np.split(weights, 3), strict=True):
                tap += (drive @ part.T).reshape(tap.shape)
            back = before
    return slopes


def _taps(values: Array, dilation: int) -> list[Array]:
    return [values[: -2 * dilation], values[dilation:-dilation], values[2 * dilation :]]


def _flat(values: Array) -> Array:
    return values.reshape(-1, values.shape[-1])


def _rows(layers: list[Layer]) -> Array:
    first, *residual, (weights, biases) = layers
    rows = list(first)
    for taps, own_biases in residual:
        rows += [taps.T.reshape(3 * WIDTH, WIDTH), own_biases]
    return np.vstack([*rows, weights.T, np.pad(biases, (0, WIDTH - OUTPUTS))]).astype(np.float32)
