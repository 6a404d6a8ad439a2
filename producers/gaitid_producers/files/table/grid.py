"""The data rows of a table, a block of columns at a time."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, repeat

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_producers.columns.headings import fold, names_other_sensor
from gaitid_producers.files.table.header import Header, find_header, is_data, names_axes, trimmed
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.rows import SPACES, TextTable

_BLOCK_CELLS = 1 << 19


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
        return cls(
            blocks[0].table,
            blocks[0].width,
            list(chain.from_iterable(block.cells for block in blocks)),
            np.concatenate([block.lines for block in blocks]),
            np.concatenate([block.ragged for block in blocks]),
        )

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


@dataclass
class RowCount:
    """How many rows something happened to, and the line of the first."""

    rows: int = 0
    line: int = 0

    def add(self, lines: Array) -> None:
        if len(lines):
            self.line = self.line or int(lines[0])
            self.rows += len(lines)

    def __str__(self) -> str:
        if self.rows == 1:
            return f"1 row (line {self.line})"
        return f"{self.rows:,} rows (the first at line {self.line})"


class Grid:
    """A table with its header found, or given by a reader that knows the format."""

    def __init__(self, table: TextTable, header: Header | None = None) -> None:
        self.table, self.name = table, table.name
        self.header = header or find_header(table)
        self.headings = self.header.headings
        self.width = len(self.headings)
        self._ended_at: int | None = None
        self._words = RowCount()

    def label(self, column: int) -> str:
        """What `--columns` would call a column."""
        text = self.headings[column].text
        unique = sum(heading.text == text for heading in self.headings) == 1
        return text if text and unique and "," not in text else str(column + 1)

    def notes(self) -> list[str]:
        """What a full pass over the blocks left out."""
        notes = list(self.table.source.notes)
        if self._words.rows:
            notes.append(f"Skipped {self._words} without numbers.")
        if self._ended_at:
            notes.append(f"Stopped at line {self._ended_at}, where another table starts.")
        return notes

    def blocks(self) -> Iterator[RowBlock]:
        """From the first data row to the end of the table, without empty rows and captions."""
        return iter(self._kept) if self.table.fits_in_head and self._small else self._read()

    @property
    def _small(self) -> bool:
        return len(self.table.head) * self.width <= 4 * _BLOCK_CELLS

    @cached_property
    def _kept(self) -> list[RowBlock]:
        return list(self._read())

    @cached_property
    def _own_names(self) -> set[str]:
        above = self.table.head[: self.header.first_line - self.table.first_line]
        return {fold(line[:4096]) for line in above}

    def _read(self) -> Iterator[RowBlock]:
        step, caption = max(1, _BLOCK_CELLS // self.width), ""
        self._words = words = RowCount()
        for first, lines in self.table.blocks():
            for start in range(max(0, self.header.first_line - first), len(lines), step):
                some = lines[start : start + step]
                block = self._split(first + start, some)
                keep = np.ones(len(block), bool)
                for index in np.flatnonzero(block.faulty(self._probe)):
                    line = some[block.lines[index] - first - start]
                    cells = self.table.split(line)
                    if is_data(cells):
                        continue
                    if names_axes(cells) and self._starts_table(line, caption):
                        self._ended_at = int(block.lines[index])
                        keep[index:] = False
                        yield block.where(keep)
                        return
                    keep[index] = any(map(is_number, cells)) and not line.startswith(("#", "//"))
                    caption = "" if keep[index] else line[:200]
                    if caption and not line.startswith(("#", "//")):
                        words.add(block.lines[index : index + 1])
                yield block.where(keep)

    def _starts_table(self, line: str, caption: str) -> bool:
        """A header other than the first, or the same one under another sensor's name."""
        other = names_other_sensor(caption) and fold(caption) not in self._own_names
        return other or fold(line[:4096]) not in self._own_names

    @cached_property
    def _probe(self) -> list[int]:
        """A column of numbers, in which text gives away the rows that are no data."""
        cells = self.table.split(self.table.head[self.header.first_line - self.table.first_line])
        return [column for column, cell in enumerate(cells[: self.width]) if is_number(cell)][:1]

    def _split(self, first: int, lines: list[str]) -> RowBlock:
        table, width, mark = self.table, self.width, self.table.delimiter
        numbers = np.arange(first, first + len(lines))
        text = mark.join(lines)
        if mark != SPACES and '"' not in text:
            counts = set(map(str.count, lines, repeat(mark)))
            even = len(counts) == 1 and (found := counts.pop() + 1) in (width, width + 1)
            if even and all(map(str.strip, lines, repeat(mark + " "))):
                cells = text.split(mark)
                if found > width and not "".join(cells[width::found]).strip():
                    del cells[width::found]
                if len(cells) == width * len(lines):
                    return RowBlock(table, width, cells, numbers, np.zeros(len(lines), bool))
        cells, kept, ragged = [], [], []
        for index, line in enumerate(lines):
            row = table.split(line)
            if any(row):
                kept.append(index)
                if len(row) == width:
                    ragged.append(False)
                else:
                    short = len(row) < self.header.min_width
                    ragged.append(short or any(map(is_number, trimmed(row[width:]))))
                    row = (row + [""] * width)[:width]
                cells += row
        return RowBlock(table, width, cells, numbers[kept], np.array(ragged, bool))
