"""Fits the numbers of the markers' default method, or prints a table of docs/methods/markers.md."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import math
from collections.abc import Collection, Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.evaluation.dataset import PROBE, Dataset
from gaitid_models.evaluation.household import households
from gaitid_models.evaluation.pairs import pairs
from gaitid_models.evaluation.reliability import reliability, worst_band
from gaitid_models.evaluation.runs import Run
from gaitid_models.evaluation.tables import Cell
from gaitid_models.markers.kinematic import parameters
from gaitid_models.markers.kinematic.body_space import BodySpace
from gaitid_models.markers.kinematic.laboratory import (
    LabMatcher,
    LabMeasures,
    LabWalk,
    LabWeights,
    fit_lab,
    lab_scores,
)
from gaitid_models.markers.kinematic.parameters import KinematicParameters
from studies import fitting, running, trackers
from studies.fitting import HOME, STRANGER, cut, held_out_alone_runs, held_out_runs, read_set
from studies.markers_body import BodyStudy, tracker_sets
from studies.provenance import record_provenance

SETS = ("markers", "full-body", "skeleton", "skeleton-views")

# Fitting the laboratory's numbers. Chosen by hand.
HOUSEHOLDS = 300
GENTLE_SLOPE = 0.0005  # Keeps the slope finite among people who are told apart without a fault.
EVEN_AXES = 0.1  # How strongly the three axes' weights are drawn towards a third each.
CONFIDENCE = 0.93  # What a name needs in a household of five. At 0.9, noisy skeletons let in 2%.
UNFITTED = Thresholds(accept=0, reject=0, margin=0.5, step=0.5)

# The tables.
HOUSEHOLD_FOLDS = {"markers": 5, "full-body": 1, "skeleton": 2, "skeleton-views": 1}
ALONE_FOLDS = 4
CHILD_SIZE = 0.55
COLUMNS = (*fitting.COLUMNS, "Worst pair", "Worst band: stated", "right", "walks")


class LabStudy:
    """Every probe is measured against everybody once, and households are drawn from that."""

    def __init__(self, dataset: Dataset) -> None:
        self._people = dataset.people
        enrolled = dataset.enrolment(self._people).values()
        matcher = LabMatcher(fit_lab([[s for w in walks for s in w] for walks in enrolled], True))
        self._walkers, measures = [], []
        for trial in dataset.with_role(PROBE):
            walk = LabWalk(matcher)
            for stride in max(trial.walks, key=len):
                walk.add(stride)
            self._walkers.append(trial.person)
            measures.append(walk.measures())
        self._measures: Array = np.array(measures).swapaxes(0, 1)

    def fit(self, left_out: Collection[str] = ()) -> tuple[LabWeights, Thresholds]:
        measures, truth = self._cases([p for p in self._people if p not in left_out])

        def weights_of(values: Sequence[float] | Array) -> LabWeights:
            forward, sideways, lengths, cohort = values[:4]
            raw = LabWeights(forward, sideways, 1 - forward - sideways, lengths, 0, 0, 1)
            strangers = lab_scores(measures, raw)[truth == STRANGER]
            mean, sd = float(strangers.mean()), float(strangers.std())
            return dataclasses.replace(raw, cohort=cohort, stranger_mean=mean, stranger_sd=sd)

        def loss(values: Array) -> float:
            weights, (slope, even) = weights_of(values), values[4:]
            uneven = np.var([weights.forward, weights.sideways, weights.vertical]) * 9
            llr = slope * (lab_scores(measures, weights) - even)
            penalty = EVEN_AXES * uneven + GENTLE_SLOPE * slope**2
            return fitting.log_loss(llr, truth) + float(penalty)

        *values, slope, even = fitting.minimise(loss, [1 / 3, 1 / 3, 0.1, 0.5, 1, 1])
        weights = LabWeights(*(round(x, 4) for x in dataclasses.astuple(weights_of(values))))
        like = dataclasses.replace(UNFITTED, slope=slope, even=even)
        return weights, fitting.fit_thresholds(
            lab_scores(measures, weights), truth, like, CONFIDENCE
        )

    def _cases(self, people: Sequence[str]) -> tuple[LabMeasures, Array]:
        rows = np.isin(self._walkers, people)
        walkers = np.array(self._walkers)[rows].tolist()
        size = min(HOME, len(people) - 2)
        homes = households(people, size, range(min(HOUSEHOLDS, math.comb(len(people), size))))
        measures = [self._measures[:, rows][..., [self._people.index(p) for p in h]] for h in homes]
        truth = [fitting.walkers(walkers, home) for home in homes]
        return LabMeasures(*np.concatenate(measures, axis=1)), np.concatenate(truth)


class MarkersStudy:
    def __init__(self, data: Path) -> None:
        self.data = data
        # A label means nothing across sets, so each person is known by their set too.
        self.recordings = {
            name: [one._replace(person=f"{name}/{one.person}") for one in read_set(data, name)]
            for name in SETS
        }
        self.sets = {name: cut(recordings) for name, recordings in self.recordings.items()}
        self._fit_lab = functools.cache(LabStudy(self.sets["markers"]).fit)
        self._fit_body = functools.cache(BodyStudy(self.sets | tracker_sets(self.recordings)).fit)

    def fit(self, left_out: frozenset[str] = frozenset()) -> tuple[KinematicParameters, BodySpace]:
        in_the_lab = set(self.sets["markers"].people)
        laboratory, thresholds = self._fit_lab(left_out & in_the_lab)
        space, body = self._fit_body(left_out - in_the_lab)
        return KinematicParameters(thresholds, laboratory, body), space

    @contextlib.contextmanager
    def without(self, people: frozenset[str]) -> Iterator[None]:
        """Puts in force the numbers fitted without these people.

        `skeleton-views` is left out whole, to show how a new tracker fares. `full-body` needs no
        refit: its markers are matched by motion, whose numbers are fitted on `markers` alone.
        """
        if not people.isdisjoint(views := self.sets["skeleton-views"].people):
            people |= set(views)
        people -= set(self.sets["full-body"].people)
        numbers, space = self.fit(people)
        with mock.patch.multiple(parameters, parameters=lambda: numbers, body_space=lambda: space):
            yield


def accuracy(study: MarkersStudy) -> None:
    rows = []
    for name, dataset in study.sets.items():
        together = held_out_runs(dataset, study.without, HOUSEHOLD_FOLDS[name])
        alone = held_out_alone_runs(dataset, study.without, ALONE_FOLDS)
        rows += [[name, "household", *_figures(together)], [name, "alone", *_figures(alone)]]
    fitting.show("Held out", ["Set", "Protocol", *COLUMNS], rows)


def children(study: MarkersStudy) -> None:
    rows = []
    for name, recordings in study.recordings.items():
        dataset = cut(trackers.changed(recordings, trackers.scaled(CHILD_SIZE)))
        rows.append([name, *_figures(held_out_runs(dataset, study.without, HOUSEHOLD_FOLDS[name]))])
    fitting.show(f"Households at {CHILD_SIZE} of their size, held out", ["Set", *COLUMNS], rows)


def other_trackers(study: MarkersStudy) -> None:
    conditions = {
        "Walks of 5 s": [trackers.first_seconds(7, PROBE)],
        "20 mm more noise": [trackers.noisy(0.02)],
        "15 Hz, from a camera at any angle": [trackers.at_rate(15), trackers.tilted],
        "Each joint lost 10% of the time": [trackers.dropping(0.1)],
        "Legs only": [trackers.only("HIP", "KNE", "ANK", "TOE")],
        "Everybody made the same size": [trackers.one_size],
    }
    rows = []
    for name, changes in conditions.items():
        dataset = cut(trackers.changed(study.recordings["skeleton"], *changes, seed=1))
        runs = held_out_runs(dataset, study.without, HOUSEHOLD_FOLDS["skeleton"])
        rows.append([name, *_figures(runs)])
    fitting.show("Other trackers, held out", ["Change", *COLUMNS], rows)


def _figures(runs: Sequence[Run]) -> list[Cell]:
    pair, band = pairs(runs)[0], worst_band(reliability(runs))
    return [*fitting.figures(runs), f"{pair.let_in} of {pair.probes}", *(band or [None] * 3)]


def ship(study: MarkersStudy) -> None:
    numbers, space = study.fit()
    fitting.write_numbers(parameters.NUMBERS, numbers)
    np.savez_compressed(parameters.COVARIANCES, allow_pickle=False, **space.arrays)
    command = "python -m studies.markers DATA"
    note = "The thresholds' margin and step were chosen by hand."
    record_provenance(parameters.NUMBERS, command, study.data, SETS, note)
    record_provenance(parameters.COVARIANCES, command, study.data, ("skeleton", "full-body"))


def main() -> None:
    tables = {"accuracy": accuracy, "children": children, "trackers": other_trackers}
    running.ship_or_show(__doc__, MarkersStudy, ship, tables)


if __name__ == "__main__":
    main()
