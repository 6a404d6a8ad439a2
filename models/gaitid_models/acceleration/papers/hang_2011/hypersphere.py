"""The knee method: `--method hypersphere`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.papers.body_axes import AUTO, mounting
from gaitid_models.acceleration.papers.hang_2011.features import (
    CYCLES_AVERAGED,
    REGION_VALUES,
    random_averages,
    regions,
    running_averages,
)
from gaitid_models.acceleration.papers.hang_2011.spheres import GONE, contract, grow, outside
from gaitid_models.acceleration.papers.whole_walk import NO_MATCH, WholeWalk
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk

# Training. From Hang et al. 2011.
USER_VECTORS = 100
INTRUDER_VECTORS = 50  # For each intruder.

# Scoring in a home. Chosen by trying values on `ankle`, `knee`, `pocket` and `thigh`.
WIDEST_RADIUS = 1.0  # A vector is about 7 long, since its 50 values have a power near one.
THRESHOLDS = Thresholds(accept=-0.4, reject=-1.5, margin=0.3, min_strides=3, step=0.25)


@dataclass(frozen=True)
class Hypersphere:
    """Spheres around a person's heel strikes, shrunk until they keep intruders out.

    Hang, Hong, Yen, Chang and Nagurka, "Gait verification using knee acceleration signals", Expert
    Systems with Applications 38:14550, 2011. Made for a knee at 1 kHz, from one axis along the leg.

    `spheres` is 20 in the paper's text and 24 in its table. `sensitivity` is the share of a
    person's enrolled vectors that the spheres must keep; the paper does not say whether it counts
    training or test vectors, and only these are known at enrolment. `axes` is "auto", or the
    sensor's upward, forward and sideways axes, such as "y-xz". `features` and `spheres` say
    what else was chosen where the paper is silent. It only accepts or rejects one vector, given
    twenty intruders, so these are additions:

    - A person's intruders are the other residents.
    - A vector scores by how deep it lies in a sphere, so 0 is the paper's boundary, and a walk by
      the median over every five successive cycles. A shorter walk averages the cycles it has.
    - A few residents leave wide spheres uncontracted, and those are what strangers fall into. So
      no radius counts for more than `WIDEST_RADIUS`, or less after a short enrolment.
    - Spheres fit the enrolled cycles so tightly that later walks rarely fall inside, so a name is
      given a little way outside.
    """

    spheres: int = 20
    sensitivity: float = 0.9
    axes: str = AUTO

    def __post_init__(self) -> None:
        if not 1 <= self.spheres <= USER_VECTORS:
            raise GaitidError(
                f"The method option spheres cannot be {self.spheres}; "
                f"choose from 1 to {USER_VECTORS}."
            )
        if not 0 < self.sensitivity <= 1:
            raise GaitidError(
                f"The method option sensitivity cannot be {self.sensitivity}; "
                "choose a share above 0 and up to 1, such as 0.9."
            )
        mounting(self.axes)

    @property
    def thresholds(self) -> Thresholds:
        return THRESHOLDS

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        rng = np.random.default_rng(0)
        cycles = [np.concatenate([regions(walk, self.axes) for walk in walks]) for walks in people]
        usable = [person for person, found in enumerate(cycles) if len(found)]
        vectors = {person: random_averages(cycles[person], USER_VECTORS, rng) for person in usable}
        nobody = np.empty((0, REGION_VALUES))
        models: list[State | None] = [None] * len(people)
        for person, own in vectors.items():
            others = [vectors[other][:INTRUDER_VECTORS] for other in usable if other != person]
            centres, radii = grow(own, self.spheres, rng)
            intruders = np.concatenate([nobody, *others])
            (radii,) = contract(centres, radii, own, intruders, [self.sensitivity])
            widest = WIDEST_RADIUS * max(1 - CYCLES_AVERAGED / len(cycles[person]), 0)
            left = radii != GONE
            models[person] = {"centres": centres[left], "radii": radii[left], "widest": widest}
        return {"people": models}

    def load(self, model: State) -> SphereMatcher:
        return SphereMatcher(model["people"], self.axes)


class SphereMatcher:
    def __init__(self, people: list[State | None], axes: str) -> None:
        self._people = people
        self._axes = axes

    def begin(self) -> WholeWalk:
        return WholeWalk(self._scores)

    def _scores(self, walk: Walk) -> Array | None:
        cycles = regions(walk, self._axes)
        if not len(cycles):
            return None
        vectors = running_averages(cycles)
        scores = np.full(len(self._people), NO_MATCH)
        for person, model in enumerate(self._people):
            if model is not None:
                radii = np.minimum(model["radii"], model["widest"])
                scores[person] = -np.median(outside(vectors, model["centres"], radii))
        return scores
