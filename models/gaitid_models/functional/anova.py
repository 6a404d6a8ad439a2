"""One-way functional ANOVA with the permutation Fmax test, and Scheffé's pairs: equations 5, 6."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.samples import Array

_CHUNK_CELLS = 2_000_000
"""Permutations are worked out in chunks of about so many numbers, to bound the memory."""


@dataclass(frozen=True)
class Anova:
    """`f` is F(t). Fmax must exceed `critical`, which is infinite with too few permutations."""

    f: Array
    critical: float
    p_value: float

    @property
    def f_max(self) -> float:
        return float(self.f.max())

    @property
    def rejected(self) -> bool:
        return self.f_max > self.critical


def group_means(curves: Array, groups: Array) -> Array:
    members = np.equal.outer(np.arange(groups.max() + 1), groups)
    means: Array = members @ curves / members.sum(axis=1, keepdims=True)
    return means


def pointwise_f(curves: Array, groups: Array) -> Array:
    f: Array = _f(curves - curves.mean(axis=0), groups[None])[0]
    return f


def fmax_test(
    curves: Array, groups: Array, permutations: int = 1000, alpha: float = 0.05, seed: int = 0
) -> Anova:
    """Test whether all groups have one mean curve.

    The observed labelling counts among the permutations, so the level is exact.
    """
    centred = curves - curves.mean(axis=0)
    f = pointwise_f(curves, groups)
    rng = np.random.default_rng(seed)
    chunk = max(1, _CHUNK_CELLS // ((groups.max() + 1) * max(curves.shape)))
    maxima = []
    for done in range(0, permutations, chunk):
        labels = rng.permuted(np.tile(groups, (min(chunk, permutations - done), 1)), axis=1)
        maxima.append(_f(centred, labels).max(axis=1))
    # A relabelling that only renames the groups ties with the observed one, rounding aside.
    null = np.sort(np.concatenate(maxima))[::-1] * (1 + 1e-9)
    rank = math.floor(alpha * (permutations + 1) + 1e-9)
    critical = float(null[rank - 1]) if rank else math.inf
    return Anova(f, critical, (1 + int((null >= f.max()).sum())) / (permutations + 1))


def scheffe(curves: Array, groups: Array, critical: float) -> Array:
    """For each two groups, whether their means differ anywhere in the cycle."""
    means, sizes = group_means(curves, groups), np.bincount(groups)
    variance = ((curves - means[groups]) ** 2).sum(axis=0) / (len(curves) - len(sizes))
    if not math.isfinite(critical):
        return np.zeros((len(sizes), len(sizes)), bool)
    bound = (len(sizes) - 1) * critical * variance
    rows = [
        ((mean - means) ** 2 > np.outer(1 / size + 1 / sizes, bound)).any(axis=1)
        for mean, size in zip(means, sizes, strict=True)
    ]
    return np.array(rows)


def _f(centred: Array, labels: Array) -> Array:
    """F(t) for each row of labels. Every group sum of every row comes from one matrix product."""
    sizes = np.bincount(labels[0])
    count, groups = len(centred), len(sizes)
    weights = np.zeros((len(labels), groups, count))
    weights[np.arange(len(labels))[:, None], labels, np.arange(count)] = sizes[labels] ** -0.5
    sums = (weights.reshape(-1, count) @ centred).reshape(len(labels), groups, -1)
    between = np.einsum("pgt,pgt->pt", sums, sums)
    total = (centred**2).sum(axis=0)
    within = np.maximum(total - between, 1e-12 * total + 1e-300)
    f: Array = between / (groups - 1) / (within / (count - groups))
    return f
