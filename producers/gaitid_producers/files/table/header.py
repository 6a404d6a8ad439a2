"""Where a table's data starts, and what stands above it."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_producers.columns.headings import (
    Heading,
    bracketed,
    find_triples,
    fold,
    is_unit,
    parse_heading,
)
from gaitid_producers.files.limits import MAX_COLUMNS, MAX_TITLE_LINES
from gaitid_producers.files.table.numbers import MISSING, is_number, vector_parts
from gaitid_producers.files.table.rows import SPACES, Row, TextTable, is_value
from gaitid_producers.files.table.stamps import is_stamp

_RUN_ROWS = 3
_LOOK_AHEAD_ROWS = 120
_SHAPE_ROWS = 40
_COMMENT = re.compile(r"\s*(?:#|//|%|;)+\s*")
# A line of settings in JSON, whose commas part no columns.
_SETTINGS = re.compile(r'\W{0,4}\{\s*"')


class Header(NamedTuple):
    """`headings` has one entry a column, blank ones without a header. Rows have `min_width` up.

    The data runs from `first_line` up to `end_line`. Numbers beyond the last heading mark a row as
    damaged, unless the format is `open_ended`.
    """

    title: str
    headings: list[Heading]
    first_line: int
    min_width: int
    end_line: float = math.inf
    open_ended: bool = False

    @property
    def named(self) -> bool:
        return any(heading.text for heading in self.headings)


def trimmed(cells: list[str]) -> list[str]:
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def is_data(cells: list[str]) -> bool:
    filled = [cell for cell in cells[:256] if cell.lower() not in MISSING]
    if not filled or filled[0].startswith(("#", "//", "%", ";")) and filled[0][-1] not in "!?":
        return False
    values = sum(map(is_value, filled))
    return (values >= 2 or bool(vector_parts(filled[-1]))) and 3 * values >= len(filled)


def names_axes(cells: list[str]) -> bool:
    """Whether a row is a header with an x, y and z, or with a floor's x and y."""
    words = [cell for cell in cells if cell and not is_value(cell)]
    if len(words) < 3 or len(words) < sum(map(bool, cells)) / 2:
        return False
    headings = [parse_heading(word) for word in words]
    return {"x", "y"} <= {heading.key for heading in headings} or bool(find_triples(headings))


def find_header(table: TextTable) -> Header:
    rows = _Rows(table)
    start = _first_run(table, rows, 0)
    names = _names_row(rows, start)
    if names is None:
        # A table of settings or a calibration matrix may stand above the header.
        ahead = (i for i in rows.span(start, start + _LOOK_AHEAD_ROWS) if not is_data(rows[i]))
        names = next((i for i in ahead if names_axes(rows[i]) and rows.has(i + _RUN_ROWS)), None)
        start = start if names is None else _first_run(table, rows, names)
    shape = [rows[i] for i in rows.span(start, start + _SHAPE_ROWS) if is_data(rows[i])]
    widths = sorted(map(len, shape))
    least, width = widths[len(widths) // 10], widths[-1 - len(widths) // 10]
    if names is None:
        names = _plain_names_row(rows, start, least)
    elif _is_legend(rows, names, shape):
        names = None
    texts = [] if names is None else _heading_texts(table, rows, names, start, shape, width)
    heading_row = names if texts else None
    if heading_row is not None:
        start = next(i for i in range(heading_row + 1, start + 1) if is_data(rows[i]))
    elif _is_numbering(rows[start]) and rows.has(start + 1):
        start += 1
    else:
        alike = (i for i in range(start) if is_data(rows[i]) and least <= len(rows[i]) <= width)
        start = next(alike, start)
    above = [table.head[rows.line(i)] for i in range(start)][:heading_row]
    texts += [""] * (width - len(texts))
    if not any(texts) and _is_start_and_rate(rows, start):
        above.append(f"Sample rate: {table.number(rows[start + 1][0])} Hz")
        start += 2
    title = "\n".join(line[:4000] for line in above)
    return Header(title, [parse_heading(text) for text in texts], rows.line(start), least)


class _Rows:
    """The rows in a table's head that hold more than rules and blanks, split when asked for."""

    def __init__(self, table: TextTable) -> None:
        self._rows: list[Row] = []
        self._rest = (
            Row(number, cells)
            for number, line in table.head.items()
            if re.search(r"[^\W_]", line) and (cells := trimmed(_split(table, line)))
        )

    def has(self, index: int) -> bool:
        while len(self._rows) <= index and (row := next(self._rest, None)):
            self._rows.append(row)
        return index < len(self._rows)

    def span(self, start: int, stop: int) -> Iterator[int]:
        return (index for index in range(start, stop) if self.has(index))

    def line(self, index: int) -> int:
        return self._rows[index].line

    def __getitem__(self, index: int) -> list[str]:
        return self._rows[index].cells


def _split(table: TextTable, line: str) -> list[str]:
    """Some loggers write their header with another delimiter than their data."""
    if _SETTINGS.match(line):
        return [line]
    cells = table.split(line)
    other = len(cells) == 1 and next((m for m in ";\t," if line.count(m) >= 3), None)
    words = [cell.strip(' "') for cell in line.split(other)][:MAX_COLUMNS] if other else []
    return words if names_axes(words) else cells


def _first_run(table: TextTable, rows: _Rows, start: int) -> int:
    """The first of several data rows in a row; in a very short table, of the longest run."""
    best, longest, run = start, 0, 0
    for index in rows.span(start, MAX_TITLE_LINES + _RUN_ROWS):
        run = run + 1 if is_data(rows[index]) else 0
        if run > longest:
            best, longest = index - run + 1, run
        if run == _RUN_ROWS:
            break
    if longest == _RUN_ROWS or longest and not rows.has(MAX_TITLE_LINES):
        return best
    if not rows.has(0):
        raise GaitidError(f"{table.name} is empty: export it again.")
    names = next((i for i in rows.span(0, 50) if names_axes(rows[i])), None)
    below = [] if names is None else [rows[i] for i in rows.span(names + 1, names + 10)]
    if names is not None and below and all(len(row) == 1 and is_value(row[0]) for row in below):
        missing = ", ".join(cell[:30] for cell in rows[names][1:7])
        raise GaitidError(
            f"{table.name} has no values under {missing}: export it again with all three axes."
        )
    shown = next((i for i in rows.span(1, 50) if re.search(r"\d.*\d", " ".join(rows[i]))), None)
    line = shown and rows.line(shown)
    example = f" (line {line} reads {table.head[line][:60]!r})" if line else ""
    where = f" in its first {MAX_TITLE_LINES:,} lines" if rows.has(MAX_TITLE_LINES) else ""
    raise GaitidError(
        f"{table.name} has no rows of plain numbers{where}{example}: export one sample a line, "
        "with units in the header only."
    )


def _names_row(rows: _Rows, start: int) -> int | None:
    above = range(start - 1, max(-1, start - 12), -1)
    return next((index for index in above if names_axes(rows[index])), None)


def _plain_names_row(rows: _Rows, start: int, width: int) -> int | None:
    """The top one of the one or two rows of words, as wide as the data, just above it."""
    found = None
    for index in range(start - 1, max(-1, start - 3), -1):
        words = sum(bool(cell) and not is_value(cell) for cell in rows[index])
        if words < max(2, width - 1):
            break
        found = index
        if not any(is_unit(cell) for cell in rows[index]):
            break
    return found


def _is_numbering(cells: list[str]) -> bool:
    """Columns numbered from 0, as a data frame without names writes them."""
    filled = [cell for cell in cells if cell]
    return len(filled) > 2 and filled == [str(number) for number in range(len(filled))]


def _is_legend(rows: _Rows, names: int, shape: list[list[str]]) -> bool:
    """Whether a header is one of several, each for the rows that start with its own tag."""
    tags = {row[0] for row in shape if not is_value(row[0])}
    above = (rows[index] for index in range(max(0, names - _SHAPE_ROWS), names + 1))
    return len(tags) > 1 and sum(row[0].endswith(tuple(tags)) for row in above) > 1


def _is_start_and_rate(rows: _Rows, start: int) -> bool:
    """Whether every column opens with the same date and then the same rate."""
    if not rows.has(start + 2) or any(len(set(rows[start + i])) > 1 for i in (0, 1)):
        return False
    dated = is_stamp(rows[start][0]) or re.fullmatch(r"1\d{9}(?:[.,]\d*)?", rows[start][0])
    return bool(dated) and is_number(rows[start + 1][0])


def _heading_texts(
    table: TextTable, rows: _Rows, names: int, start: int, shape: list[list[str]], width: int
) -> list[str]:
    texts = _aligned(table, rows.line(names), rows[names], shape, width)
    for index in range(names + 1, start):
        below = rows[index]
        if is_data(below) or not 2 <= len(below) <= len(texts) + 1:
            break
        for column, cell in enumerate(below[: len(texts)]):
            cell = _COMMENT.sub("", cell, count=1) if column == 0 else cell
            if not is_unit(cell):
                texts[column] += f" {cell}" if fold(cell) else ""
            elif bracketed(cell) not in texts[column].replace("(", "[").replace(")", "]"):
                texts[column] += f" {bracketed(cell)}"
    groups = _groups_above(rows, names) if names and table.delimiter != SPACES else []
    spatial = any(parse_heading(text).key == "z" for text in texts) or "" in texts[:1]
    if spatial and 1 < len(groups) <= len(texts) and not any(map(is_value, groups)):
        group = ""
        for column, text in enumerate(texts):
            own = groups[column] if column < len(groups) else ""
            group = own or group
            if own and not text or parse_heading(text).key in ("x", "y", "z") and group[-1:] != ":":
                texts[column] = f"{group} {text}".strip()
    return texts


def _groups_above(rows: _Rows, names: int) -> list[str]:
    """The row above the axes, or above further rows that say the same of several points."""
    index = names - 1
    while index and len(rows[index - 1]) == len(rows[index]) > 6 and len(set(rows[index][1:])) == 1:
        index -= 1
    return rows[index if len(set(rows[index][1:])) > 1 else names - 1]


def _aligned(
    table: TextTable, line: int, cells: list[str], shape: list[list[str]], width: int
) -> list[str]:
    """The header's cells, one for each column; none if they cannot be matched to the columns."""
    first = shape[0]
    dated = len(first) > 1 and not is_number(first[0]) and is_value(first[0]) and ":" in first[1]
    if table.delimiter == SPACES:
        text = _COMMENT.sub("", table.head[line], count=1).strip()
        for gap in (r"\s*[,;\t]\s*", r"\s{2,}", r"\s+(?![(\[])", r"\s+(?![(\[]|[xyzXYZ]\b)"):
            words = [word.strip('"') for word in re.split(gap, text)]
            if width - dated <= len(words) <= width:
                return ["date"] * (width - len(words)) + words
        return cells if len(cells) == width else []
    if comment := _COMMENT.match(cells[0]):
        name = cells[0][comment.end() :]
        label = fold(name) in ("", "header", "headers", "columns", "fields") and len(cells) > width
        cells = cells[1:] if label else [name, *cells[1:]]
    if len(table.split(table.head[line])) >= width or len(cells) >= width:
        return list(cells)
    whole = table.delimiter == "," and all(cell.lstrip("-").isdigit() for cell in first[-4:])
    padded = any(re.fullmatch(r"0\d+|-0", cell) for row in shape for cell in row)
    if whole and (padded or width >= len(cells) + 3):
        raise GaitidError(
            f"{table.name} has more cells than headings, as if commas stood both between cells "
            "and in numbers: export it with semicolons or with decimal points."
        )
    counted = [row[0] for row in shape[:3]] in (["0", "1", "2"], ["1", "2", "3"])
    if len(cells) == width - 1 and (dated or counted and "." in first[1]):
        return ["", *cells]
    return list(cells)
