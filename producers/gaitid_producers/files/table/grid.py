"""The data rows of a table, a block of columns at a time."""

from __future__ import annotations

import statistics
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, groupby, repeat
from operator import eq

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import (
    fold,
    names_counter,
    names_other_sensor,
    names_time,
    parse_heading,
)
from gaitid_producers.files.recording import Notes, RowCount
from gaitid_producers.files.table.header import Header, find_header, is_data, names_axes
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.rows import SPACES, TextTable
from gaitid_producers.files.table.stamps import is_stamp

_BLOCK_CELLS = 1 << 19
# A table may have this many lines without data, and ten more for each row.
_MAX_IDLE_LINES = 20_000
# Apps repeat a row a few times while another sensor reports; this many is a logger that hangs.
_FROZEN_ROWS = 25


class RowBlock:
    """Rows of one width. `lines` are their numbers; `ragged` marks those cut short or run on."""

    def __init__(self, table: TextTable, width: int, cells: list[str], lines: Array, ragged: Array):
        self.table, self.width, self.cells = table, width, cells
        self.lines, self.ragged = lines, ragged
        self._numbers: dict[int, tuple[Array, list[int]]] = {}

    @classmethod
    def join(cls, blocks: Sequence[RowBlock]) -> RowBlock:
        if len(blocks) == 1:
            return blocks[0]
        cells = list(chain.from_iterable(block.cells for block in blocks))
        lines = np.concatenate([block.lines for block in blocks])
        ragged = np.concatenate([block.ragged for block in blocks])
        return cls(blocks[0].table, blocks[0].width, cells, lines, ragged)

    def __len__(self) -> int:
        return len(self.lines)

    def row(self, index: int) -> list[str]:
        return [cell.strip() for cell in self.cells[index * self.width : (index + 1) * self.width]]

    def column(self, column: int) -> list[str]:
        """The cells, which may have spaces round them."""
        return self.cells[column :: self.width]

    def numbers(self, column: int) -> Array:
        """NaN for missing cells and text."""
        return self._parsed(column)[0]

    def matrix(self, columns: Sequence[int]) -> Array:
        return np.stack([self.numbers(column) for column in columns], axis=1)

    def faulty(self, columns: Sequence[int]) -> Array:
        """Marks the rows that are ragged or have text in one of these columns."""
        marks = self.ragged.copy()
        for column in columns:
            marks[self._parsed(column)[1]] = True
        return marks

    def where(self, keep: Array) -> RowBlock:
        if keep.all():
            return self
        cells = list(compress(self.cells, np.repeat(keep, self.width).tolist()))
        return RowBlock(self.table, self.width, cells, self.lines[keep], self.ragged[keep])

    def _parsed(self, column: int) -> tuple[Array, list[int]]:
        if column not in self._numbers:
            self._numbers[column] = self.table.numbers(self.column(column))
        return self._numbers[column]


class Grid:
    """A table with its header found, or given by a reader that knows the format.

    `notes` are those of the recording in it. A full pass over the blocks adds what was left out.
    """

    def __init__(self, table: TextTable, header: Header | None = None) -> None:
        self.table, self.name = table, table.name
        self.header = header or find_header(table)
        self.headings = self.header.headings
        self.width = len(self.headings)
        self.notes = Notes(table.source.notes)
        self._clocks = [c for c, heading in enumerate(self.headings) if names_time(heading)]
        self._read: Callable[[], Iterator[RowBlock]] | None = None

    def reshaped(self, headings: Sequence[str], read: Callable[[], Iterator[RowBlock]]) -> Grid:
        """The same data under other headings, in the blocks that `read()` makes of this grid's."""
        grid = Grid(self.table, self.header._replace(headings=list(map(parse_heading, headings))))
        grid.notes, grid._read = self.notes, read
        return grid

    def label(self, *columns: int) -> str:
        """What `--columns` would call these columns."""
        texts = [heading.text for heading in self.headings]
        plain = {text for text, count in Counter(texts).items() if count == 1 and "," not in text}
        return ",".join(texts[c] if texts[c] in plain - {""} else str(c + 1) for c in columns)

    def blocks(self) -> Iterator[RowBlock]:
        """The data rows from the first to the last, without captions. No block is empty."""
        small = self.table.fits_in_head and len(self.table.head) * self.width <= 4 * _BLOCK_CELLS
        return iter(self._kept) if small else filter(len, (self._read or self._data)())

    @cached_property
    def _kept(self) -> list[RowBlock]:
        return list(filter(len, (self._read or self._data)()))

    def _data(self) -> Iterator[RowBlock]:
        words, frozen, caption, ended = RowCount(), RowCount(), "", False
        spare = _MAX_IDLE_LINES
        probe: list[int] = []
        for numbers, lines in self._lines():
            block = self._split(numbers, lines)
            # A column of numbers, in which text gives away the rows that are no data.
            probe = probe or [c for c, cell in enumerate(block.row(0)) if is_number(cell)][:1]
            keep = np.ones(len(block), bool)
            for index in np.flatnonzero(block.faulty(probe)):
                line, cells = lines[index], self.table.split(lines[index])
                if is_data(cells):
                    continue
                if ended := names_axes(cells) and self._starts_table(line, caption):
                    self.notes.add(f"Stopped at line {numbers[index]}, where another table starts.")
                    keep[index:] = False
                    break
                keep[index] = any(map(is_number, cells)) and not line.startswith(("#", "//"))
                caption = "" if keep[index] else line[:200]
                if caption and not line.startswith(("#", "//")):
                    words.add(block.lines[index : index + 1])
            block = block.where(keep)
            spare += 11 * int(np.sum(~block.ragged)) - len(lines)
            if spare < 0:
                raise GaitidError(
                    f"By line {numbers[-1]}, {self.name} has far more text than rows of numbers: "
                    "export the samples alone."
                )
            repeated = self._frozen(block)
            frozen.add(block.lines[repeated])
            yield block.where(~repeated)
            if ended:
                break
        self.notes.add_count("Skipped {} without numbers.", words)
        self.notes.add_count("Skipped {} that repeat one reading under one time.", frozen)

    def _lines(self) -> Iterator[tuple[list[int], list[str]]]:
        step = max(1, min(_BLOCK_CELLS // self.width, _MAX_IDLE_LINES))
        for numbers, lines in self.table.blocks(self.header.first_line, self.header.end_line):
            for start in range(0, len(lines), step):
                yield numbers[start : start + step], lines[start : start + step]

    def _starts_table(self, line: str, caption: str) -> bool:
        """A header other than the first, or the same one under another sensor's name."""
        other = names_other_sensor(caption) and fold(caption) not in self._own_names
        return other or fold(line[:4096]) not in self._own_names

    @cached_property
    def _own_names(self) -> set[str]:
        head = self.table.head.items()
        return {fold(line[:4096]) for number, line in head if number < self.header.first_line}

    def _frozen(self, block: RowBlock) -> Array:
        """Marks the rows that a hung logger wrote: one reading, far too often for one time."""
        frozen = np.zeros(len(block), bool)
        if not (self._clocks or self.header.named) and len(block):
            moves = np.sign(np.diff(block.numbers(0)))
            if is_stamp(block.row(0)[0]) or moves.sum() == np.abs(moves).sum() > 9:
                self._clocks = [0]
        spaced = (block.column(column)[:: _FROZEN_ROWS // 2] for column in self._clocks)
        if not self._clocks or any(len(set(cells)) == len(cells) for cells in spaced):
            return frozen
        stamps = list(zip(*map(block.column, self._clocks), strict=True))
        # A clock that counts whole seconds gives each stamp many rows, alike if the sensor rests.
        usual = statistics.median_low(Counter(stamps).values())
        told = [c for c, heading in enumerate(self.headings) if not names_counter(heading)]
        rows = zip(*map(block.column, told), strict=True)
        runs = np.array([len(list(run)) for _, run in groupby(rows)])
        long = (runs > max(_FROZEN_ROWS, 4 * usual)) | (runs == len(block))
        frozen[0] = long[0] and block.lines[0] > self.header.first_line
        frozen[1:] = np.repeat(long, runs)[1:] & np.array(list(map(eq, stamps, stamps[1:])))
        return frozen

    def _split(self, numbers: list[int], lines: list[str]) -> RowBlock:
        table, width, mark = self.table, self.width, self.table.delimiter
        text, ragged = mark.join(lines), np.zeros(len(lines), bool)
        if mark != SPACES and '"' not in text:
            counts = set(map(str.count, lines, repeat(mark)))
            if len(counts) == 1 and (found := counts.pop() + 1) in (width, width + 1):
                cells = text.split(mark)
                if found > width and not "".join(cells[width::found]).strip():
                    del cells[width::found]
                if len(cells) == width * len(lines):
                    return RowBlock(table, width, cells, np.array(numbers), ragged)
        cells = []
        for index, row in enumerate(map(table.split, lines)):
            if len(row) != width:
                runs_on = not self.header.open_ended and any(map(is_number, row[width:]))
                ragged[index] = runs_on or len(row) < self.header.min_width
                row = (row + [""] * width)[:width]
            cells += row
        return RowBlock(table, width, cells, np.array(numbers), ragged)
