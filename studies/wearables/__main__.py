"""Fit stride-match's parameters on all the wearable sets, or print a table of held-out figures."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

from gaitid_models.acceleration.stride_match import parameters
from gaitid_models.evaluation.dataset import OTHER, Dataset
from studies import segmenter_fitting
from studies.fitting import Labelled, arguments, cut, read_set
from studies.movements import ALL_SOURCES, people_fold
from studies.provenance import record_provenance
from studies.wearables import protocols, tables
from studies.wearables.fitting import fit
from studies.wearables.measuring import Measured, measure

UNCUT = {"pocket-days-long": ALL_SOURCES["pocket-days"], "shin-long": ALL_SOURCES["shin-sessions"]}
SETS = ALL_SOURCES | UNCUT
"""Each set's source. The sets of one source share people."""
TABLES = ("accuracy", "placements", "activities", "poorer", "wearing")


@functools.cache
def walking(data: Path, name: str) -> Dataset:
    return cut(read_set(data, name, without_role=OTHER))


@functools.cache
def measured(data: Path, name: str) -> tuple[Measured, Measured]:
    return measure(walking(data, name), upright=False), measure(walking(data, name), upright=True)


@functools.cache
def fitted_without(
    data: Path, source: str | None, sets: tuple[str, ...] = ()
) -> parameters.Parameters:
    kept = [name for name, own in SETS.items() if own != source and name not in sets]
    return fit(*zip(*((SETS[name], *measured(data, name)) for name in kept), strict=True))


def held_out(
    data: Path, names: Iterable[str], whole_placement: bool = False
) -> Iterator[tuple[str, list[Labelled]]]:
    """Each set, while numbers are in force that were fitted without its source."""
    for name in names:
        alike = next((sets for sets in protocols.PLACEMENTS.values() if name in sets), ())
        fitted = fitted_without(data, SETS[name], alike if whole_placement else ())
        matcher = mock.patch.object(parameters, "shipped", lambda fitted=fitted: fitted)
        with matcher, segmenter_fitting.segmenter_without(data, SETS[name]):
            yield name, read_set(data, name)


def cut_by_people(data: Path, name: str, recordings: list[Labelled]) -> Dataset:
    trials = []
    for one in recordings:
        with segmenter_fitting.fitted_without(data, (people_fold(SETS[name], one.person),)):
            trials += cut([one]).trials
    return Dataset(recordings[0].layout, trials)


def ship(data: Path) -> None:
    fitted_without(data, None).ship()
    for path in (parameters.NUMBERS, parameters.POPULATIONS):
        record_provenance(path, "python -m studies.wearables DATA", data, SETS)


def main() -> None:
    asked = arguments(__doc__, [*TABLES, "all"])
    data, names = asked.data, list(ALL_SOURCES)
    if asked.table is None:
        ship(data)
    by_source = functools.partial(held_out, data)
    makers = (
        lambda: protocols.four_protocols(by_source, names, functools.partial(walking, data)),
        lambda: protocols.new_placements(functools.partial(by_source, whole_placement=True), names),
        lambda: tables.other_activities(by_source, names, functools.partial(cut_by_people, data)),
        lambda: tables.poorer_input(by_source),
        lambda: tables.session(by_source),
    )
    for name, table in zip(TABLES, makers, strict=True):
        if asked.table in (name, "all"):
            table()


if __name__ == "__main__":
    main()
