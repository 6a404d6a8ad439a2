"""Which three columns are the accelerometer's."""

from __future__ import annotations

import os
from dataclasses import replace

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.finding import holding_gravity
from gaitid_producers.columns.gravity import includes, measure_magnitudes
from gaitid_producers.columns.headings import (
    ACCELERATIONS,
    Quantity,
    Triple,
    describe,
    find_triples,
    is_processed,
    names_other_sensor,
    quantity_of,
)
from gaitid_producers.columns.position import MAX_COLUMNS, neighbours
from gaitid_producers.files.acceleration import sensor_logger
from gaitid_producers.files.acceleration.scale import ScaledAxes, find_scale, measured
from gaitid_producers.files.errors import COLUMNS, UNIT, NeedsFlags, listed
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.units import MPS2, G, Unit

_MAX_TRIPLES = 300


def find_signal(
    grid: Grid, sample: RowBlock, given: tuple[int, ...], unit: Unit | None, sensor: str
) -> ScaledAxes:
    """`given` and `unit` are the user's; `sensor` is what a sensor-type column calls the rows."""
    triples = find_triples(grid.headings)[:_MAX_TRIPLES]
    triples = [sensor_logger.with_facts(grid, triple) for triple in triples]
    if given:
        return _given(grid, sample, triples, given, unit, sensor)
    named = [triple for triple in triples if triple.quantity in ACCELERATIONS]
    bare = [triple for triple in triples if triple.quantity is Quantity.UNNAMED]
    if triples and not named and not bare:
        raise _not_acceleration(grid, _holds(grid, triples[0]))
    if not named:
        return _unnamed(grid, sample, bare, unit, sensor)
    filled = [triple for triple in named if measure_magnitudes(sample.matrix(triple.columns))]
    signals, troubles = [], []
    for triple in [*(filled or named), *(triple for triple in bare if triple.stem in ("", "axis"))]:
        try:
            signals.append(find_scale(grid, sample, _with_gravity(sample, triple, triples), unit))
        except GaitidError as error:
            troubles.append(error)
    signals = [s for s in signals if s.gravity or s.triple.quantity in ACCELERATIONS]
    if not signals:
        raise troubles[0]
    return _only(grid, sample, signals)


def _with_gravity(sample: RowBlock, triple: Triple, triples: list[Triple]) -> ScaledAxes:
    """A gravity-free triple, with the file's one set of gravity columns to add back."""
    gravities = [other for other in triples if other.quantity is Quantity.GRAVITY]
    if len(gravities) == 1 and triple.quantity in ACCELERATIONS:
        values, gravity = sample.matrix(triple.columns), sample.matrix(gravities[0].columns)
        pull = measure_magnitudes(gravity)
        unit = pull and next((u for u in (MPS2, G) if pull.holds_gravity(u, strictly=True)), None)
        if unit and not includes((triple.unit or unit).to_mps2(values), unit.to_mps2(gravity)):
            return ScaledAxes(triple, added=gravities[0].columns, added_unit=unit)
    return ScaledAxes(triple)


def _only(grid: Grid, sample: RowBlock, signals: list[ScaledAxes]) -> ScaledAxes:
    """The best of the signals, unless another is as good and differs."""

    def rank(signal: ScaledAxes) -> tuple[bool, ...]:
        stem, quantity = signal.triple.stem, signal.triple.quantity
        lesser = quantity is Quantity.UNNAMED, quantity is Quantity.LINEAR
        return not signal.gravity, is_processed(stem), bool(signal.added), *lesser

    top = min(map(rank, signals))
    best, *rivals = [signal for signal in signals if rank(signal) == top]
    chosen = grid.label(*best.triple.columns)
    for rival in rivals:
        if not _one_movement(best.read(sample), rival.read(sample)):
            named = best.triple.quantity in ACCELERATIONS
            raise NeedsFlags(
                f"{grid.name} has more than one set of columns that could be the accelerometer "
                f"({chosen} and {grid.label(*rival.triple.columns)})",
                f'the one to read, such as --columns "{chosen}"' if named else COLUMNS,
            )
    if len(signals) > 1:
        why = "which hold gravity" if best.gravity else "the least processed"
        note = f"Of {len(signals)} sets of columns, read {chosen}, {why}; --columns overrides that."
        return replace(best, notes=(note, *best.notes))
    return best


def _one_movement(ours: Array, theirs: Array) -> bool:
    """Whether two accelerometers sit in one device, however their axes lie."""
    if np.allclose(ours, theirs, 0.02, 0.05, equal_nan=True):
        return True
    # Each may have rows of its own, with the other's cells empty.
    one, other = np.linalg.norm([ours, theirs], axis=2)
    rows, filled = np.flatnonzero(np.isfinite(one)), np.flatnonzero(np.isfinite(other))
    if min(len(rows), len(filled)) <= 20:
        return False
    return bool(np.corrcoef(one[rows], np.interp(rows, filled, other[filled]))[0, 1] > 0.95)


def _given(
    grid: Grid,
    sample: RowBlock,
    triples: list[Triple],
    columns: tuple[int, ...],
    unit: Unit | None,
    sensor: str,
) -> ScaledAxes:
    stem = os.path.commonprefix([grid.headings[column].name for column in columns]).strip()
    known = (t._replace(columns=columns) for t in triples if set(t.columns) == set(columns))
    triple = next(known, None) or describe(grid.headings, columns, stem)
    levels = measured(grid, sample, columns)
    if triple.quantity is Quantity.OTHER:
        spelled_out = names_other_sensor(triple.stem) or grid.headings[columns[0]].other_unit
        if spelled_out or unit is None and not levels.unit_by_gravity(strictly=True):
            raise _not_acceleration(grid, _holds(grid, triple))
    if triple.quantity not in ACCELERATIONS:
        context = _context(grid, sensor)
        if context in ACCELERATIONS or levels.has_offset:
            triple = triple._replace(
                quantity=context if context in ACCELERATIONS else Quantity.ACCELERATION
            )
    return find_scale(grid, sample, ScaledAxes(triple), unit)


def _unnamed(
    grid: Grid, sample: RowBlock, triples: list[Triple], unit: Unit | None, sensor: str
) -> ScaledAxes:
    """Of unnamed triples, or of all columns by their places, those with gravity in them."""
    context = _context(grid, sensor)
    width = max((max(triple.columns) + 1 for triple in triples), default=MAX_COLUMNS)
    rows = sample.matrix(range(min(width, grid.width)))
    misfits = {triple.columns: 0.0 for triple in triples} or neighbours(grid.headings, rows)
    if not triples and not misfits:
        has = f" (it has {listed([h.text for h in grid.headings])})" if grid.header.named else ""
        raise GaitidError(
            f"{grid.name} has no three columns for x, y and z{has}: export all three axes, or give "
            f"{COLUMNS}."
        )
    triples = triples or [Triple(columns) for columns in misfits]
    filled = [(t, found) for t in triples if (found := measure_magnitudes(rows[:, t.columns]))]
    filled = filled or [(triples[0], measured(grid, sample, triples[0].columns))]
    with_gravity = holding_gravity(misfits, rows, unit)
    heavy = [triple for triple in triples if triple.columns in with_gravity]
    if len(filled) == 1 and context in (Quantity.OTHER, Quantity.GRAVITY):
        levels = filled[0][1]
        moving = levels.sway > 0.1 * levels.steady and levels.high > 1.05 * levels.median
        if not (heavy and (moving or context is Quantity.OTHER and levels.steady > 5)):
            raise _not_acceleration(grid, f"by its title it holds {context.value}")
    if heavy:
        signals = [find_scale(grid, sample, ScaledAxes(triple), unit) for triple in heavy]
        return _only(grid, sample, signals)
    if all(levels.fixed_length for _, levels in filled):
        raise _not_acceleration(grid, "its vector never changes length, as with gravity alone")
    if unit is not None and len(filled) > 1:
        filled = [pair for pair in filled if pair[1].median * unit.scale_mps2 < 30]
    if len(filled) != 1:
        header = "headings that name x, y and z" if grid.header.named else "header"
        cause = f"{grid.name} has no {header}, and no three of its columns clearly hold gravity"
        if triples[0].stem or grid.headings[triples[0].columns[0]].key == "x":
            cause = f"{grid.name} does not say which of its x, y and z are the accelerometer's"
        raise NeedsFlags(cause, COLUMNS, *([] if unit else [UNIT]))
    triple = filled[0][0]
    if context in ACCELERATIONS:
        triple = triple._replace(quantity=context)
    return find_scale(grid, sample, ScaledAxes(triple), unit)


def _context(grid: Grid, sensor: str) -> Quantity:
    """What the row's sensor type, the member's or sheet's name, or the title says that it holds."""
    for text in (sensor, sensor_logger.table_name(grid), grid.header.title):
        quantity = quantity_of(text)
        if quantity in ACCELERATIONS and names_other_sensor(text):
            return Quantity.UNNAMED
        if quantity is not Quantity.UNNAMED:
            return quantity
    return Quantity.UNNAMED


def _holds(grid: Grid, triple: Triple) -> str:
    return f"{grid.label(*triple.columns)} hold {triple.quantity.value}"


def _not_acceleration(grid: Grid, why: str) -> GaitidError:
    return GaitidError(
        f"{grid.name} has no acceleration ({why}): export the accelerometer, or name its columns "
        "with --columns."
    )
