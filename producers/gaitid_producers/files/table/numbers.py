"""Numbers as programs, locales and spreadsheets spell them."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Sequence

import numpy as np

from gaitid_models.core.samples import Array

MISSING = frozenset(["", *"nan -nan na n/a n.a. #n/a null none nil - -- — – ?".split()])  # noqa: SIM905

_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?")
_GROUPED = {
    ",": re.compile(r"[+-]?[1-9]\d{0,2}(?:,\d{3})+(?:\.\d*)?"),
    ".": re.compile(r"[+-]?[1-9]\d{0,2}(?:\.\d{3})+(?:,\d*)?"),
}
_SPACED = re.compile(r"[+-]?\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d*)?")
_PART = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?|(?i:nan)"
_NEXT = rf"(?:[,;] *| +)({_PART})"
_VECTOR = re.compile(rf"~?[\[(] *({_PART}){_NEXT}(?:{_NEXT})? *[\])]|({_PART}){_NEXT}{_NEXT}")
_OTHER = {".": ",", ",": "."}
# Typographic minus signs and full-width characters.
_TO_ASCII = {ord("−"): "-", ord("–"): "-"} | {0xFEE0 + code: chr(code) for code in range(33, 127)}
_PROOF_ROWS, _PROOF_COLUMNS = 24, 64


def _bare(cell: str) -> str:
    """Without a spreadsheet's text marks, a line's final semicolon and spaces between thousands."""
    cell = cell.strip().strip("=\"';[]")
    if not cell.isascii():
        cell = cell.translate(_TO_ASCII)
    if cell[:1] == "(" and cell[-1:] == ")":
        cell = "-" + cell[1:-1]
    elif cell[-1:] == "-" and cell[:1].isdigit():
        cell = "-" + cell[:-1]
    cell = cell.strip("()")  # the ends of a printed tuple
    return re.sub(r"[^\d.,+-]", "", cell) if _SPACED.fullmatch(cell) else cell


def is_number(cell: str) -> bool:
    if len(cell) > 64:
        return False
    if _PLAIN.fullmatch(cell):
        return True
    cell = _bare(cell)
    return any(pattern.fullmatch(cell) for pattern in (_PLAIN, *_GROUPED.values()))


def vector_parts(cell: str) -> list[str]:
    """The numbers in a cell such as `[0.1, 0.2, 9.8]`, `(3, 4)` or `0.1 0.2 9.8`; else none."""
    match = _VECTOR.fullmatch(cell.strip()) if len(cell) < 100 else None
    return list(filter(None, match.groups())) if match and not is_number(cell) else []


def find_decimal_mark(rows: Iterable[Sequence[str]]) -> str:
    """`.` or `,`; empty if both are in use. A cell like 1,234 could be either and is no proof."""
    proven: set[str] = set()
    unsure: dict[int, str] = {}
    hundreds = set()
    for count, row in enumerate(rows):
        if proven and count >= _PROOF_ROWS:
            break
        for column, cell in enumerate(row[:_PROOF_COLUMNS]):
            if not is_number(cell):
                continue
            cell = _bare(cell)
            marks = [character for character in cell if character in ".,"]
            if len(marks) > 1:
                proven.add(marks[-1] if marks[0] != marks[-1] else _OTHER[marks[0]])
            elif marks and _GROUPED[marks[0]].fullmatch(cell):
                unsure[column] = marks[0]
            elif marks:
                proven.add(marks[0])
            elif len(cell.lstrip("+-")) == 3:
                hundreds.add(column)
    # 1,024 in one column with 998, and never a 0,5: whole numbers with their thousands marked.
    grouped = {_OTHER[mark] for column, mark in unsure.items() if column in hundreds}
    in_use = proven or grouped or set(unsure.values()) or {"."}
    return in_use.pop() if len(in_use) == 1 else ""


def to_number(cell: str, decimal: str = ".") -> float:
    """NaN for an empty or missing cell; ValueError for text."""
    if cell.strip().lower() in MISSING:
        return math.nan
    cell = _bare(cell)
    for mark, pattern in _GROUPED.items():
        if mark in cell and pattern.fullmatch(cell):
            several = cell.count(".") + cell.count(",") > 1
            if several or decimal not in (mark, ""):
                cell = cell.replace(mark, "")
                break
    if "_" in cell:
        raise ValueError(cell)
    return float(cell.replace(",", "."))


def to_numbers(cells: Sequence[str], decimal: str = ".") -> tuple[Array, list[int]]:
    """The cells as float64, with NaN where one is missing or text; and where the text is."""
    plain, joined = cells, "\n".join(cells)
    if decimal == "," and "." not in joined:
        plain = joined.replace(",", ".").split("\n")
    if "_" not in joined and (decimal != "," or plain is not cells):
        if "" in plain:
            plain = [cell or "nan" for cell in plain]
        try:
            return np.fromiter(map(float, plain), np.float64, len(cells)), []
        except ValueError:
            pass
    values, text = np.full(len(cells), np.nan), []
    for index, cell in enumerate(cells):
        try:
            values[index] = to_number(cell, decimal)
        except ValueError:
            text.append(index)
    return values, text
