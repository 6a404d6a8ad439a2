"""Every probe walk of a set against every enrolled person, before any fitted number applies."""

from __future__ import annotations

import functools
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.stride_match import scoring
from gaitid_models.acceleration.stride_match.bispectrum import Population, closeness, directions_of
from gaitid_models.acceleration.stride_match.method import (
    Comparison,
    Profiles,
    bispectra,
    fit_profiles,
    strides_to_enrol,
)
from gaitid_models.acceleration.stride_match.profiles import acceleration_of
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.evaluation.dataset import PROBE, Dataset

EARLY_STRIDES = (2, 3, 5, 9, 17)
_AT_ONCE = 5


@dataclass(frozen=True)
class Measured:
    """A row for each walk, and one for each of its `EARLY_STRIDES` beginnings.

    `walker` is an index into `enrolled`, or beyond it. A `sitting` is one person's probes under one
    note, which stand for a wear session. `measurements` is (rows, `scoring.MEASUREMENTS`, people).
    """

    enrolled: list[Array]
    measurements: Array
    bispectra: Array
    walker: Array
    file: Array
    sitting: Array
    walk: Array
    strides: Array
    final: Array

    @functools.cached_property
    def whole(self) -> Array:
        """Which rows are whole walks that are long enough for a name."""
        return self.final & (self.strides >= 2)

    def terms(self, population: Population) -> Array:
        """(rows, people, `scoring.TERMS`), with the bispectrum's closeness in this population."""
        directions = [directions_of(population.distinctive(own)) for own in self.enrolled]
        walks, measured = (
            population.distinctive(self.bispectra),
            self.measurements.swapaxes(0, 1).copy(),
        )
        measured[scoring.BISPECTRUM] = closeness(
            walks, np.concatenate(directions, dtype=np.float32)
        )
        terms = scoring.terms_of(measured.reshape(scoring.MEASUREMENTS, -1))
        return terms.reshape(*measured.shape[1:], -1)


def measure(dataset: Dataset, upright: bool) -> Measured:
    def prepared(walk: Walk) -> Walk:
        return walk if upright else [_without_gravity(stride) for stride in walk]

    enrolment = {p: walks for p, walks in dataset.enrolment(dataset.people).items() if walks}
    people = [prepared(strides_to_enrol(walks)) for walks in enrolment.values()]
    groups = [
        Profiles(fit_profiles(people[first : first + _AT_ONCE]))
        for first in range(0, len(people), _AT_ONCE)
    ]
    walkers = {person: index for index, person in enumerate(enrolment)}
    sittings: dict[tuple[str, str], int] = {}
    probes = [(n, t, walk) for n, t in enumerate(dataset.with_role(PROBE)) for walk in t.walks]
    rows = []
    for number, (file, trial, recorded) in enumerate(probes):
        walk, comparisons = prepared(recorded), [Comparison(group) for group in groups]
        walker = walkers.setdefault(trial.person, len(walkers))
        sitting = sittings.setdefault((trial.person, trial.note), len(sittings))
        sums = bispectra(walk, upright).cumsum(axis=0)
        for count, stride in enumerate(walk, 1):
            for comparison in comparisons:
                comparison.add(acceleration_of(stride))
            if (final := count == len(walk)) or count in EARLY_STRIDES:
                measured = np.hstack([comparison.measured() for comparison in comparisons])
                labels = (walker, file, sitting, number, count, final)
                rows.append((measured, sums[count - 1] / count, *labels))
    enrolled = [bispectra(strides, upright) for strides in people]
    return Measured(enrolled, *map(np.array, zip(*rows, strict=True)))


def _without_gravity(stride: Stride) -> Stride:
    acc = stride.data["acc_mps2"]
    return Stride(stride.start_s, stride.end_s, {"acc_mps2": acc - acc.mean(axis=0)})
