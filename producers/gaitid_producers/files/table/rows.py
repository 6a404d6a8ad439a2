"""Rows of cells from any text table or worksheet."""

from __future__ import annotations

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.files import limits
from gaitid_producers.files.table.numbers import find_decimal_mark, is_number, to_number, to_numbers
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
    """A source with its delimiter and decimal mark worked out from its first lines."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.name = source.name
        self.first_line = source.first_line
        self.head: list[str] = []
        self.fits_in_head = False
        size = 0
        for lines in source.lines():
            self.head += lines
            size += sum(map(len, lines))
            if len(self.head) > 2 * limits.MAX_TITLE_LINES or size > _HEAD_CHARS:
                break
        else:
            self.fits_in_head = True
        filled = [line for line in self.head if line.strip(' \t,;|"')]
        step = max(1, len(filled) // _SAMPLE_LINES)
        self._sample = [line[:4096] for line in filled[::-step]]
        declared = _DECLARED.fullmatch(self.head[0].strip(" ")) if self.head else None
        if declared:
            self.head[0] = ""
        self._declared = bool(declared)
        self.delimiter = _find_delimiter(self._sample, declared[1] if declared else "")

    @cached_property
    def decimal(self) -> str:
        return find_decimal_mark(map(self.split, chain(self._sample, self.head[:_GROUPING_LINES])))

    def split(self, line: str) -> list[str]:
        cells = _split(line, self.delimiter)
        if len(cells) > limits.MAX_COLUMNS:
            raise GaitidError(
                f"{self.name} has more than the limit of {limits.MAX_COLUMNS:,} columns: export "
                "one sample a line."
            )
        return cells

    def blocks(self) -> Iterator[tuple[int, list[str]]]:
        """Every line from the start: bounded lists of them, each with its first line's number."""
        number = self.first_line
        for lines in [self.head] if self.fits_in_head else self.source.lines():
            if number == 1 and self._declared:
                lines = ["", *lines[1:]]
            yield number, _join_quoted(lines)
            number += len(lines)

    def rows(self) -> Iterator[Row]:
        """Every row from the start. An empty row has no cells, however many delimiters it had."""
        for first, lines in self.blocks():
            for number, line in enumerate(lines, first):
                cells = self.split(line)
                yield Row(number, cells if any(cells) else [])

    def number(self, cell: str) -> float:
        """NaN for an empty or missing cell; ValueError for text."""
        return to_number(cell, self.decimal)

    def numbers(self, cells: Sequence[str]) -> tuple[Array, list[int]]:
        """Many cells at once: float64 with NaN for missing cells and text, and where text is."""
        return to_numbers(cells, self.decimal)


def is_value(cell: str) -> bool:
    """Whether a cell is a number, a date or a time, and so not a heading."""
    return is_number(cell) or is_stamp(cell) or is_date(cell)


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


def _find_delimiter(sample: list[str], declared: str) -> str:
    """The one that cuts out the most values and the least else; for text, the most even one."""
    text = "\n".join(sample)
    candidates = [mark for mark in _DELIMITERS if mark in text]
    if ", " in candidates and not re.search(r"\d,\d+, -?\d+,\d", text):
        candidates.remove(", ")
    if declared and declared in text:
        return declared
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
    if len(odd) < 2:
        return lines
    lines, done = list(lines), -1
    for start, end in zip(odd, odd[1:], strict=False):
        opens = re.search(r'(?:^|[,;\t|]) ?"(?:[^"]|"")*$', lines[start][-4096:])
        if start > done and opens and end - start <= _QUOTED_LINES:
            lines[start : end + 1] = [" ".join(lines[start : end + 1])] + [""] * (end - start)
            done = end
    return lines
