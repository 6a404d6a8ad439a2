"""Fits the numbers of the floor's default method, or prints tables of docs/methods/floor.md."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import itertools
import random
from collections.abc import Iterator, Sequence
from pathlib import Path
from unittest import mock

import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array, Samples
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset, Trial
from gaitid_models.evaluation.household import pool
from gaitid_models.evaluation.runs import Run
from gaitid_models.evaluation.tables import Cell
from gaitid_models.floor.footstep import parameters
from gaitid_models.floor.footstep.method import Footstep, FootstepMatcher
from gaitid_models.floor.footstep.parameters import FootstepParameters
from gaitid_models.floor.footstep.scoring import FULL_WALK_STEPS, FootstepWeights, footstep_scores
from studies import fitting, running
from studies.fitting import HOME, Labelled, cut, figures, held_out_runs, read_set, shipped_runs
from studies.floor_simulated import simulated
from studies.provenance import record_provenance

HOUSEHOLDS = 24
THIN_PASSES = (1, 3, 8)
"""Every other household is also fitted on so few passes of each resident, in turn."""
ALONE = 0.5
"""The weight of homes of one beside the others."""
WARY_ODDS = 9.0
"""Short walks are scored again and again, so their shrinkage is fitted at these strangers' odds."""
FOLDS = 5
"""One stranger is held out at a time, which leaves four people to fit on."""

COLUMNS = (*fitting.COLUMNS, "Let in, even briefly")


class FloorStudy:
    def __init__(self, data: Path) -> None:
        self.data = data
        self.recordings = read_set(data, "floor")
        self.dataset = cut(self.recordings)
        self.fit = functools.cache(self._fit)
        self._matcher = functools.cache(self._enrol)
        self._measured = functools.cache(self._measure)

    @contextlib.contextmanager
    def without(self, people: frozenset[str]) -> Iterator[None]:
        numbers = self.fit(people)
        with mock.patch.object(parameters, "parameters", lambda: numbers):
            yield

    def _fit(self, left_out: frozenset[str] = frozenset()) -> FootstepParameters:
        people = [person for person in self.dataset.people if person not in left_out]
        homes = list(itertools.combinations(people, min(HOME, len(people) - 1)))
        homes = random.Random(0).sample(homes, min(HOUSEHOLDS, len(homes)))
        measures, truth = self._cases(people, [(home, None) for home in homes])
        thin, thin_truth = self._cases(
            people, list(zip(homes[::2], itertools.cycle(THIN_PASSES), strict=False))
        )
        whole = np.ascontiguousarray(measures[:, -1])
        alone, alone_truth = self._cases(people, [((person,), None) for person in people])

        def loss(m: Array, who: Array, values: Sequence[float], odds: float = 1.0) -> float:
            slope, even, *weights = values
            scores = footstep_scores(np.ascontiguousarray(m), FootstepWeights(*weights), even)
            return fitting.log_loss(slope * (scores - even), who, odds)

        def on_whole_walks(values: Array) -> float:
            fitted = [*values.tolist(), 0.0, 0.0]
            return loss(whole, truth, fitted) + ALONE * loss(alone[:, -1], alone_truth, fitted)

        def on_little(values: Array) -> float:
            fitted = [*first, *np.abs(values).tolist()]
            short = loss(short_walks, truth.repeat(FULL_WALK_STEPS - 1), fitted, WARY_ODDS)
            return short + loss(thin[:, -1], thin_truth, fitted, WARY_ODDS)

        short_walks = np.concatenate(measures[:, :-1])
        first = fitting.minimise(on_whole_walks, [1, -3, 5, 5])
        slope, even, *rest = *first, *map(abs, fitting.minimise(on_little, [5, 1]))
        weights = FootstepWeights(*rest)
        like = Thresholds(accept=0, reject=0, slope=slope, even=even)
        scores = footstep_scores(whole, weights, even)
        thresholds = fitting.fit_thresholds(scores, truth, like)
        # No length of walk may let in more strangers than a whole one does.
        for steps in range(FULL_WALK_STEPS - 1):
            strangers = measures[truth == fitting.STRANGER, steps]
            best = footstep_scores(strangers, dataclasses.replace(weights, few_steps=0.0), even)
            excess = np.quantile(best.max(axis=1), 1 - fitting.LET_IN) - thresholds.accept
            needed = round(float(excess) / (1 / (steps + 1) - 1 / FULL_WALK_STEPS), 4)
            weights = dataclasses.replace(weights, few_steps=max(weights.few_steps, needed))
        return FootstepParameters(thresholds, weights)

    def _cases(
        self, people: Sequence[str], homes: Sequence[tuple[tuple[str, ...], int | None]]
    ) -> tuple[Array, Array]:
        rows = [
            (measures, fitting.walkers([walker] * len(measures), home))
            for home, passes in homes
            for walker, measures in self._measured(home, passes, frozenset(people)).items()
        ]
        measures, truth = map(np.concatenate, zip(*rows, strict=True))
        return measures, truth

    def _enrol(self, home: tuple[str, ...], passes: int | None) -> FootstepMatcher:
        rng, method = random.Random(str(home)), Footstep()
        enrolled = [
            rng.sample(walks, passes) if passes else walks
            for walks in self.dataset.enrolment(home).values()
        ]
        return method.load(method.fit(enrolled))

    def _measure(
        self, home: tuple[str, ...], passes: int | None, walkers: frozenset[str]
    ) -> dict[str, Array]:
        """Each walker's measures (walks, steps so far, MEASURES, residents)."""
        matcher = self._matcher(home, passes)
        found: dict[str, list[list[Array]]] = {walker: [] for walker in sorted(walkers)}
        for trial in self.dataset.with_role(PROBE):
            for walk in trial.walks if trial.person in walkers else ():
                if len(walk) >= FULL_WALK_STEPS:
                    scorer, measures = matcher.begin(), []
                    for step in walk[:FULL_WALK_STEPS]:
                        scorer.add(step)
                        measures.append(scorer.measures())
                    found[trial.person].append(measures)
        return {walker: np.array(own) for walker, own in found.items() if own}


def accuracy(study: FloorStudy) -> None:
    dataset = study.dataset
    runs = held_out_runs(dataset, study.without, FOLDS)
    rows = [
        ["held out", *_figures(runs)],
        ["as shipped", *_figures(shipped_runs(dataset))],
        ["one resident, as shipped", *_figures(shipped_runs(dataset, size=1))],
    ]
    changed = {
        **{f"{steps} steps": _shortened(dataset, steps) for steps in (2, 3)},
        **{f"{4 * passes} steps enrolled": _thinned(dataset, passes) for passes in (3, 10)},
        **{f"scanned at {hz} Hz": cut(_scanned(study.recordings, hz)) for hz in (50, 25)},
    }
    for name, harder in changed.items():
        rows.append([f"{name}, held out", *_figures(held_out_runs(harder, study.without, FOLDS))])
    fitting.show("Real footsteps", ["Condition", *COLUMNS], rows)
    fitting.show_reliability("floor", runs)


def simulated_people(study: FloorStudy) -> None:
    rows = []
    for name, same_feet in (("own feet", False), ("same feet", True)):
        dataset = simulated(range(200, 220), same_feet=same_feet)
        rows.append([name, *_figures(shipped_runs(dataset))])
    fitting.show("Simulated households", ["People", *COLUMNS], rows)


def _figures(runs: Sequence[Run]) -> list[Cell]:
    return [*figures(runs), pool(runs, HOME).let_in_early]


def _shortened(dataset: Dataset, steps: int) -> Dataset:
    def shorten(trial: Trial) -> Trial:
        return dataclasses.replace(trial, events=trial.events[:-1][:steps] + trial.events[-1:])

    return Dataset(dataset.layout, [shorten(t) if t.role == PROBE else t for t in dataset.trials])


def _scanned(recordings: Sequence[Labelled], rate_hz: float) -> list[Labelled]:
    """As a floor would report them that reads its sensors only so often."""

    def scan(samples: Samples) -> Samples:
        scans = np.ceil(samples.time_s * rate_hz - 1e-6)
        return Samples.of(scans / rate_hz, samples.values)

    return [one._replace(samples=scan(one.samples)) for one in recordings]


def _thinned(dataset: Dataset, passes: int) -> Dataset:
    rng, trials = random.Random(0), dataset.with_role(PROBE)
    for person in dataset.people:
        trials += rng.sample([t for t in dataset.with_role(ENROL) if t.person == person], passes)
    return Dataset(dataset.layout, trials)


def ship(study: FloorStudy) -> None:
    fitting.write_numbers(parameters.NUMBERS, study.fit())
    record_provenance(parameters.NUMBERS, "python -m studies.floor DATA", study.data, ["floor"])


def main() -> None:
    tables = {"accuracy": accuracy, "simulated": simulated_people}
    running.ship_or_show(__doc__, FloorStudy, ship, tables)


if __name__ == "__main__":
    main()
