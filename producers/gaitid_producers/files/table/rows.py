"""Rows of cells from any text table or worksheet."""

from __future__ import annotations

import csv
import math
import re
from bisect import bisect_left
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, compress, count, islice, repeat
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.files import limits
from gaitid_producers.files.table.numbers import (
    find_decimal_mark,
    is_number,
    to_numbers,
    vector_parts,
)
from gaitid_producers.files.table.source import Source
from gaitid_producers.files.table.stamps import is_date, is_stamp

SPACES = " "
# In order of preference. ", " is for decimal commas in a comma-separated file.
_DELIMITERS = ("\t", ";", "|", ", ", ",", SPACES)
_DECLARED = re.compile(r'"?sep=(\\t|.)"?[,;\t]*', re.IGNORECASE)
_WORD = re.compile(r'"([^"]*)"|(\S+)')
_TWO_WORDS = re.compile(r"[^\W\d][,;\t|][^\W\d]")
_HEAD_CHARS = 4 << 20
_SAMPLE_LINES = 24
_GROUPING_LINES = 300
_QUOTED_LINES = 20


class Row(NamedTuple):
    """`line` counts from 1. `cells` are trimmed and unquoted, and empty ones are kept."""

    line: int
    cells: list[str]


class TextTable:
    """A source's lines that hold anything, with their delimiter and decimal mark.

    Those are worked out from `head`, which has the first few thousand lines by their numbers.
    """

    def __init__(self, source: Source) -> None:
        self.source, self.name = source, source.name
        self.head: dict[int, str] = {}
        self.fits_in_head = False
        size = 0
        for numbers, lines in self.blocks():
            self.head.update(zip(numbers, lines, strict=True))
            size += sum(map(len, lines))
            if len(self.head) > 2 * limits.MAX_TITLE_LINES or size > _HEAD_CHARS:
                break
        else:
            self.fits_in_head = True
        declared = _DECLARED.fullmatch(self.head.get(1, "").strip(" "))
        if declared:
            del self.head[1]
        step = max(1, len(self.head) // _SAMPLE_LINES)
        self._sample = [line[:4096] for line in list(self.head.values())[::-step]]
        self.delimiter = source.delimiter or _find_delimiter(self._sample, declared)

    @cached_property
    def decimal(self) -> str:
        lines = chain(self._sample, islice(self.head.values(), _GROUPING_LINES))
        return find_decimal_mark(map(self.split, lines))

    def split(self, line: str) -> list[str]:
        cells = _split(line, self.delimiter)
        if len(cells) > limits.MAX_COLUMNS:
            raise GaitidError(
                f"{self.name} has more than the limit of {limits.MAX_COLUMNS:,} columns: export "
                "one sample a line."
            )
        return cells

    def blocks(
        self, first: float = -math.inf, end: float = math.inf
    ) -> Iterator[tuple[list[int], list[str]]]:
        """Bounded lists of line numbers and of those lines, from line `first` up to `end`."""
        whole = [(list(self.head), list(self.head.values()))] if self.fits_in_head else []
        for numbers, lines in whole or _filled(self.source):
            wanted = slice(bisect_left(numbers, first), bisect_left(numbers, end))
            yield numbers[wanted], lines[wanted]

    def lines(self, first: float = -math.inf) -> Iterator[tuple[int, str]]:
        return chain.from_iterable(zip(*block, strict=True) for block in self.blocks(first))

    def rows(self, first: float = -math.inf) -> Iterator[Row]:
        rows = (Row(number, self.split(line)) for number, line in self.lines(first))
        return (row for row in rows if any(row.cells))

    def number(self, cell: str) -> float:
        """NaN for a missing cell and for text."""
        return float(self.numbers([cell])[0][0])

    def numbers(self, cells: Sequence[str]) -> tuple[Array, list[int]]:
        """Many cells at once: float64 with NaN for missing cells and text, and where text is."""
        return to_numbers(cells, self.decimal)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a vector, a date or a time, and so not a heading."""
    return is_number(cell) or is_stamp(cell) or is_date(cell) or bool(vector_parts(cell))


def _filled(source: Source) -> Iterator[tuple[list[int], list[str]]]:
    number = source.first_line
    for lines in map(_join_quoted, source.lines()):
        filled = list(map(str.strip, lines, repeat(' \t,;|"')))
        if any(filled):
            yield list(compress(count(number), filled)), list(compress(lines, filled))
        number += len(lines)


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == SPACES:
        return [a or b for a, b in _WORD.findall(line)] if '"' in line else line.split()
    cells = line.split(delimiter)
    if '"' in line and len(line) <= csv.field_size_limit():
        cells = next(csv.reader([line], delimiter=delimiter[0], skipinitialspace=True))
        # A spreadsheet that took the whole line for one cell has put it in quotes.
        if len(cells) == 1 and is_number(cells[0].rpartition(delimiter)[2]):
            cells = cells[0].split(delimiter)
    return [cell.strip() for cell in cells]


def _find_delimiter(sample: list[str], declared: re.Match[str] | None) -> str:
    """The one that cuts out the most values and the least else; for text, the most even one."""
    text = "\n".join(sample)
    candidates = [mark for mark in _DELIMITERS if mark in text]
    if ", " in candidates and not re.search(r"\d,\d+, -?\d+,\d", text):
        candidates.remove(", ")
    if declared and declared[1] in text:
        return declared[1]
    if len(candidates) < 2:
        return candidates[0] if candidates else ","

    def score(delimiter: str) -> tuple[bool, float, float]:
        rows = [_split(line, delimiter)[:64] for line in sample]
        widths = Counter(len(row) for row in rows if len(row) > 1)
        cut = widths.total() / len(rows)
        even = max(widths.values(), default=0) / len(rows)
        cells = [cell for row in rows if len(row) > 1 for cell in row if cell]
        values = sum(map(is_value, cells))
        # Digits on both sides of another delimiter: this one has cut through a number.
        torn = sum(not is_value(c) and bool(re.search(r"\d[,;\t|]( ?-?\d|$)", c)) for c in cells)
        clean = cut * (1 - torn / max(1, len(cells)))
        numeric = values >= 0.3 * len(cells) > 0 and cut > 0.5
        if delimiter == SPACES:
            clean, even = clean - 0.15, even - 0.5
            # Words with a delimiter between them: the numbers are part of a remark.
            numeric &= 2 * sum(bool(_TWO_WORDS.search(line)) for line in sample) < len(sample)
        return numeric, round(clean, 1) if numeric else 0.0, 0.0 if numeric else round(even, 1)

    return max(candidates, key=score)


def _join_quoted(lines: list[str]) -> list[str]:
    """Put a quoted cell that holds line breaks on its first line, leaving the others empty."""
    if '"' not in "".join(lines):
        return lines
    odd = [index for index, line in enumerate(lines) if line.count('"') % 2]
    lines, done = list(lines), -1
    for start, end in zip(odd, odd[1:], strict=False):
        opens = re.search(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*$', lines[start][-4096:])
        if start > done and opens and end - start <= _QUOTED_LINES:
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
            done = end
    return lines
