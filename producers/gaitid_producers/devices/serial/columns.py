"""Which numbers of a line are the acceleration and the counter, and in what unit.

Labels decide where there are any, and otherwise gravity does, by the rules that files follow too.
Whatever stays ambiguous is asked for, not guessed.
"""

from __future__ import annotations

import itertools
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.columns.finding import holding_gravity
from gaitid_producers.columns.gravity import measure_magnitudes
from gaitid_producers.columns.headings import (
    ACCELERATIONS,
    Heading,
    Quantity,
    Triple,
    find_triples,
    names_counter,
    names_time,
    parse_heading,
    quantity_of,
)
from gaitid_producers.columns.position import Axes, counts_up, neighbours
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.units import MPS2, PRESETS, G, Unit, find_unit, parse_unit

# The units of other sensors, as `parse_line` leaves them.
_OTHER_UNIT = re.compile(r"(?:rad|deg|m) s\b|(?:rad|deg|dps|ut)\b")


class UnclearLines(Exception):
    """The lines so far do not settle the format. The message says what would."""


class LineColumns(NamedTuple):
    """Positions count a line's numbers from 0."""

    axes: Axes
    counter: int | None
    unit: Unit


def choose_columns(labels: Sequence[str], rows: Array, settings: SerialSettings) -> LineColumns:
    """`labels` is the shape of the lines whose numbers are `rows`."""
    count, headings = rows.shape[1], _headings(labels)
    named = [_position(column, labels, count) for column in settings.columns]
    unit = parse_unit(settings.unit) if settings.unit else None
    axes = tuple(named[-3:]) or _find_axes(labels, rows, unit)
    timed = [names_time(heading) or names_counter(heading) for heading in headings]
    counters = [
        column
        for column in range(count)
        if column not in axes
        and (column in (0, 1, count - 1) or timed[column])
        and counts_up(rows[:, column])
    ]
    if len(named) == 4:
        if not counts_up(rows[:, named[0]]):
            raise UnclearLines(f"column {settings.columns[0]} does not count up; correct --columns")
        counters = named[:1]
    values = rows[:, list(axes)]
    # The finest counter, should there be both a line number and a time.
    counter = max(counters, key=lambda c: len(np.unique(np.diff(rows[:, c]))), default=None)
    return LineColumns(
        axes, counter, unit or _labelled_unit(labels, axes, values) or _unit_of(values)
    )


def is_other_sensor(labels: Sequence[str]) -> bool:
    if triples := find_triples(_headings(labels)):
        return not _possible(triples)
    text = " ".join(labels)
    return quantity_of(text) in (Quantity.OTHER, Quantity.GRAVITY) or bool(
        _OTHER_UNIT.match(labels[-1])
    )


def names_axes(labels: Sequence[str]) -> bool:
    return bool(_possible(find_triples(_headings(labels))))


def _possible(triples: list[Triple]) -> list[Triple]:
    """Those that are called acceleration, or else those that are called nothing else."""
    named = [triple for triple in triples if triple.quantity in ACCELERATIONS]
    return named or [triple for triple in triples if triple.quantity is Quantity.UNNAMED]


def _headings(labels: Sequence[str]) -> list[Heading]:
    """The words between a line's numbers, as a table would head those numbers."""
    texts: list[str] = []
    sensor, until = "", 0
    for at, (label, after) in enumerate(itertools.pairwise(labels)):
        *before, own = _OTHER_UNIT.sub("", label, count=1).split() or [""]
        before = [word for word in before if not (at and find_unit(word))]
        bare = own in ("x", "y", "z")
        if before and (bare or quantity_of(" ".join(before)) is not Quantity.UNNAMED):
            sensor, until = " ".join(before), at + 3
        other = bare and _OTHER_UNIT.match(after)
        texts.append(f"{sensor if at < until else ''} {own}{' (rad)' if other else ''}".strip())
    for at, label in enumerate(labels[:-3]):
        # One sensor's name before three numbers.
        three = not any(labels[at + 1 : at + 3]) and (labels[at + 3] or at + 4 == len(labels))
        if three and quantity_of(label) is not Quantity.UNNAMED:
            texts[at : at + 3] = [f"{axis} {label}" for axis in "xyz"]
    return [parse_heading(text) for text in texts]


def _find_axes(labels: Sequence[str], rows: Array, unit: Unit | None) -> Axes:
    if is_other_sensor(labels):
        raise UnclearLines(
            "they are not an accelerometer's; print its x, y and z, or give --columns"
        )
    triples = _possible(find_triples(_headings(labels)))
    blank = [parse_heading("")] * rows.shape[1]
    misfits = {triple.columns: 0.0 for triple in triples} or neighbours(blank, rows)
    found = holding_gravity(misfits, rows, unit, counts=True) or list(misfits)
    if len(found) == 1 or triples and triples[0].quantity in ACCELERATIONS:
        return found[0]
    raise UnclearLines(
        f"it is unclear which of their {rows.shape[1]} numbers are the acceleration; name them "
        "with --columns X,Y,Z, counting from 1"
    )


def _position(column: int | str, labels: Sequence[str], count: int) -> int:
    name = str(column).strip().lower()
    if name.isdecimal() and len(name) < 5:
        found = [int(name) - 1] if 0 < int(name) <= count else []
    else:
        found = [i for i in range(count) if name == labels[i] or name in labels[i].split()]
    if not found:
        raise UnclearLines(f"they have {count} numbers and no column {column}; correct --columns")
    return found[0]


def _shows_gravity(values: Array, unit: Unit) -> bool:
    found = measure_magnitudes(unit.to_mps2(values))
    return found is not None and found.holds_gravity(MPS2)


def _labelled_unit(labels: Sequence[str], axes: Axes, values: Array) -> Unit | None:
    """A unit written beside the axes. A "g" can be a gyroscope's, so gravity must bear it out."""
    words = re.split(r"[ _]", " ".join(labels[min(axes) : max(axes) + 2]))
    units = (unit for word in words if (unit := find_unit(word)))
    return next((unit for unit in units if unit != G or _shows_gravity(values, G)), None)


def _unit_of(values: Array) -> Unit:
    for unit in (G, MPS2):
        if _shows_gravity(values, unit):
            return unit
    middle = np.median(values, axis=0)
    if middle.min() > max(50.0, 0.5 * middle.max()):
        # All three axes far from zero: an analogue sensor's offset, which could pass for gravity.
        known = _shows_gravity(values, PRESETS["adxl330"])
        raise UnclearLines(
            "they look like an analogue sensor's raw counts; give --unit "
            + ("adxl330 if it is an ADXL330" if known else "as COUNTS/g@ZERO, such as 68/g@338")
        )
    if (found := measure_magnitudes(values)) and (counts := found.counts_at_rest()):
        return counts
    large = np.linalg.norm(middle) > 30
    raise UnclearLines(
        "their unit is unclear; keep the sensor still for a moment, or give --unit: "
        + ("adxl345, or counts per g such as 16384/g" if large else "g or m/s2")
    )
