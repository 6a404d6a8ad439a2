"""The sheets of an xlsx workbook, as tab-separated lines."""

from __future__ import annotations

import datetime
import io
import warnings
from collections.abc import Iterator
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import openpyxl

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.table.source import Source, check_unpacked_size, parsing

_ROWS_A_BLOCK = 500
_MAX_ROWS = 1 << 20  # Excel's own


def open_sheets(path: Path, part_bytes: dict[str, int]) -> list[Source]:
    total = sum(part_bytes.values())
    held = sum(size for name, size in part_bytes.items() if not name.startswith("xl/worksheets/"))
    check_unpacked_size(str(path), path.stat().st_size, total, limits.WORKBOOK_PACKING)
    if total > limits.MAX_WORKBOOK_BYTES or held > limits.MAX_WORKBOOK_STRINGS_BYTES:
        raise GaitidError(
            f"{path} is beyond a workbook's limit of {limits.size_text(limits.MAX_WORKBOOK_BYTES)} "
            f"unpacked, {limits.size_text(limits.MAX_WORKBOOK_STRINGS_BYTES)} of it text: save "
            "the sheet as CSV."
        )
    with parsing(str(path)), warnings.catch_warnings(action="ignore"):
        # A file object, since openpyxl judges a path by its extension.
        book = openpyxl.load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if not sheets:
        raise GaitidError(f"{path} has no visible sheet: export it again.")
    name = "sheet {title!r} of {path}" if len(sheets) > 1 else "{path}"
    return [
        Source(name.format(title=sheet.title, path=path), sheet.title, partial(_lines, path, sheet))
        for sheet in sheets
    ]


def _lines(path: Path, sheet: Any) -> Iterator[list[str]]:
    sheet.reset_dimensions()
    rows = islice(sheet.iter_rows(values_only=True), _MAX_ROWS)
    while True:
        with parsing(str(path)), warnings.catch_warnings(action="ignore"):
            lines = [_line(row) for row in islice(rows, _ROWS_A_BLOCK)]
        if not lines:
            return
        yield lines


def _line(row: tuple[Any, ...]) -> str:
    cells = [_text(value) for value in row]
    # A CSV opened with the wrong separator has whole lines in its first column.
    if not any(cells[1:]):
        return cells[0] if cells else ""
    return "\t".join('"' + cell.replace('"', '""') + '"' if '"' in cell else cell for cell in cells)


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    if isinstance(value, datetime.timedelta):
        return repr(value.total_seconds())
    if isinstance(value, str):
        return value.replace("\t", " ").replace("\n", " ").replace("\r", " ")
    return "" if value is None else str(value)
