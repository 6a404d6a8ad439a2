"""Makes the tables of docs/methods/wearable-papers.md: `python -m studies.papers DATA TABLE`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from gaitid_models.acceleration.papers.body_axes import AUTO
from gaitid_models.acceleration.papers.sun_2012.curve_fusion import CurveFusion
from gaitid_models.acceleration.papers.sun_2012.study import SEQUENCES, fusion_eer, single_scores
from gaitid_models.core.samples import Samples
from gaitid_models.evaluation.dataset import ENROL, OTHER, Dataset
from gaitid_models.evaluation.household import household_figures
from studies import trackers
from studies.fitting import Labelled, cut, read_set

SETS = ("campus-ankle", "ankle", "knee", "pocket", "hip")
PAPERS_REPEATS = 100
CAMPUS_AXES = "-x-yz"
"""The upward, forward and sideways axes of the sensor in `campus-ankle`, worn the usual way up."""

Row = tuple[str, ...]


def households(data: Path) -> Iterator[Row]:
    """For each set and method: top-1, named at 2%, named and let in."""
    for name in SETS:
        dataset = cut(_walking(data, name))
        for method in ("hypersphere", "curve-fusion"):
            found = household_figures(dataset, method)
            ranking = f"{found.top1:.2f}", f"{found.named_at_2pct:.2f}"
            yield f"`{name}`", f"`{method}`", *ranking, f"{found.named:.0%}", f"{found.let_in:.1%}"


def ankle(data: Path) -> Iterator[Row]:
    """The ankle paper's EERs on `campus-ankle`, from its own conditions to harder ones."""
    walks = _walking(data, "campus-ankle")
    pavement = quarters(walks)
    conditions = {
        "Pavement": (pavement, AUTO),
        "Pavement, on the sensor's own axes": (list(map(_upright, pavement)), CAMPUS_AXES),
        "Pavement, sampled at 20 Hz": (trackers.changed(pavement, trackers.at_rate(20)), AUTO),
        "Treadmill": ([one for one in walks if one.note == "treadmill"], AUTO),
        "Walking back": ([one for one in walks if one.note.startswith("walk-back")], AUTO),
        "Any four recordings": (walks, AUTO),
    }
    for name, (recordings, axes) in conditions.items():
        yield name, *_eers(cut(recordings), axes)


def scores(data: Path) -> Iterator[Row]:
    """The same EERs on the other sets."""
    for name in SETS[1:]:
        yield f"`{name}`", *_eers(cut(_walking(data, name)), AUTO)


def quarters(recordings: Sequence[Labelled]) -> list[Labelled]:
    """Each recording to enrol from, cut in four: the paper's four walks of one sitting."""
    return [
        one._replace(samples=one.samples[int(rows[0]) : int(rows[-1]) + 1])
        for one in recordings
        if one.role == ENROL
        for rows in np.array_split(np.arange(len(one.samples)), SEQUENCES)
    ]


def _eers(dataset: Dataset, axes: str) -> Iterator[str]:
    for _, *rates in single_scores(dataset, axes).rows:
        yield " / ".join(f"{rate:.0f}" for rate in rates)
    mean, deviation = fusion_eer(dataset, CurveFusion(axes=axes), PAPERS_REPEATS)
    yield f"{mean:.1f} ± {deviation:.1f}"


def _upright(one: Labelled) -> Labelled:
    """Some people wore the sensor upside down, which must not be what tells them apart."""
    signs = (-1, 1, -1) if one.samples.values[:, 0].mean() > 0 else (1, 1, 1)
    return one._replace(samples=Samples.of(one.samples.time_s, one.samples.values * signs))


def _walking(data: Path, name: str) -> list[Labelled]:
    return [one for one in read_set(data, name) if one.role != OTHER]


def main() -> None:
    tables = {"households": households, "ankle": ankle, "scores": scores}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("table", choices=tables)
    arguments = parser.parse_args()
    for row in tables[arguments.table](arguments.data):
        print("|", " | ".join(row), "|", flush=True)


if __name__ == "__main__":
    main()
