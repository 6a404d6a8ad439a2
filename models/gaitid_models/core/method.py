"""What every recognition method provides."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk


@dataclass(frozen=True, slots=True)
class SessionRule:
    """How a method's scores carry from walk to walk on a worn sensor; see `recognition.session`.

    A walk goes on from the last ones when its cues, weighted by `same_wearer`, add up to more than
    0. Mean scores above `in_question` gain up to `gain`, and the owner's gains `owner_gain` instead
    if that is more.
    """

    same_wearer: tuple[float, ...]
    in_question: float
    gain: float
    owner_gain: float


@dataclass(frozen=True, slots=True)
class Thresholds:
    """Where a method's scores turn into outcomes.

    A walk of at least `min_strides` is identified when its best score reaches `accept` and leads
    the next by `margin`, and unknown when it is below `reject`. Each unit of the user's strictness
    raises `accept` and `reject` by `step`.

    A score's log likelihood ratio is `slope * (score - even)`. A method whose scores fall with the
    size of the gallery gives `size_credit` times the logarithm of that size back. None is below
    `least_llr`, for a resident can walk unlike their enrolment. A method that has not been
    calibrated has no slope, and its decisions no confidence.

    The scorer of a method with a `session` rule has an `embedding()` too: a unit vector that is
    much the same for one wearer's walks.
    """

    accept: float
    reject: float
    margin: float = 0.0
    min_strides: int = 1
    step: float = 1.0
    slope: float = 0.0
    even: float = 0.0
    session: SessionRule | None = None
    size_credit: float = 0.0
    least_llr: float | None = None

    @property
    def familiar(self) -> float:
        """The score at which a movement is so like a resident's gait that it must be walking."""
        return (self.accept + self.reject) / 2

    def llr(self, scores: Sequence[float]) -> list[float]:
        if not self.slope or not len(scores):
            return []
        credit = self.size_credit * math.log(len(scores))
        least = -math.inf if self.least_llr is None else self.least_llr
        return [max(self.slope * (score - self.even) + credit, least) for score in scores]


class WalkScorer(Protocol):
    """What one walk has shown so far. It depends on the strides added, and on nothing else."""

    def add(self, stride: Stride) -> None: ...

    def scores(self, final: bool) -> Array | None:
        """A finite, calibrated score for each person, or None when nothing can be compared yet.

        It is asked after every stride and, with `final`, once more at the end of the walk, so it
        may be more cautious while the walk goes on. Asking changes nothing.
        """


class Matcher(Protocol):
    """A loaded model. It is shared by all the walks of a home and keeps none of their state.

    It may have `unfamiliar`, a flag for each person whose enrolment is unlike all that the method
    was fitted on. Their confidence is capped.
    """

    def begin(self) -> WalkScorer: ...


class Method(Protocol):
    """A frozen dataclass whose fields are the options of `--method NAME:option=value,...`."""

    @property
    def thresholds(self) -> Thresholds: ...

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        """Build a model from the walks of one or more people, each with at least one stride.

        The same walks give the same model. Scores come in the order of `people`.
        """

    def load(self, model: State) -> Matcher: ...
