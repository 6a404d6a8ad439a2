"""The paper's study of one marker under one condition, and of a left marker beside its right."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_models.functional.anova import Anova, fmax_test, group_means, scheffe
from gaitid_models.functional.bands import IRREGULAR_SHARE, claims, deviations, irregular_share
from gaitid_models.functional.roc import Roc
from gaitid_models.functional.sample import ByPerson
from gaitid_models.functional.smoothing import Smoother, choose_smoother

MAX_PERMUTATIONS = 1_000_000


@dataclass(frozen=True)
class Permutations:
    """The settings of the Fmax test."""

    count: int = 1000
    alpha: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        if not 1 / MAX_PERMUTATIONS <= self.alpha < 1:
            raise GaitidError(f"The level {self.alpha:g} is out of range; use one such as 0.05.")
        least = math.ceil(1 / self.alpha) - 1
        if not least <= self.count <= MAX_PERMUTATIONS:
            raise GaitidError(
                f"A test at the level {self.alpha:g} cannot use {self.count} permutations; use "
                f"{least:,} to {MAX_PERMUTATIONS:,}."
            )
        if self.seed < 0:
            raise GaitidError("The seed cannot be negative; use 0 or more.")

    def run(self, curves: Array, groups: Array) -> Anova:
        return fmax_test(curves, groups, self.count, self.alpha, self.seed)


@dataclass(frozen=True)
class Study:
    """`curves` are smoothed. `apart` is Scheffé's verdict on each two of `people`.

    `roc` tests each curve against a mean made without it; `fitted_eer` is with it.
    """

    condition: str
    name: str
    people: list[str]
    curves: Array
    groups: Array
    smoother: Smoother
    anova: Anova
    apart: Array
    fmad: Array
    person_fmad: Array
    irregular: list[str]
    roc: Roc
    fitted_eer: float

    @property
    def means(self) -> Array:
        return group_means(self.curves, self.groups)

    @property
    def share_apart(self) -> float:
        return float(self.apart[np.triu_indices(len(self.people), 1)].mean())

    def curves_of(self, person: str) -> Array:
        own: Array = self.curves[self.groups == self.people.index(person)]
        return own


@dataclass(frozen=True)
class Asymmetry:
    """For each of `people`: the mean distance between their left and right mean curves, and the
    p-value of an Fmax test between the two sides.
    """

    left: Study
    right: Study
    people: list[str]
    difference: Array
    p_values: Array


def study(condition: str, name: str, by_person: ByPerson, test: Permutations) -> Study:
    people = list(by_person)
    raw = np.array([curve for own in by_person.values() for curve in own])
    groups = np.repeat(np.arange(len(people)), [len(own) for own in by_person.values()])
    smoother = choose_smoother(raw)
    curves = smoother.smooth(raw)
    anova = test.run(curves, groups)
    distances = deviations(curves, groups)
    return Study(
        condition,
        name,
        people,
        curves,
        groups,
        smoother,
        anova,
        apart=scheffe(curves, groups, anova.critical),
        fmad=distances.mean(axis=0),
        person_fmad=group_means(distances, groups),
        irregular=[
            people[at] for at in np.flatnonzero(irregular_share(curves, groups) > IRREGULAR_SHARE)
        ],
        roc=Roc.of(*claims(curves, groups)).corners(),
        fitted_eer=Roc.of(*claims(curves, groups, held_out=False)).eer,
    )


def asymmetry(left: Study, right: Study, test: Permutations) -> Asymmetry:
    people = [person for person in left.people if person in right.people]
    difference, p_values = [], []
    for person in people:
        sides = left.curves_of(person), right.curves_of(person)
        difference.append(np.abs(sides[0].mean(axis=0) - sides[1].mean(axis=0)).mean())
        groups = np.repeat([0, 1], [len(curves) for curves in sides])
        p_values.append(test.run(np.concatenate(sides), groups).p_value)
    return Asymmetry(left, right, people, np.array(difference), np.array(p_values))
