"""The simulated figures of docs/floor.md: `python -m tests.models.floor.simulated_figures`."""

import dataclasses
from unittest import mock

from gaitid.cli.tables import table_text
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.evaluation.household import household_figures
from gaitid_models.evaluation.tables import StudyTable
from gaitid_models.floor.studies import studies
from gaitid_models.recognizer import segment
from gaitid_producers.simulators import floor

FIGURES = ("top1", "named_at_2pct", "named", "wrong", "let_in")


def simulated(people, enrolled=20, probes=12, *, same_feet=False):
    """With `same_feet`, people differ only in stride, width, foot angle and timing."""
    own = floor.walker

    def walker(person):
        feet = own(0 if same_feet else person)
        return dataclasses.replace(own(person), foot_m=feet.foot_m, pads=feet.pads)

    def events(person, seed):
        samples = floor.simulate_pass(person, seed=seed, backward=seed % 2)
        return list(segment(floor.LAYOUT, [samples]))

    with mock.patch.object(floor, "walker", walker):
        trials = [
            Trial(f"p{person}", role, "walking", "", events(person, seed))
            for person in people
            for seed, role in enumerate(["enrol"] * enrolled + ["probe"] * probes)
        ]
    return Dataset(floor.LAYOUT, trials)


def main():
    rows = []
    for name, same_feet in (("own feet", False), ("same feet", True)):
        dataset = simulated(range(200, 220), same_feet=same_feet)
        for method in ("footstep", "ubifloor"):
            figures = household_figures(dataset, method)
            rows.append([name, method, *(getattr(figures, key) for key in FIGURES)])
    print(table_text(StudyTable("Simulated households", ["people", "method", *FIGURES], rows)))
    walking, _, classifiers, fusion = studies(simulated(range(200, 210), enrolled=30, probes=20))
    for table in (walking, classifiers, fusion):
        print(table_text(table))


if __name__ == "__main__":
    main()
