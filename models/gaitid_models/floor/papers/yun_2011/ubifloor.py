"""UbiFloorII: a perceptron for each of the walking and stepping patterns, and their weighted sum.

J. Yun, "User Identification Using Gait Patterns on UbiFloorII", Sensors 11(3), 2011. It needs two
or more residents, and was made to choose among them, not to refuse strangers.

Departures from the paper:

- A walk may go either way and start anywhere on either foot: see `footprints`.
- The paper takes a walk's first five steps. Here that is lowered to what most enrolled walks have,
  a longer walk is averaged over runs of that many, and a missing step takes the training mean.
- The networks are trained by L-BFGS with weight decay, not by conjugate gradients.
- The paper chose the weights that were most accurate on its data. Here they are fitted by least
  squares to each half of the enrolled walks, scored by networks trained on the other half.
- The paper always names the best output. Here that must also reach a threshold.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.floor.papers.yun_2011 import perceptron
from gaitid_models.floor.papers.yun_2011.features import (
    STEPPING_SETS,
    WALKING_SETS,
    Footprint,
    footprints,
    stepping_input,
    walking_input,
)

# From Yun 2011.
STEPPING_STEPS = 4
PAPER_WALKING_SHARE = 0.96 / (0.96 + 0.92)

# Chosen by hand, as are the thresholds.
EARLY_SHARE = 0.6  # Scores count for less while the walk goes on, which keeps them near uncertain.


@dataclass(frozen=True)
class UbiFloor:
    """The defaults are the paper's best. `pca` is the number of components to keep, or 0.

    While both weights are 0, they are fitted to the enrolment.
    """

    walking_set: int = 4
    stepping_set: int = 4
    footprint: str = "transitional"
    sampling_s: float = 0.04
    pca: int = 0
    hidden: int = 30
    steps: int = 5
    walking_weight: float = 0.0
    stepping_weight: float = 0.0

    def __post_init__(self) -> None:
        weights = (self.walking_weight, self.stepping_weight)
        for option, holds, need in (
            ("walking_set", self.walking_set in WALKING_SETS, "a number from 1 to 5"),
            ("stepping_set", self.stepping_set in STEPPING_SETS, "a number from 1 to 4"),
            (
                "footprint",
                self.footprint in ("left", "transitional", "both"),
                "left, transitional or both",
            ),
            ("sampling_s", 0.01 <= self.sampling_s <= 0.8, "seconds from 0.01 to 0.8"),
            ("pca", self.pca >= 0, "a number of components, or 0 for none"),
            ("hidden", 1 <= self.hidden <= 1000, "a number from 1 to 1000"),
            ("steps", 2 <= self.steps <= 30, "a number from 2 to 30"),
            ("walking_weight", 0 <= weights[0] < math.inf, "a number of 0 or more"),
            ("stepping_weight", 0 <= weights[1] < math.inf, "a number of 0 or more"),
        ):
            if not holds:
                raise GaitidError(
                    f"The ubifloor option {option} needs {need}, not {getattr(self, option)!r}."
                )

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(accept=0.4, reject=-0.3, margin=0.3, min_strides=3, step=0.1)

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        steps = self.usual_steps([walk for walks in people for walk in walks])
        runs = [[run for walk in walks for run in _runs(walk, steps)] for walks in people]
        labels = np.repeat(np.arange(len(people)), [len(own) for own in runs])
        prints = [run for own in runs for run in own]
        vectors = self.walking_inputs(prints, steps), self.stepping_inputs(prints)
        walking, stepping = self._train(vectors, labels)
        share = self.walking_share(vectors, labels)
        return {"steps": steps, "walking": walking, "stepping": stepping, "walking_share": share}

    def load(self, model: State) -> _UbiFloorMatcher:
        return _UbiFloorMatcher(self, model)

    def usual_steps(self, walks: Sequence[Walk]) -> int:
        return min(self.steps, int(np.median([len(walk) for walk in walks])))

    def walking_inputs(self, runs: Sequence[list[Footprint]], steps: int) -> Array:
        return np.array([walking_input(run, self.walking_set, steps) for run in runs])

    def stepping_inputs(self, runs: Sequence[list[Footprint]]) -> Array:
        return np.array(
            [
                stepping_input(run, self.stepping_set, self.footprint, self.sampling_s)
                for run in runs
            ]
        )

    def walking_share(self, vectors: tuple[Array, Array], labels: Array) -> float:
        """The walking network's part of the two weights, from the walking and stepping inputs."""
        if self.walking_weight or self.stepping_weight:
            return self.walking_weight / (self.walking_weight + self.stepping_weight)
        counts = np.bincount(labels)
        if len(counts) < 2 or counts.min() < 2:
            return PAPER_WALKING_SHARE
        found = np.empty((2, len(labels), len(counts)))
        even = np.arange(len(labels)) % 2 == 0
        for half in (even, ~even):
            nets = self._train((vectors[0][~half], vectors[1][~half]), labels[~half])
            for into, net, inputs in zip(found, nets, vectors, strict=True):
                into[half] = perceptron.outputs(net, inputs[half])
        apart, missing = found[0] - found[1], 2 * np.eye(len(counts))[labels] - 1 - found[1]
        return float(np.clip((apart * missing).sum() / ((apart**2).sum() + 1e-9), 0, 1))

    def _train(self, vectors: tuple[Array, Array], labels: Array) -> list[State]:
        prepared = (
            perceptron.prepare(vectors[0], standardise=True),
            perceptron.prepare(vectors[1], standardise=False, components=self.pca),
        )
        return [perceptron.train(p, labels, labels.max() + 1, self.hidden) for p in prepared]


def fuse(walking: Array, stepping: Array, walking_share: float) -> Array:
    """The paper's equation 3, with weights that sum to 1."""
    return walking_share * walking + (1 - walking_share) * stepping


@dataclass(frozen=True)
class _UbiFloorMatcher:
    method: UbiFloor
    model: State

    def begin(self) -> _UbiFloorScorer:
        return _UbiFloorScorer(self.method, self.model)


@dataclass
class _UbiFloorScorer:
    method: UbiFloor
    model: State
    walk: list[Stride] = field(default_factory=list)

    def add(self, stride: Stride) -> None:
        self.walk.append(stride)

    def scores(self, final: bool) -> Array | None:
        method, model = self.method, self.model
        if not self.walk:
            return None
        if len(model["walking"]["output_bias"]) == 1:
            # A network that has seen one person says yes to everybody.
            return np.zeros(1)
        runs = _runs(self.walk, model["steps"])
        fused = fuse(
            perceptron.outputs(model["walking"], method.walking_inputs(runs, model["steps"])),
            perceptron.outputs(model["stepping"], method.stepping_inputs(runs)),
            model["walking_share"],
        )
        return fused.mean(axis=0) * (1.0 if final else EARLY_SHARE)


def _runs(walk: Walk, steps: int) -> list[list[Footprint]]:
    size = max(steps, STEPPING_STEPS)
    starts = range(0, max(len(walk) - size, 0) + 1, size)
    return [footprints(walk[start : start + size]) for start in starts]
