"""Fits the segmenter's two networks, and makes the table of docs/methods/activities.md.

python -m studies.activities DATA                 # the table, from fits that hold recordings out
python -m studies.activities DATA --ship NETWORK  # one network's weights, from all recordings
"""

from __future__ import annotations

import argparse
from collections import defaultdict
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from gaitid_models.core.decision import WALKING
from studies.movements import ALL_SOURCES, PEOPLE_FOLDS, STRIDE_RANGES_S, Movement
from studies.segmenter_fitting import (
    SOURCE_FOLDS,
    fitted_without,
    gate_movements,
    real_movements,
    ship_activity_network,
    ship_period_classifier,
    strides_found,
)

NETWORKS = {"period-classifier": ship_period_classifier, "activity-network": ship_activity_network}
COLUMNS = FOUND, SURE, MISCUT, LEVEL, STAIRS, CHORES = (
    "Found",
    "Not tentative",
    "Miscut",
    "Called walking",
    "Stairs called walking",
    "Chores taken for walks",
)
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
    elif movement.activity == "stairs":
        if events := strides_found(movement):
            yield movement.set, STAIRS, events[-1].activity == WALKING
    elif movement.activity not in STRIDE_RANGES_S:
        yield movement.set, CHORES, not all(event.tentative for event in strides_found(movement))


def measure(data: Path, folds: Iterable[tuple[str, ...]]) -> dict[tuple[str, str], list[bool]]:
    cells = defaultdict(list)
    for held_out in folds:
        with fitted_without(data, held_out):
            for movement in real_movements(data) + gate_movements(data):
                if set(movement.origin) & set(held_out):
                    for row, column, value in outcomes(movement):
                        cells[row, column].append(value)
                        if row in ALL_SOURCES:
                            cells["All", column].append(value)
    return cells


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--ship", choices=list(NETWORKS))
    arguments = parser.parse_args()
    if arguments.ship:
        NETWORKS[arguments.ship](arguments.data)
        return
    by_source = measure(arguments.data, SOURCE_FOLDS)
    by_people = measure(arguments.data, zip(PEOPLE_FOLDS))
    print("Per cent of recordings, with their people held out / their whole source held out\n")
    print("| Set |", " | ".join(COLUMNS), "|\n" + "|---" * (len(COLUMNS) + 1) + "|")
    for row in [*ALL_SOURCES, "All", *VARIANTS]:
        cells = [(by_people[row, column], by_source[row, column]) for column in COLUMNS]
        shares = [" / ".join(f"{100 * np.mean(v):.1f}" for v in cell if v) for cell in cells]
        print("|", row, "|", " | ".join(shares), "|")


if __name__ == "__main__":
    main()
