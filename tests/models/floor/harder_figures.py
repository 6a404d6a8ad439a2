"""The harder conditions of docs/floor.md: `python -m tests.models.floor.harder_figures`."""

import random

import numpy as np

from gaitid.cli.tables import table_text
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.evaluation.household import household_figures
from gaitid_models.evaluation.tables import StudyTable
from gaitid_models.recognizer import segment
from gaitid_models.samples import Samples
from gaitid_producers.files import open_recordings
from gaitid_producers.simulators.floor import LAYOUT
from tests.models.floor.simulated_figures import FIGURES
from tests.shared import manifest_rows

CONDITIONS = {
    "Passes of 1 step": {"steps": 1},
    "Passes of 2 steps": {"steps": 2},
    "Passes of 3 steps": {"steps": 3},
    "12 steps enrolled": {"passes": 3},
    "40 steps enrolled": {"passes": 10},
    "80 steps enrolled": {"passes": 20},
    "Scanned at 50 Hz": {"scan_hz": 50},
    "Scanned at 25 Hz": {"scan_hz": 25},
}


def changed(recordings, steps=4, passes=27, scan_hz=100):
    trials, enrolled = [], {}
    for row, samples in random.Random(0).sample(recordings, len(recordings)):
        times_s = np.ceil(samples.time_s * scan_hz - 1e-6) / scan_hz
        events = list(segment(LAYOUT, [Samples(times_s, samples.values)]))
        if row["role"] == "probe":
            events = events[:-1][:steps] + events[-1:]
        else:
            enrolled[row["person"]] = enrolled.get(row["person"], 0) + 1
            if enrolled[row["person"]] > passes:
                continue
        trials.append(Trial(row["person"], row["role"], "walking", "", events))
    return Dataset(LAYOUT, trials)


def main():
    recordings = [(row, open_recordings(row["file"])[0].read()) for row in manifest_rows("floor")]
    rows = []
    for name, condition in CONDITIONS.items():
        figures = household_figures(changed(recordings, **condition))
        rows.append([name, *(getattr(figures, key) for key in FIGURES)])
    print(table_text(StudyTable("Households of 5", ["condition", *FIGURES], rows)))


if __name__ == "__main__":
    main()
