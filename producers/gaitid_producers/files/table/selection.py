"""What `--columns` picks, and which rows count where sensors take turns in one table."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import compress, islice
from operator import ne
from typing import NamedTuple

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.finding import holding_gravity
from gaitid_producers.columns.headings import Quantity, fold, is_processed, quantity_of
from gaitid_producers.columns.position import neighbours
from gaitid_producers.files.errors import NeedsFlags, listed
from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.numbers import MISSING
from gaitid_producers.files.table.rows import is_value

_WHO = re.compile(
    r"(?:sensor|device|imu|node|user|subject|person|participant|body|skeleton|track)(?:id|name|type|no)?"
)
_MAYBE_WHO = re.compile(r"id|type|name|tag|mac|address|source|channel|position|location|side|foot")
_MAX_SENSORS = 32
_STRAY_ROWS = 20
_SAMPLE_ROWS = 4_000
_SAMPLE_CELLS = 2_000_000
_LOOK_ROWS = 2_000
_LOOK_BLOCKS = 200
_LOOK_COLUMNS = 40
_MIN_JUMP_MPS2 = 1.0


class RowFilter(NamedTuple):
    column: int
    value: str


class Selection(NamedTuple):
    time: int | None
    axes: tuple[int, ...]
    filters: list[RowFilter]


def select(grid: Grid, items: Sequence[str]) -> Selection:
    """Read `--columns`: [TIME,]X,Y,Z and any number of COLUMN=VALUE."""
    texts = {heading.text for heading in grid.headings}
    pairs = [item.split("=", 1) for item in items if "=" in item and item not in texts]
    filters = [RowFilter(_column(grid, name), value.strip().casefold()) for name, value in pairs]
    columns = [_column(grid, item) for item in items if "=" not in item or item in texts]
    if len(columns) not in (0, 3, 4) or len(set(columns)) < len(columns):
        raise GaitidError("--columns needs three different columns, or four: give [TIME,]X,Y,Z.")
    return Selection(columns[0] if len(columns) == 4 else None, tuple(columns[-3:]), filters)


def filtered(grid: Grid, filters: Sequence[RowFilter]) -> Iterator[RowBlock]:
    for block in grid.blocks():
        for column, value in filters:
            cells = block.column(column)
            wanted = {cell for cell in set(cells) if cell.strip().casefold() == value}
            block = block.where(np.fromiter(map(wanted.__contains__, cells), bool, len(cells)))
        if len(block):
            yield block


def first_rows(grid: Grid, filters: Sequence[RowFilter] = ()) -> RowBlock:
    """The first few thousand rows, from which everything is worked out."""
    blocks, rows = [], 0
    for block in filtered(grid, filters):
        blocks.append(block.where(~block.ragged))
        rows += len(block)
        if rows >= _SAMPLE_ROWS or rows * grid.width >= _SAMPLE_CELLS:
            break
    if not any(map(len, blocks)):
        raise GaitidError(f"{grid.name} has no complete row: export it again.")
    return RowBlock.join(blocks)


def of_one_wearer(grid: Grid, filters: Sequence[RowFilter]) -> Iterator[RowBlock]:
    """The filtered rows, unless another sensor or person takes over further down."""
    seen: dict[int, Counter[str]] = {
        column: Counter()
        for column, heading in enumerate(grid.headings)
        if _WHO.fullmatch(heading.key)
    }
    for block in filtered(grid, filters):
        for column, counts in list(seen.items()):
            cells = compress(block.column(column), ~block.ragged)
            counts.update(cell.strip().casefold() for cell in cells)
            values = [value for value, rows in counts.items() if value and rows > _STRAY_ROWS]
            if len(counts) > _MAX_SENSORS:
                del seen[column]
            elif len(values) > 1:
                raise _several(grid, filters, column, values)
        yield block


def pick_sensor(grid: Grid, given: Sequence[RowFilter]) -> list[RowFilter]:
    """The user's filters, and one for each further column that says whose row it is."""
    filters = list(given)
    block = next(filtered(grid, filters), None)
    if block is None:
        asked = " and ".join(f"{grid.label(column)}={value}" for column, value in given)
        raise GaitidError(f"{grid.name} has no rows with {asked or 'data'}: check --columns.")
    for column in range(grid.width):
        if all(column != done.column for done in filters) and (
            value := _wanted_value(grid, filters, block, column)
        ):
            filters.append(RowFilter(column, value.casefold()))
            block = next(filtered(grid, filters))
    return filters


def _wanted_value(grid: Grid, filters: list[RowFilter], block: RowBlock, column: int) -> str | None:
    """The cell that marks the rows to read, if the column tells sensors apart."""
    key, middle = (
        grid.headings[column].key,
        block.cells[len(block) // 2 * grid.width + column].strip(),
    )
    worded = middle.lower() not in MISSING and not is_value(middle)
    in_turn = False
    if worded or _WHO.fullmatch(key) or _MAYBE_WHO.fullmatch(key):
        cells = list(filter(None, map(str.strip, compress(block.column(column), ~block.ragged))))
        values = list(dict.fromkeys(cells))
        if not 0 < len(values) <= _MAX_SENSORS:
            return None
        if worded and (choice := _accelerometer(grid, filters, column, values)):
            return choice
        if sum(rows > 3 for rows in Counter(map(str.casefold, cells)).values()) < 2:
            return None
        if _WHO.fullmatch(key):
            raise _several(grid, filters, column, values)
        in_turn = sum(map(ne, cells[:_LOOK_ROWS], cells[1:])) > 0.2 * min(len(block), _LOOK_ROWS)
    elif column >= _LOOK_COLUMNS:
        return None
    parted = in_turn or _parts_the_readings(block, column)
    return _with_gravity(grid, filters, block, column) if parted else None


def check_one_sensor(name: str, values: Array) -> None:
    """Refuse readings that are far more like the next but one or two than like the next."""
    if len(values) > 50:
        steps = [np.median(np.abs(values[lag:] - values[:-lag]).sum(axis=1)) for lag in (1, 2, 3)]
        if min(steps[1:]) < 0.3 * steps[0] and steps[0] > _MIN_JUMP_MPS2:
            raise GaitidError(
                f"The rows of {name} come from several sensors in turn, and no column says from "
                "which: export one sensor, or add a column that names it."
            )


def _parts_the_readings(block: RowBlock, column: int) -> bool:
    """Whether rows follow on from the last with the same cell here, and not from the row above."""
    cells = block.column(column)[:_LOOK_ROWS]
    if not 1 < len(set(cells)) <= _MAX_SENSORS or (block.numbers(column) % 1 > 0).any():
        return False
    last: dict[str, int] = {}
    returns: dict[str, list[tuple[int, int]]] = {}
    for row, cell in enumerate(cells):
        if last.get(cell, row - 1) != row - 1:
            returns.setdefault(cell, []).append((row, last[cell]))
        last[cell] = row
    values = block.matrix([c for c in range(min(block.width, _LOOK_COLUMNS)) if c != column] or [0])

    def follows_on(rows: Array, earlier: Array) -> bool:
        own, above = (np.median(np.abs(values[rows] - values[at]), 0) for at in (earlier, rows - 1))
        return int(np.sum((own > 0) & (above > 1.5 * own))) >= 2

    # It must hold for every value: a column that marks each step comes back to the same pose too.
    often = [np.array(pairs).T for pairs in returns.values() if len(pairs) >= 8]
    return len(often) > 1 and all(follows_on(*pairs) for pairs in often)


def _with_gravity(grid: Grid, filters: list[RowFilter], block: RowBlock, column: int) -> str:
    """Of the sensors that a column tells apart, the only one whose rows hold gravity."""
    cells = np.char.strip(block.column(column))
    rows = block.matrix(range(min(block.width, _LOOK_COLUMNS)))
    rows[:, column : column + 1] = np.nan
    values = [str(value) for value in dict.fromkeys(cells[~block.ragged]) if value]
    heavy = [
        value
        for value in values
        if holding_gravity(neighbours(grid.headings, own := rows[cells == value]), own, None)
    ]
    if len(heavy) != 1:
        raise _several(grid, filters, column, [*heavy, *(v for v in values if v not in heavy)])
    return heavy[0]


def _accelerometer(
    grid: Grid, filters: list[RowFilter], column: int, values: list[str]
) -> str | None:
    """The value that marks the accelerometer's rows, if the column names kinds of sensor."""
    kinds = [_kind(value, values) for value in values]
    if all(kind in (Quantity.OTHER, Quantity.GRAVITY) for kind in kinds):
        # A table sorted by sensor may bring the accelerometer later.
        for block in islice(filtered(grid, filters), _LOOK_BLOCKS):
            later = dict.fromkeys(cell.strip() for cell in block.column(column))
            values = list(dict.fromkeys([*values, *later]))[:_MAX_SENSORS]
        kinds = [_kind(value, values) for value in values]
        if not {Quantity.ACCELERATION, Quantity.LINEAR} & set(kinds):
            raise GaitidError(
                f"{grid.name} has rows of {listed(values)} but none of an accelerometer: export "
                "the accelerometer too."
            )
    elif Quantity.UNNAMED in kinds and not {Quantity.OTHER, Quantity.GRAVITY} & set(kinds):
        named = _WHO.fullmatch(key := grid.headings[column].key) or _MAYBE_WHO.fullmatch(key)
        if key and not named:
            return None  # labels of what the wearer did, such as "accelerating"
    ranks = {
        value.casefold(): ("total" not in fold(value), kind is Quantity.LINEAR, is_processed(value))
        for value, kind in zip(values, kinds, strict=True)
        if kind in (Quantity.ACCELERATION, Quantity.LINEAR)
    }
    best = [value for value, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        raise _several(grid, filters, column, best)
    return best[0] if best else None


def _kind(value: str, values: list[str]) -> Quantity:
    if {"a", "g"} <= {other.casefold() for other in values} and len(value) == 1:
        return Quantity.ACCELERATION if value in "aA" else Quantity.OTHER
    return quantity_of(value[:100])


def _several(
    grid: Grid, filters: Sequence[RowFilter], column: int, values: list[str]
) -> NeedsFlags:
    pairs = [*filters, RowFilter(column, values[0][:40])]
    example = ",".join(f"{grid.label(pair.column)}={pair.value}" for pair in pairs)
    return NeedsFlags(
        f"{grid.name} mixes rows of several sensors or people (column {grid.label(column)!r} has "
        f"{listed(values)})",
        f'the one to read, such as --columns "{example}"',
    )


def _column(grid: Grid, item: str) -> int:
    item, headings = item.strip(), grid.headings
    if re.fullmatch(r"[0-9]{1,9}", item):
        if 1 <= int(item) <= grid.width:
            return int(item) - 1
        raise GaitidError(
            f"{grid.name} has no column {item}: --columns counts from 1 to {grid.width}."
        )
    key = fold(item).replace(" ", "")
    for found in (
        [column for column, heading in enumerate(headings) if heading.text == item],
        [c for c, heading in enumerate(headings) if fold(heading.text).replace(" ", "") == key],
        [column for column, heading in enumerate(headings) if heading.key == key],
    ):
        if len(found) == 1:
            return found[0]
        if found and key:
            numbers = ", ".join(str(column + 1) for column in found[:6])
            raise GaitidError(
                f"{grid.name} has several columns called {item!r}: give --columns one of the "
                f"numbers {numbers}."
            )
    texts = {heading.text.casefold(): heading.text for heading in headings if heading.text}
    close = difflib.get_close_matches(item.casefold()[:200], texts, 1, 0.5)
    hint = f"did you mean {texts[close[0]]!r}?" if close else "give --columns numbers from 1."
    raise GaitidError(f"{grid.name} has no column {item!r} for --columns: {hint}")
