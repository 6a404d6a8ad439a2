"""The default floor method: scores step by step, and refuses strangers.

A score has two parts. The *lead* is how much likelier the walk is for a resident than for the
best rival, where one rival is always a stranger whose foot is nearly the resident's. The *fit* is
whether the walk departs from the resident's enrolment by more than their own walks do.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.floor.footstep import stepping, walking
from gaitid_models.floor.footstep.imprints import Imprints, imprint
from gaitid_models.floor.footstep.stepping import Marks, Stepping
from gaitid_models.floor.steps import Vector, heading
from gaitid_models.method import Thresholds
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Stride, Walk

MAX_ENROLLED_STEPS = 240
USUAL_AREA_M2 = 0.0375**2
STRANGER_NATS = 6.0
"""How much less likely the nearest stranger makes each of a resident's steps."""
STRANGER_GAIT_NATS = 4.5
"""The same for the walking pattern of a whole walk."""
ODD_STEP_NATS = 6.0
"""The most that one step can count against somebody, so that a stumble does not decide."""
ODDNESS_WEIGHT = 7.0
WALKING_WEIGHT = 0.7
ZERO = 2.25
"""Centres the scale on the scores that leave a walk uncertain."""
FULL_WALK, FULL_ENROLMENT = 4, 60
"""With fewer steps than these, scores are drawn towards uncertain."""


@dataclass(frozen=True)
class Footstep:
    """Weighs the stepping and walking patterns by how well each tells the residents apart."""

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(accept=1.0, reject=-4.0, min_strides=1, step=1.0, slope=0.84, even=-3.55)

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        read = [_read(walks) for walks in people]
        soles, likelihoods = stepping.fit([steps for steps, _ in read])
        gait = walking.fit([walks for _, walks in read])
        by_stepping = [
            [rows[i : i + 4].mean(axis=0) for i in range(0, len(rows), 4)] for rows in likelihoods
        ]
        by_walking = [walking.held_out(gait, owner, walks) for owner, (_, walks) in enumerate(read)]
        weights = np.array([_separation(by_stepping, 1.0), _separation(by_walking, 0.5)])
        return {
            "stepping": soles,
            "walking": gait,
            "weights": weights,
            "enrolled": np.array([_worth(steps.area_m2).sum() for steps, _ in read]),
        }

    def load(self, model: State) -> _FootstepMatcher:
        return _FootstepMatcher(model)


class _FootstepMatcher:
    def __init__(self, model: State) -> None:
        self.model = model
        self.stepping = Stepping(model["stepping"])

    def begin(self) -> _FootstepEvidence:
        return _FootstepEvidence(self)


@dataclass(slots=True)
class _Step:
    way: Vector
    marks: Marks
    link: Array | None
    worth: float


class _FootstepEvidence:
    def __init__(self, matcher: _FootstepMatcher) -> None:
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
                self._steps[index] = _Step(way, marks, link, float(_worth(step.area_m2)[0]))

    def scores(self, final: bool) -> Array | None:
        if not self._steps:
            return None
        scores = self._raw_scores()
        steps = sum(step.worth for step in self._steps.values())
        enrolled = self._matcher.model["enrolled"][scores.argmax()]
        few_steps = 22 * max(1 / steps - 1 / FULL_WALK, 0.0) + (0.0 if final else 2.5)
        few_enrolled = max(math.log(FULL_ENROLMENT / enrolled), 0.0)
        # A thin enrolment misjudges its owner far more often than it lets a stranger in.
        caution = few_steps + few_enrolled * np.where(scores > 0, 1.5, 4.0)
        size = np.abs(scores)
        return np.sign(scores) * np.maximum(size - caution, size / (1 + 2 * caution))

    def _raw_scores(self) -> Array:
        model, steps = self._matcher.model, self._steps.values()
        likelihood, surplus, residuals = (
            np.array(column) for column in zip(*(step.marks for step in steps), strict=True)
        )
        likelihood -= likelihood.max(axis=1, keepdims=True)
        stepping_weight, walking_weight = model["weights"]
        likely = stepping_weight * np.maximum(likelihood, -2 * ODD_STEP_NATS).mean(axis=0)
        over_stranger = np.clip(surplus, -ODD_STEP_NATS, STRANGER_NATS).mean(axis=0) + STRANGER_NATS
        oddness = self._matcher.stepping.oddness(residuals.mean(axis=0), len(steps))
        fit = -ODDNESS_WEIGHT * np.log(np.maximum(oddness, 0.4))
        # Where feet do not tell the residents apart, a matching foot says little about a stranger
        # either, and the walking pattern has to make up for it.
        fit = np.minimum(fit, stepping_weight * fit)
        over_stranger *= stepping_weight
        if links := [step.link for step in steps if step.link is not None]:
            gait, gait_fit = walking.compare(model["walking"], np.mean(links, axis=0), len(links))
            likely += WALKING_WEIGHT * walking_weight * gait
            over_stranger += (1 - stepping_weight) * walking_weight**2 * STRANGER_GAIT_NATS
            # A pattern that the residents share can still give a stranger away.
            fit += (0.25 + 0.75 * walking_weight) * gait_fit
        second, first = np.sort(np.append(likely, -np.inf))[-2:]
        over_residents = likely - np.where(likely == first, second, first)
        score = np.minimum(over_residents, over_stranger) + fit - ZERO
        # Between residents the likelihood is the surer guide: no fit makes up for a narrow lead.
        return np.minimum(score + np.minimum(over_residents, 0), 3 * (over_residents - 1))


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


def _worth(area_m2: Array) -> Array:
    """What a step counts for: less than one on a floor with fewer sensors than usual."""
    return np.minimum(USUAL_AREA_M2 / area_m2, 1.0)
