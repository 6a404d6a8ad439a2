"""The households that a fit tries its numbers on, and the statistics that its parts share."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from gaitid_models.core.samples import Array
from studies.fitting import HOME, STRANGER
from studies.wearables.measuring import Measured

HOUSEHOLDS = 24  # Of five, from each set.


@dataclass(frozen=True)
class Home:
    """A set's rows put to some of its `people`. `truth` is the walker's place, or STRANGER."""

    rows: Measured
    people: Array
    truth: Array

    @property
    def size(self) -> int:
        return len(self.people)

    def of(self, values: Array) -> Array:
        """This household's columns of (rows, the set's people)."""
        return np.ascontiguousarray(values[:, self.people])

    def highest(self, values: Array, rows: Array) -> Array:
        """The highest of these rows' values in each walk."""
        best = np.full(self.rows.walk.max() + 1, -np.inf)
        np.maximum.at(best, self.rows.walk[rows], values[rows])
        return best[np.isfinite(best)]


Scored = list[list[tuple[Home, Array]]]
"""For each set, its households with their scores (rows, residents)."""


def homes_of(rows: Measured) -> list[Home]:
    """Households of five, then everybody alone."""
    count, random, homes = len(rows.enrolled), np.random.default_rng(0), []
    drawn = [random.choice(count, HOME, replace=False) for _ in range(HOUSEHOLDS)]
    for people in [*drawn, *np.arange(count)[:, None]]:
        lives_here = rows.walker[:, None] == people
        truth = np.where(lives_here.any(axis=1), lives_here.argmax(axis=1), STRANGER)
        homes.append(Home(rows, people, truth))
    return homes


def mean_level(share: float, sets: Sequence[Array]) -> float:
    """The level that this share of the values exceeds, as a mean over the sets."""
    sets = [values for values in sets if len(values)]
    weights = np.concatenate([np.full(len(values), 1 / len(values)) for values in sets])
    return float(
        np.quantile(np.concatenate(sets), 1 - share, weights=weights, method="inverted_cdf")
    )


def worst_level(share: float, sets: Sequence[Array]) -> float:
    """The level that at most this share of any set's values exceeds."""
    return max(mean_level(share, [values]) for values in sets if len(values))


def regress(pairs: Sequence[Sequence[Array]], false_cost: float, ridge: float) -> Array:
    """A logistic regression on each set's true and false rows, whose last column is a constant."""
    sides = [side for pair in pairs for side in pair]
    x = np.concatenate([side[:, :-1] for side in sides])
    y = np.concatenate([np.full(len(side), n % 2 == 0) for n, side in enumerate(sides)])
    # A set with few of one side does not get to speak for all.
    weights = np.concatenate([np.full(len(side), 1 / (len(side) + 20)) for side in sides])
    weights *= np.where(y, 1 / weights[y].sum(), false_cost / weights[~y].sum())
    spread = x[~y].std(axis=0) + 1e-9
    model = LogisticRegression(C=0.5 / ridge, solver="newton-cholesky").fit(x / spread, y, weights)
    return np.append(model.coef_[0] / spread, model.intercept_)
