"""Fits the segmenter's two networks, and makes the first table of docs/methods/activities.md.

python -m studies.activities DATA          # the table, from fits that hold recordings out
python -m studies.activities DATA --ship   # the shipped weights, from all recordings
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gaitid_models.core.decision import WALKING
from studies.movements import PEOPLE_FOLDS, SOURCES, Movement
from studies.segmenter_fitting import (
    SOURCE_FOLDS,
    fitted_without,
    real_movements,
    ship,
    strides_found,
)

COLUMNS = FOUND, SURE, MISCUT, LEVEL = "Walks found", "Without doubt", "Miscut", "Called walking"
VARIANTS = {
    "All, at 0.65 s a stride": lambda walk: walk.played(walk.stride_s / 0.65),
    "All, at 1.6 s a stride": lambda walk: walk.played(walk.stride_s / 1.6),
    "All, at 20 Hz": lambda walk: walk.at(20),
    "All, without gravity": Movement.without_gravity,
}


def outcomes(movement: Movement) -> Iterator[tuple[str, str, bool]]:
    """The row, the column and the value of each thing that a recording adds to the table."""
    if movement.activity == "walking":
        variants = {name: vary(movement) for name, vary in VARIANTS.items()}
        for row, walk in {movement.set: movement, **variants}.items():
            events = strides_found(walk)
            yield row, FOUND, bool(events)
            yield row, SURE, not all(event.tentative for event in events)
            if events:
                usual_s = np.median([e.stride.end_s - e.stride.start_s for e in events])
                yield row, MISCUT, not 0.7 < usual_s / walk.stride_s < 1.4
                yield row, LEVEL, events[-1].activity == WALKING


def measure(data: Path, folds: Iterable[tuple[str, ...]]) -> dict[tuple[str, str], list[bool]]:
    cells = defaultdict(list)
    for held_out in folds:
        with fitted_without(data, held_out):
            for movement in real_movements(data):
                if set(movement.origin) & set(held_out):
                    for row, column, value in outcomes(movement):
                        cells[row, column].append(value)
                        if row in SOURCES:
                            cells["All", column].append(value)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--ship", action="store_true")
    arguments = parser.parse_args()
    if arguments.ship:
        ship(arguments.data)
        return
    by_source = measure(arguments.data, SOURCE_FOLDS)
    by_people = measure(arguments.data, zip(PEOPLE_FOLDS))
    print("Per cent of recordings, with their people held out / their whole source held out\n")
    print("| Set |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 1) + "|")
    for row in [*SOURCES, "All", *VARIANTS]:
        cells = [(by_people[row, column], by_source[row, column]) for column in COLUMNS]
        shares = [" / ".join(f"{100 * np.mean(v):.1f}" for v in cell if v) for cell in cells]
        print("|", row, "|", " | ".join(shares), "|")


if __name__ == "__main__":
    main()
