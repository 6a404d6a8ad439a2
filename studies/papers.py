"""Makes the tables of docs/methods/wearable-papers.md: `python -m studies.papers DATA TABLE`."""

from __future__ import annotations

import argparse
from collections.abc import Iterator
from pathlib import Path

from gaitid.recordings.datasets import load_dataset
from gaitid_models.acceleration.papers.sun_2012.study import single_scores
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset
from gaitid_models.evaluation.household import household_figures

SETS = ("ankle", "knee", "pocket", "hip", "thigh")


def households(dataset: Dataset) -> Iterator[str]:
    """For each method: top-1, named at 2%, named and let in."""
    level_walking = Dataset(dataset.layout, dataset.with_role(ENROL, PROBE))
    for method in ("hypersphere", "curve-fusion"):
        found = household_figures(level_walking, method)
        ranking = f"{found.top1:.2f} / {found.named_at_2pct:.2f}"
        yield f"{ranking} / {found.named:.0%} / {found.let_in:.1%}"


def scores(dataset: Dataset) -> Iterator[str]:
    """For each matcher of the ankle paper: the EER on x, y and z."""
    for _, *rates in single_scores(dataset).rows:
        yield " / ".join(f"{rate:.0f}" for rate in rates)


def main() -> None:
    tables = {"households": households, "scores": scores}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("table", choices=tables)
    parser.add_argument("sets", nargs="*", default=SETS)
    arguments = parser.parse_args()
    for name in arguments.sets:
        cells = tables[arguments.table](load_dataset(arguments.data / name / "manifest.csv"))
        print(f"| `{name}` |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
