"""Fit stride-match's parameters on all the wearable sets, or print a table of held-out figures."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

from gaitid_models.acceleration.stride_match import parameters
from studies.fitting import Labelled, arguments, cut, read_set
from studies.movements import SOURCES
from studies.segmenter_fitting import segmenter_without
from studies.wearables import tables
from studies.wearables.fitting import fit
from studies.wearables.measuring import Measured, measure

SETS = SOURCES | {tables.LONG: SOURCES["pocket-days"]}
TABLES = {"accuracy": tables.accuracy, "poorer": tables.poorer_input, "wearing": tables.wearing}


@functools.cache
def measured(data: Path, name: str) -> tuple[Measured, Measured]:
    dataset = cut([one for one in read_set(data, name) if one.role != "other"])
    return measure(dataset, upright=False), measure(dataset, upright=True)


@functools.cache
def fitted_without(data: Path, source: str | None) -> parameters.Parameters:
    return fit(*zip(*(measured(data, name) for name in SETS if SETS[name] != source), strict=True))


def held_out(data: Path, names: Iterable[str]) -> Iterator[tuple[str, list[Labelled]]]:
    for name in names:
        fitted = fitted_without(data, SETS[name])
        matcher = mock.patch.object(parameters, "shipped", lambda fitted=fitted: fitted)
        with matcher, segmenter_without(data, SETS[name]):
            yield name, read_set(data, name)


def main() -> None:
    asked = arguments(__doc__, [*TABLES, "all"])
    if asked.table is None:
        fitted_without(asked.data, None).ship()
    for name, table in TABLES.items():
        if asked.table in (name, "all"):
            table(functools.partial(held_out, asked.data), list(SETS))


if __name__ == "__main__":
    main()
