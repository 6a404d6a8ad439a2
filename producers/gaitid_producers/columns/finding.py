"""Finds the accelerometer among columns that do not say which they are: it holds gravity."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.columns.gravity import Magnitudes, measure_magnitudes
from gaitid_producers.columns.position import Axes
from gaitid_producers.units import MPS2, Unit

# Of two runs of columns, the one that fits better by this much is the sensor.
_CLEAR_MISFIT = 0.3
_MAX_COMPARED = 24


def holding_gravity(
    misfits: Mapping[Axes, float], rows: Array, unit: Unit | None, *, counts: bool = False
) -> list[Axes]:
    """The candidates that plainly hold gravity; more than one if nothing tells them apart.

    `misfits` is as `position.neighbours` gives it. Without a `unit`, gravity is looked for in g and
    m/s², and with `counts` also at the usual scales of raw counts.
    """
    measured: dict[Axes, Magnitudes] = {}
    for axes in misfits:
        values = rows[:, list(axes)]
        if (found := measure_magnitudes(unit.to_mps2(values) if unit else values)) is not None:
            measured[axes] = found
    # In raw counts a gyroscope's bias can pass for gravity, but it is the smaller of the two.
    largest = max((found.steady for found in measured.values()), default=0.0)

    def holds(found: Magnitudes) -> bool:
        if unit:
            return found.holds_gravity(MPS2, strictly=True)
        counted = counts and found.steady > 0.7 * largest and found.counts_at_rest()
        return bool(counted or found.unit_by_gravity(strictly=True))

    heavy = [axes for axes, found in measured.items() if holds(found) and not found.fixed_length]
    heavy = [axes for axes in heavy if measured[axes].shaky] or heavy
    best = min((misfits[axes] for axes in heavy), default=0.0)
    return [axes for axes in heavy if misfits[axes] < best + _CLEAR_MISFIT]


def keep_their_distances(rows: Array, points: Sequence[Axes]) -> bool:
    """Whether most of three or more points move, and yet stay as far from another, as on a limb."""
    if len(points) < 3:
        return False
    places = np.stack([rows[::4, axes] for axes in points[:_MAX_COMPARED]], axis=1)
    places = places[:, np.isfinite(places).all(axis=2).mean(axis=0) > 0.5]
    places = places[np.isfinite(places).all(axis=(1, 2))]
    if len(places) < 5 or places.shape[1] < 3:
        return False
    distances = np.linalg.norm(places[:, :, None] - places[:, None], axis=3)
    travel = np.linalg.norm(places.std(axis=0), axis=1)
    rigid = distances.std(axis=0) < 0.15 * np.minimum(distances.mean(axis=0), travel)
    return bool(rigid.any(axis=1).mean() > 0.5)
