"""Cells that hold a whole vector, such as `[0.1, 0.2, 9.8]`, as a column for each axis."""

from __future__ import annotations

from collections.abc import Iterator

from gaitid_producers.files.table.grid import Grid, RowBlock
from gaitid_producers.files.table.numbers import vector_parts

_LOOK_ROWS = 8


def with_vectors_unpacked(grid: Grid) -> Grid:
    first = next(grid.blocks(), None)
    rows = [first.row(at * len(first) // _LOOK_ROWS) for at in range(_LOOK_ROWS)] if first else []
    sizes = [max(len(vector_parts(cell)) for cell in cells) for cells in zip(*rows, strict=True)]
    if not any(sizes):
        return grid
    headings = [
        f"{axis} {heading.text}"
        for heading, size in zip(grid.headings, sizes, strict=True)
        for axis in "xyz"[:size] or [""]
    ]

    def unpacked(cell: str, size: int) -> list[str]:
        parts = vector_parts(cell) if size else []
        if parts and len(parts) == size:
            return [part.replace(".", grid.table.decimal or ".") for part in parts]
        return [cell] * max(1, size)

    def read() -> Iterator[RowBlock]:
        for block in grid.blocks():
            parts = map(unpacked, block.cells, sizes * len(block))
            cells = [cell for some in parts for cell in some]
            yield RowBlock(grid.table, len(headings), cells, block.lines, block.ragged)

    return grid.reshaped(headings, read)
