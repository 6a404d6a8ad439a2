"""Which neighbouring columns belong to one sensor, where no names say so.

A line of numbers is laid out in threes, one for each sensor, and single values such as a
temperature. A sensor's axes are written alike and are about equally lively, so each way to cut the
line has a cost.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import (
    Heading,
    Quantity,
    names_counter,
    names_time,
    quantity_of,
)

MAX_COLUMNS = 300

# Costs, in powers of ten by which a sensor's axes differ.
_EXPLAINED, _UNEXPLAINED, _STILL_AXIS, _OTHER_SPELLING = 0.1, 0.8, 0.6, 1.0
_MAX_MISFIT = 1.2
_TEMPERATURES = (12, 120)  # in Celsius or Fahrenheit

Axes = tuple[int, ...]


class _Habit(NamedTuple):
    """How a column that moves is written, and the logarithms of its steps and of its spread."""

    decimals: int
    step: float
    spread: float


def counts_up(values: Array) -> bool:
    """Whether a column rises as a clock or a counter does, if with wraps and gaps."""
    steps = np.diff(values)
    usual = np.median(steps) if len(steps) else 0
    return bool(usual > 0 and np.mean((steps > 0) & (steps < 8 * usual)) > 0.8)


def neighbours(headings: Sequence[Heading], rows: Array) -> dict[Axes, float]:
    """The runs of three that can be one sensor's, each with its cost above the best cut's."""
    columns = [values[np.abs(values) < 1e30] for values in rows.T]
    readings = [c for c, values in enumerate(columns) if len(values)]
    if len(readings) > 3 or any(heading.text for heading in headings):
        readings = [c for c in readings if _is_reading(headings[c], columns[c])]
    if len(readings) <= 3:
        return {tuple(readings): 0.0} if len(readings) == 3 else {}
    habits = {column: _habit(columns[column]) for column in readings}
    turns = {c + n for c in readings if _is_quaternion(rows[:, c : c + 4]) for n in range(4)}
    found: dict[Axes, float] = {}
    for usable, group in itertools.groupby(
        range(len(columns)), lambda column: column in habits and column not in turns
    ):
        run = list(group) if usable else []
        alone = [_EXPLAINED if _stands_alone(rows, c, columns[c]) else _UNEXPLAINED for c in run]
        threes = [_unlikeness([habits[c] for c in run[i : i + 3]]) for i in range(len(run) - 2)]
        before, after = _cheapest(alone, threes), _cheapest(alone[::-1], threes[::-1])[::-1]
        for at, cost in enumerate(threes):
            misfit = before[at] + cost + after[at + 3] - before[-1]
            if misfit < _MAX_MISFIT:
                found[tuple(run[at : at + 3])] = misfit
    return found


def _is_reading(heading: Heading, values: Array) -> bool:
    other = heading.other_unit or quantity_of(heading.name) is Quantity.OTHER
    if other or names_time(heading) or names_counter(heading):
        return False
    moves = np.sign(np.diff(values))
    one_way = np.count_nonzero(moves) > 8 and abs(moves.sum()) > 0.96 * np.count_nonzero(moves)
    dated = 1e8 < values.min() < 1.1 * values.max()
    return not (one_way or dated or len(values) > 8 and counts_up(values))


def _is_quaternion(values: Array) -> bool:
    """Four numbers that are 1 long: exactly, or to two decimals while they turn."""
    slack = 0.01 if np.ptp(values, axis=0).max() > 0.1 else 2e-4
    return (
        values.shape[1] == 4 and np.mean(np.abs(np.linalg.norm(values, axis=1) - 1) < slack) > 0.95
    )


def _habit(values: Array) -> _Habit | None:
    if not np.ptp(values):
        return None
    # Beyond a few decimals, writers count significant digits.
    decimals = next((n for n in range(5) if np.allclose(values, values.round(n), 0, 1e-9)), 5)
    return _Habit(decimals, np.log10(np.abs(np.diff(values)).mean()), np.log10(values.std()))


def _stands_alone(rows: Array, column: int, values: Array) -> bool:
    """A constant, a flag, a temperature, or the length of the three before it."""
    low, high = np.percentile(values, [2, 98])
    warm = _TEMPERATURES[0] < low and high < min(1.1 * low, _TEMPERATURES[1])
    length = np.linalg.norm(rows[:, max(0, column - 3) : column], axis=1)
    summed = column >= 3 and np.isclose(length, rows[:, column], 0.002, 0.01).mean() > 0.95
    return bool(low == high or np.isin(values, (0, 1)).all() or warm or summed)


def _unlikeness(habits: list[_Habit | None]) -> float:
    moving = [habit for habit in habits if habit]
    cost = _STILL_AXIS * (len(moving) < 3)
    if moving:
        decimals, steps, spreads = np.array(moving).T
        cost += _OTHER_SPELLING * bool(np.ptp(decimals)) + np.ptp(steps) + np.ptp(spreads) / 3
    return float(cost)


def _cheapest(alone: list[float], threes: list[float]) -> list[float]:
    """The least cost of cutting the first n columns into threes and singles, for each n."""
    costs = [0.0]
    for at, single in enumerate(alone):
        costs.append(min(costs[at] + single, costs[at - 2] + threes[at - 2] if at > 1 else np.inf))
    return costs
