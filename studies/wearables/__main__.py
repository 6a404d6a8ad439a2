"""Fit stride-match's parameters on all the wearable sets, or print a table of held-out figures."""

from __future__ import annotations

import functools
from collections.abc import Iterable, Iterator
from pathlib import Path
from unittest import mock

from gaitid_models.acceleration.stride_match import parameters
from gaitid_models.evaluation.dataset import Dataset
from studies import segmenter_fitting
from studies.fitting import Labelled, arguments, cut, read_set
from studies.movements import SOURCES, people_fold
from studies.wearables import tables
from studies.wearables.fitting import fit
from studies.wearables.measuring import Measured, measure

SETS = SOURCES | {tables.LONG: SOURCES["pocket-days"]}
TABLES = ("accuracy", "activities", "poorer", "wearing")


@functools.cache
def measured(data: Path, name: str) -> tuple[Measured, Measured]:
    dataset = cut([one for one in read_set(data, name) if one.role != "other"])
    return measure(dataset, upright=False), measure(dataset, upright=True)


@functools.cache
def fitted_without(data: Path, source: str | None) -> parameters.Parameters:
    sets = [(own, *measured(data, name)) for name, own in SETS.items() if own != source]
    return fit(*zip(*sets, strict=True))


def held_out(data: Path, names: Iterable[str]) -> Iterator[tuple[str, list[Labelled]]]:
    for name in names:
        fitted = fitted_without(data, SETS[name])
        matcher = mock.patch.object(parameters, "shipped", lambda fitted=fitted: fitted)
        with matcher, segmenter_fitting.segmenter_without(data, SETS[name]):
            yield name, read_set(data, name)


def cut_by_people(data: Path, name: str, recordings: list[Labelled]) -> Dataset:
    trials = []
    for one in recordings:
        with segmenter_fitting.fitted_without(data, (people_fold(SETS[name], one.person),)):
            trials += cut([one]).trials
    return Dataset(recordings[0].layout, trials)


def main() -> None:
    asked = arguments(__doc__, [*TABLES, "all"])
    if asked.table is None:
        fitted_without(asked.data, None).ship()
    by_people = functools.partial(cut_by_people, asked.data)
    makers = (
        tables.accuracy,
        functools.partial(tables.other_activities, cut_by_people=by_people),
        tables.poorer_input,
        tables.session,
    )
    for name, table in zip(TABLES, makers, strict=True):
        if asked.table in (name, "all"):
            table(functools.partial(held_out, asked.data), list(SETS))


if __name__ == "__main__":
    main()
