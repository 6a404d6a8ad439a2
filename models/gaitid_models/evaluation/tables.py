"""Tables of figures, for the terminal, JSON and HTML alike."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

Cell = str | int | float | None


@dataclass(frozen=True)
class StudyTable:
    """Cells keep their numbers for JSON. Floats are shown with `decimals`, None and NaN as "-"."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    note: str = ""
    decimals: int = 3

    def shown(self) -> list[list[str]]:
        return [[self._show(cell) for cell in row] for row in self.rows]

    def numeric(self) -> list[bool]:
        """Which columns hold figures, and so are aligned to the right."""
        return [
            not all(isinstance(row[column], str) for row in self.rows)
            for column in range(len(self.columns))
        ]

    def to_dict(self) -> dict[str, Any]:
        rows = [[_plain(cell) for cell in row] for row in self.rows]
        return {"title": self.title, "columns": list(self.columns), "rows": rows, "note": self.note}

    def _show(self, cell: Cell) -> str:
        cell = _plain(cell)
        if cell is None:
            return "-"
        return f"{cell:.{self.decimals}f}" if isinstance(cell, float) else str(cell)


def _plain(cell: Any) -> Cell:
    value: Cell = cell.item() if hasattr(cell, "item") else cell
    return None if isinstance(value, float) and not math.isfinite(value) else value
