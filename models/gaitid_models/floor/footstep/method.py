"""The default floor method: scores step by step, and refuses strangers."""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.floor.footstep import parameters, stepping, walking
from gaitid_models.floor.footstep.imprints import Imprints, imprint
from gaitid_models.floor.footstep.scoring import MEASURES, footstep_scores
from gaitid_models.floor.footstep.stepping import Stepping
from gaitid_models.floor.steps import Vector, heading

MAX_ENROLLED_STEPS = 240
USUAL_AREA_M2 = 0.0375**2
EARLY_CAUTION, EARLY_CAUTION_STEPS = 2.5, 10.0
"""While a walk goes on, its scores are lowered by the first, or the second over its steps."""


@dataclass(frozen=True)
class Footstep:
    """Weighs the stepping and walking patterns by how well each tells the residents apart."""

    @property
    def thresholds(self) -> Thresholds:
        return parameters.parameters().thresholds

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        read = [_read(walks) for walks in people]
        soles, likelihoods = stepping.fit([steps for steps, _ in read])
        gait = walking.fit([walks for _, walks in read])
        by_stepping = [
            [rows[i : i + 4].mean(axis=0) for i in range(0, len(rows), 4)] for rows in likelihoods
        ]
        loaded = walking.Walking(gait)
        by_walking = [loaded.held_out(owner, walks) for owner, (_, walks) in enumerate(read)]
        weights = np.array([_separation(by_stepping, 1.0), _separation(by_walking, 0.5)])
        return {
            "stepping": soles,
            "walking": gait,
            "weights": weights,
            "enrolled": np.array([sum(map(_worth, steps.area_m2)) for steps, _ in read]),
        }

    def load(self, model: State) -> FootstepMatcher:
        return FootstepMatcher(model)


class FootstepMatcher:
    def __init__(self, model: State) -> None:
        self.stepping = Stepping(model["stepping"])
        self.walking = walking.Walking(model["walking"])
        self.blank = np.zeros((len(MEASURES), len(model["enrolled"])))
        self.blank[-3:] = np.broadcast_arrays(*model["weights"], model["enrolled"])

    def begin(self) -> FootstepScorer:
        return FootstepScorer(self)


class _Step(NamedTuple):
    """`marks` has a column for each resident: the lead, the surplus, and then the residuals."""

    way: Vector
    marks: Array
    link: Array | None
    worth: float


class FootstepScorer:
    def __init__(self, matcher: FootstepMatcher) -> None:
        self._matcher = matcher
        self._walk: list[Stride] = []
        self._steps: dict[int, _Step] = {}

    def add(self, stride: Stride) -> None:
        walk = self._walk
        walk.append(stride)
        for index in range(0 if len(walk) <= 3 else len(walk) - 1, len(walk)):
            way = heading(walk, index)
            if index not in self._steps or self._steps[index].way != way:
                step = imprint(walk, index, way)
                marks = self._matcher.stepping.mark(step)
                link = walking.features(walk, index, way)
                self._steps[index] = _Step(way, marks, link, _worth(step.area_m2.item()))

    def scores(self, final: bool) -> Array | None:
        if not self._steps:
            return None
        fitted, measures = parameters.parameters(), self.measures()[None]
        caution = 0.0 if final else max(EARLY_CAUTION, EARLY_CAUTION_STEPS / len(self._steps))
        return footstep_scores(measures, fitted.weights, fitted.thresholds.even, caution)[0]

    def measures(self) -> Array:
        """A row for each of MEASURES, and a column for each resident."""
        matcher, steps = self._matcher, self._steps.values()
        marks = functools.reduce(np.add, [step.marks for step in steps]) / len(steps)
        measures = matcher.blank.copy()
        measures[:2] = marks[:2]
        measures[2] = matcher.stepping.oddness(marks[2:].T, len(steps))
        if links := [step.link for step in steps if step.link is not None]:
            mean = functools.reduce(np.add, links) / len(links)
            measures[3], measures[4] = matcher.walking.compare(mean, len(links))
        measures[5], measures[6] = len(links), sum(step.worth for step in steps)
        return measures


def _read(walks: Sequence[Walk]) -> tuple[Imprints, list[Array]]:
    """A person's steps, and the walking features of each walk that has any."""
    total = sum(map(len, walks))
    steps, features = [], []
    for walk in walks[:: math.ceil(total / MAX_ENROLLED_STEPS)]:
        ways = [heading(walk, index) for index in range(len(walk))]
        steps += [imprint(walk, index, way, hindsight=True) for index, way in enumerate(ways)]
        links = [walking.features(walk, index, way) for index, way in enumerate(ways)]
        if found := [link for link in links if link is not None]:
            features.append(np.array(found))
    return Imprints.join(steps), features


def _separation(scores: Sequence[Sequence[Array]], assumed: float) -> float:
    """Up to 1: how often, beyond chance, held-out walks prefer their owner to another resident."""
    wins = [
        np.sign(row[owner] - np.delete(row, owner))
        for owner, rows in enumerate(scores)
        for row in rows
    ]
    flat = np.concatenate([np.full(8, assumed), *wins])
    return max(float(flat.mean()), 0.1) ** 2


def _worth(area_m2: float) -> float:
    """What a step counts for: less than one on a floor with fewer sensors than usual."""
    return min(USUAL_AREA_M2 / area_m2, 1.0)
