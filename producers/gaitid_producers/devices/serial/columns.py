"""Which numbers of a line are the acceleration and the counter, and in what unit.

Labels decide where there are any. Otherwise gravity does: over a second or two, an accelerometer's
mean is 1 g long, and a gyroscope's is not. Whatever stays ambiguous is asked for, not guessed.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.samples import STANDARD_GRAVITY_MPS2, Array
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.units import MILLI_G, MPS2, PRESETS, G, Unit, find_unit, parse_unit

_COUNTS = (
    MILLI_G,
    PRESETS["adxl345"],
    *(parse_unit(f"{counts}/g") for counts in (2048, 4096, 8192, 16384)),
)
_SENSOR = r"a|ac|acc|accl|accel|acceleration|accelerometer"
_FILLER = r"axis|raw|val|value|out|g|mg|mps2|ms2|\d"
_ACCELERATION_AXIS = re.compile(rf"(?:(?:raw|{_SENSOR})_?)*([xyz])(?:_?(?:{_SENSOR}|{_FILLER}))*")
_OTHER_SENSOR = re.compile(
    r"gyr|rot|ang|magn(?!itude)|\bmag\b|compass|euler|orient|quat|gravity|\brad\b|\bdps\b|\but\b"
    r"|\bdeg s\b"
)
_OTHER_AXIS = re.compile(r"(?:g|gy|gyr[a-z]*|m|mag[a-z]*|w|rot[a-z]*|ang[a-z]*)_?[xyz](?![a-z])")
_TIME = re.compile(r"\b(t|ts|ms|us|n|i|seq|tick\w*|time\w*|millis|micros|count\w*|index|sample)\b")

Axes = tuple[int, ...]


class UnclearLines(Exception):
    """The lines so far do not settle the format. The message says what would."""


class Columns(NamedTuple):
    """Positions count a line's numbers from 0."""

    axes: Axes
    counter: int | None
    unit: Unit


def choose_columns(labels: Sequence[str], rows: Array, settings: SerialSettings) -> Columns:
    """`labels` is the shape of the lines whose numbers are `rows`."""
    count = rows.shape[1]
    named = [_position(column, labels, count) for column in settings.columns]
    axes = tuple(named[-3:]) or _labelled_axes(labels)
    counters = [
        column
        for column in range(count if count > 3 else 0)
        if column not in axes
        and (column in (0, 1, count - 1) or _TIME.search(labels[column]))
        and _counts_up(rows[:, column])
    ]
    if len(named) == 4:
        if not _counts_up(rows[:, named[0]]):
            raise UnclearLines(f"column {settings.columns[0]} does not count up; correct --columns")
        counters = named[:1]
    unit = parse_unit(settings.unit) if settings.unit else None
    if not axes:
        if is_other_sensor(labels):
            raise UnclearLines(
                "they are not an accelerometer's; print its x, y and z, or give --columns"
            )
        counters = counters[: count - 3]
        axes = _axes_by_gravity(rows, [c for c in range(count) if c not in counters], unit)
    values = rows[:, list(axes)]
    # The finest counter, should there be both a line number and a time.
    counter = max(counters, key=lambda c: len(np.unique(np.diff(rows[:, c]))), default=None)
    return Columns(axes, counter, unit or _labelled_unit(labels, axes, values) or _unit_of(values))


def is_other_sensor(labels: Sequence[str]) -> bool:
    text = " ".join(labels)
    return "acc" not in text and bool(_OTHER_SENSOR.search(text) or _OTHER_AXIS.search(text))


def names_axes(labels: Sequence[str]) -> bool:
    return bool(_labelled_axes(labels))


def _position(column: int | str, labels: Sequence[str], count: int) -> int:
    name = str(column).strip().lower()
    if name.isdecimal() and len(name) < 5:
        found = [int(name) - 1] if 0 < int(name) <= count else []
    else:
        found = [i for i in range(count) if name == labels[i] or name in labels[i].split()]
    if not found:
        raise UnclearLines(f"they have {count} numbers and no column {column}; correct --columns")
    return found[0]


def _labelled_axes(labels: Sequence[str]) -> Axes:
    """The first three neighbours that are labelled as an accelerometer's x, y and z."""
    letters = []
    for label in labels[:-1]:
        found = (_ACCELERATION_AXIS.fullmatch(word) for word in reversed(label.split()))
        letters.append(next((match[1] for match in found if match), "-"))
    start = 0
    while start + 3 <= len(letters):
        three = letters[start : start + 3]
        if sorted(three) != ["x", "y", "z"]:
            start += 1
            continue
        # The words after z can begin the next sensor's label, so only a last label counts.
        if not is_other_sensor(labels[start : start + 3 + (start + 3 == len(letters))]):
            return tuple(start + three.index(letter) for letter in "xyz")
        start += 3
    return ()


def _counts_up(values: Array) -> bool:
    steps = np.diff(values)
    usual = np.median(steps)
    return bool(usual > 0 and np.mean((steps > 0) & (steps < 8 * usual)) > 0.8)


def _axes_by_gravity(rows: Array, columns: list[int], unit: Unit | None) -> Axes:
    if len(columns) == 3:
        return tuple(columns)
    starts = {*range(0, len(columns) - 2, 3), len(columns) - 3}
    triples = [tuple(columns[start : start + 3]) for start in sorted(starts)]
    values = {axes: rows[:, list(axes)] for axes in triples}
    # In raw counts a gyroscope's bias can pass for gravity, but it is the smaller of the two.
    largest = max(triples, key=lambda axes: float(np.linalg.norm(np.median(values[axes], axis=0))))
    counted = [
        axes
        for axes in (() if unit else triples)
        if set(axes) & set(largest)
        and not (values[axes] % 1).any()
        and any(_shows_gravity(values[axes], one, True) for one in _COUNTS)
    ]
    for still in (False, True):
        fitting = [
            axes
            for axes in triples
            if axes in counted
            or any(
                _shows_gravity(values[axes], one, still) for one in ([unit] if unit else [G, MPS2])
            )
        ]
        if len(fitting) == 1:
            return fitting[0]
    raise UnclearLines(
        f"it is unclear which of their {rows.shape[1]} numbers are the acceleration; name them "
        "with --columns, such as 1,2,3"
    )


def _shows_gravity(values: Array, unit: Unit, still: bool) -> bool:
    g = unit.to_mps2(values) / STANDARD_GRAVITY_MPS2
    middle = np.median(g, axis=0)
    length = float(np.linalg.norm(middle))
    spread = float(np.median(np.linalg.norm(g - middle, axis=1)))
    if still:
        return 0.85 < length < 1.15 and spread < 0.1
    return 0.65 < length < 1.5 and spread < 0.9 * length


def _labelled_unit(labels: Sequence[str], axes: Axes, values: Array) -> Unit | None:
    """A unit written beside the axes. A "g" can be a gyroscope's, so gravity must bear it out."""
    words = re.split(r"[ _]", " ".join(labels[min(axes) : max(axes) + 2]))
    units = (unit for word in words if (unit := find_unit(word)))
    return next((unit for unit in units if unit != G or _shows_gravity(values, G, False)), None)


def _unit_of(values: Array) -> Unit:
    for unit in (G, MPS2):
        if _shows_gravity(values, unit, still=False):
            return unit
    middle = np.median(values, axis=0)
    length = float(np.linalg.norm(middle))
    if middle.min() > max(50.0, 0.5 * middle.max()):
        # All three axes far from zero: an analogue sensor's offset, which could pass for gravity.
        known = _shows_gravity(values, PRESETS["adxl330"], still=False)
        raise UnclearLines(
            "they look like an analogue sensor's raw counts; give --unit "
            + ("adxl330 if it is an ADXL330" if known else "as COUNTS/g@ZERO, such as 68/g@338")
        )
    for unit in _COUNTS:
        if _shows_gravity(values, unit, still=True):
            return unit
    raise UnclearLines(
        "their unit is unclear; keep the sensor still for a moment, or give --unit: "
        + ("adxl345, or counts per g such as 16384/g" if length > 30 else "g or m/s2")
    )
