"""The command line of a study that either ships its fitted numbers or prints one table."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import TypeVar

from studies.fitting import arguments

T = TypeVar("T")


def ship_or_show(
    description: str | None,
    read: Callable[[Path], T],
    ship: Callable[[T], None],
    tables: Mapping[str, Callable[[T], None]],
) -> None:
    asked = arguments(description, tables)
    tables.get(asked.table, ship)(read(asked.data))
