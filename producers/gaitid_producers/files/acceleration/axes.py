"""Which three columns are the accelerometer's."""

from __future__ import annotations

import os

import numpy as np

from gaitid_models.errors import GaitidError
from gaitid_producers.columns.gravity import Magnitudes, measure_magnitudes
from gaitid_producers.columns.headings import (
    Quantity,
    Triple,
    describe,
    find_triples,
    is_processed,
    names_other_sensor,
    quantity_of,
)
from gaitid_producers.files.acceleration.scale import ScaledAxes, find_scale, labels_of
from gaitid_producers.files.needs_flags import COLUMNS, UNIT, NeedsFlags
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.time.columns import names_counter, names_time
from gaitid_producers.files.time.time_base import measure_steps
from gaitid_producers.units import Unit

_NAMED = (Quantity.ACCELERATION, Quantity.LINEAR)
_MAX_TRIPLES = 300


def find_signal(
    grid: Grid, sample: RowBlock, given: tuple[int, ...], unit: Unit | None, sensor: str
) -> ScaledAxes:
    """`given` and `unit` are the user's; `sensor` is what a sensor-type column calls the rows."""
    triples = find_triples(grid.headings)[:_MAX_TRIPLES]
    if given:
        return _given(grid, sample, triples, given, unit, sensor)
    if not triples:
        return _unnamed(grid, sample, _by_position(grid, sample), unit, sensor)
    named = [triple for triple in triples if triple.quantity in _NAMED]
    bare = [triple for triple in triples if triple.quantity is Quantity.UNNAMED]
    if not named and not bare:
        raise _not_acceleration(grid, _holds(grid, triples[0]))
    filled = [triple for triple in named if measure_magnitudes(sample.matrix(triple.columns))]
    if named and not filled:
        raise _no_numbers(grid, named[0].columns)
    if not named:
        return _unnamed(grid, sample, bare, unit, sensor)
    signals, troubles = [], []
    for triple in [*filled, *(triple for triple in bare if triple.stem in ("", "axis"))]:
        try:
            signals.append(find_scale(grid, sample, _with_gravity(sample, triple, triples), unit))
        except GaitidError as error:
            troubles.append(error)
    signals = [s for s in signals if s.gravity or s.triple.quantity in _NAMED]
    if not signals:
        raise troubles[0]
    return _only(grid, sample, signals)


def _with_gravity(sample: RowBlock, triple: Triple, triples: list[Triple]) -> ScaledAxes:
    """A gravity-free triple, with the file's one set of gravity columns to add back."""
    gravities = [other for other in triples if other.quantity is Quantity.GRAVITY]
    if len(gravities) == 1 and triple.quantity in _NAMED:
        own = measure_magnitudes(sample.matrix(triple.columns))
        pull = measure_magnitudes(sample.matrix(gravities[0].columns))
        unit = pull and pull.unit_by_gravity(strictly=True)
        if own and unit and not own.holds_gravity(triple.unit or unit) and own.steady < 5:
            return ScaledAxes(triple, added=gravities[0].columns, added_unit=unit)
    return ScaledAxes(triple)


def _only(grid: Grid, sample: RowBlock, signals: list[ScaledAxes]) -> ScaledAxes:
    """The best of the signals, unless another is as good and differs."""

    def rank(signal: ScaledAxes) -> tuple[bool, ...]:
        stem, unnamed = signal.triple.stem, signal.triple.quantity is Quantity.UNNAMED
        return not signal.gravity, is_processed(stem), bool(signal.added), unnamed

    top = min(map(rank, signals))
    best, *rivals = [signal for signal in signals if rank(signal) == top]
    for rival in rivals:
        if not np.allclose(best.read(sample), rival.read(sample), 0.02, 0.05, equal_nan=True):
            raise NeedsFlags(
                f"{grid.name} has more than one set of columns that could be the accelerometer "
                f"({labels_of(grid, best.triple.columns)} and "
                f"{labels_of(grid, rival.triple.columns)})",
                f'the one to read, such as --columns "{labels_of(grid, best.triple.columns)}"',
            )
    return best


def _given(
    grid: Grid,
    sample: RowBlock,
    triples: list[Triple],
    columns: tuple[int, ...],
    unit: Unit | None,
    sensor: str,
) -> ScaledAxes:
    stem = os.path.commonprefix([grid.headings[column].name for column in columns]).strip()
    known = (triple.stem for triple in triples if set(triple.columns) == set(columns))
    triple = describe(grid.headings, columns, next(known, stem))
    levels = measure_magnitudes(sample.matrix(columns))
    if levels is None:
        raise _no_numbers(grid, columns)
    if triple.quantity is Quantity.OTHER:
        spelled_out = names_other_sensor(triple.stem) or grid.headings[columns[0]].other_unit
        if spelled_out or unit is None and not levels.unit_by_gravity(strictly=True):
            raise _not_acceleration(grid, _holds(grid, triple))
    if triple.quantity not in _NAMED:
        context = _context(grid, sensor)
        if context in _NAMED or levels.has_offset:
            triple = triple._replace(quantity=context if context in _NAMED else _NAMED[0])
    return find_scale(grid, sample, ScaledAxes(triple), unit)


def _unnamed(
    grid: Grid, sample: RowBlock, triples: list[Triple], unit: Unit | None, sensor: str
) -> ScaledAxes:
    """Among columns that do not say what they hold, those with gravity in them."""
    context = _context(grid, sensor)
    measured = [
        (t, found) for t in triples if (found := measure_magnitudes(sample.matrix(t.columns)))
    ]
    if not measured:
        if triples and grid.header.named:
            raise _no_numbers(grid, triples[0].columns)
        raise _no_axes(grid)
    heavy = [triple for triple, levels in measured if _has_gravity(levels, unit)]
    if len(measured) == 1 and context in (Quantity.OTHER, Quantity.GRAVITY):
        levels = measured[0][1]
        moving = levels.sway > 0.1 * levels.steady and levels.high > 1.05 * levels.median
        if not (heavy and (moving or context is Quantity.OTHER and levels.steady > 5)):
            raise _not_acceleration(grid, f"by its title it holds {context.value}")
    if heavy:
        signals = [find_scale(grid, sample, ScaledAxes(triple), unit) for triple in heavy]
        return _only(grid, sample, signals)
    if any(levels.fixed_length for _, levels in measured):
        raise _not_acceleration(grid, "its vector never changes length, as with gravity alone")
    if unit is not None and len(measured) > 1:
        measured = [pair for pair in measured if pair[1].median * unit.scale_mps2 < 30]
    if len(measured) != 1:
        header = "headings that name x, y and z" if grid.header.named else "header"
        cause = f"{grid.name} has no {header}, and no three of its columns clearly hold gravity"
        if triples[0].stem or grid.headings[triples[0].columns[0]].key == "x":
            cause = f"{grid.name} does not say which of its x, y and z are the accelerometer's"
        raise NeedsFlags(cause, COLUMNS, *([] if unit else [UNIT]))
    triple = measured[0][0]
    if context in _NAMED:
        triple = triple._replace(quantity=context)
    return find_scale(grid, sample, ScaledAxes(triple), unit)


def _has_gravity(levels: Magnitudes, unit: Unit | None) -> bool:
    if levels.fixed_length:
        return False
    if unit is None:
        return levels.unit_by_gravity(strictly=True) is not None
    return not unit.zero and levels.holds_gravity(unit, strictly=True)


def _context(grid: Grid, sensor: str) -> Quantity:
    """What the row's sensor type, the member's or sheet's name, or the title says that it holds."""
    for text in (sensor, grid.table.source.label, grid.header.title):
        quantity = quantity_of(text)
        if quantity in _NAMED and names_other_sensor(text):
            return Quantity.UNNAMED
        if quantity is not Quantity.UNNAMED:
            return quantity
    return Quantity.UNNAMED


def _by_position(grid: Grid, sample: RowBlock) -> list[Triple]:
    """Runs of columns that are numbers of one sort and no clock, in threes."""
    runs: list[list[int]] = []
    last, still = None, set()
    for column, heading in enumerate(grid.headings[: 3 * _MAX_TRIPLES]):
        values = sample.numbers(column)
        values = values[np.isfinite(values)]
        steps = measure_steps(values)
        clock = steps and len(values) > 8 and steps.against < 0.02 and steps.tied < 0.5
        dated = len(values) and 1e8 < values.min() < 1.1 * values.max()
        other = heading.other_unit or quantity_of(heading.name) is Quantity.OTHER
        if not len(values) or clock or dated or other or names_time(heading):
            last = None
        elif not names_counter(heading):
            sort = bool((values % 1).any())
            # An axis that never moves shows no sort of its own.
            if last is None or sort != last and steps is not None:
                runs.append([])
                last = sort
            runs[-1].append(column)
            if steps is None:
                still.add(column)
    moving = [[column for column in run if column not in still] for run in runs]
    runs = moving if any(len(run) >= 3 for run in moving) else runs
    if sum(map(len, runs)) == 3:
        runs = [[column for run in runs for column in run]]
    starts = ((run, range(0, len(run) - 2, 1 if len(run) % 3 else 3)) for run in runs)
    return [Triple(tuple(run[at : at + 3])) for run, places in starts for at in places]


def _holds(grid: Grid, triple: Triple) -> str:
    return f"{labels_of(grid, triple.columns)} hold {triple.quantity.value}"


def _not_acceleration(grid: Grid, why: str) -> GaitidError:
    return GaitidError(
        f"{grid.name} has no acceleration ({why}): export the accelerometer, or name its columns "
        "with --columns."
    )


def _no_numbers(grid: Grid, columns: tuple[int, ...]) -> GaitidError:
    return GaitidError(
        f"{grid.name} has no row with numbers in all of {labels_of(grid, columns)}: export all "
        "three axes, or name others with --columns."
    )


def _no_axes(grid: Grid) -> GaitidError:
    texts = [heading.text[:30] for heading in grid.headings if heading.text]
    has = f" (it has {', '.join(texts[:8])}{', ...' * (len(texts) > 8)})" if texts else ""
    return GaitidError(
        f"{grid.name} has no three columns for x, y and z{has}: export all three axes, or give "
        f"{COLUMNS}."
    )
