"""The ankle method: `--method curve-fusion`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.acceleration.papers.body_axes import AUTO, mounting
from gaitid_models.acceleration.papers.sun_2012 import fusion
from gaitid_models.acceleration.papers.sun_2012.features import (
    Piece,
    PieceBank,
    parse_scores,
    piece,
    pieces,
    spread_out,
)
from gaitid_models.acceleration.papers.whole_walk import WholeWalk
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk

# Scoring in a home. Chosen by trying values on `ankle`, `knee`, `pocket` and `thigh`.
MAX_PIECES = 12  # The most enrolled pieces that a person has.
FEW_PIECES_PENALTY = 0.8  # Taken off the log of the usual distance, divided by a person's pieces.
CLOSENESS_GAIN = 5.0  # Puts closeness on the machine's scale: a unit is a fifth nearer or farther.
THRESHOLDS = Thresholds(accept=0.5, reject=-1.0, margin=0.1, min_strides=3, step=0.25)


@dataclass(frozen=True)
class CurveFusion:
    """Curve aligning, correlation and DTW, fused by a cubic support vector machine.

    Sun and Yuao, "Curve aligning approach for gait authentication based on a wearable
    accelerometer", Physiological Measurement 33:1111, 2012. Made for an ankle at 50 Hz.

    `scores` joins any of Ax, Ay, Az, Cx, Cy, Cz, Dx, Dy and Dz. `axes` is "auto", or the sensor's
    upward, forward and sideways axes, such as "y-xz". `features`, `curve_aligning` and
    `fusion` say what was chosen where the paper is silent. It compares one walk with one other,
    so these are additions:

    - A person is up to twelve enrolled pieces, and scores as the best of them.
    - The machine learns from the pairs of pieces within the home.
    - A few residents teach it little about strangers, so a score is at most the walk's closeness:
      the log of how much nearer it is than enrolled pieces usually are to their owner's others.
    - Closeness alone is the score for one of the nine on its own, where it ranks as the paper's
      plain threshold does, and in a home with no pairs of both classes to learn from.
    """

    scores: str = "AyDx"
    axes: str = AUTO

    def __post_init__(self) -> None:
        parse_scores(self.scores)
        mounting(self.axes)

    @property
    def thresholds(self) -> Thresholds:
        return THRESHOLDS

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        names = parse_scores(self.scores)
        enrolled = [self._pieces(walks) for walks in people]
        held = [patterns for own in enrolled for patterns in own]
        owner = np.repeat(np.arange(len(people)), [len(own) for own in enrolled])
        bank = PieceBank(held, names, self.axes)
        trials = np.array([bank.decision_scores(patterns) for patterns in held])
        # A piece matches itself exactly, and so does a recording that was enrolled twice.
        distinct = trials.max(axis=2) > 1e-9
        genuine = distinct & (owner[:, None] == owner)
        impostor = owner[:, None] != owner
        machine = None
        if len(names) > 1 and genuine.any() and impostor.any():
            classes = trials[np.triu(genuine)], trials[np.triu(impostor)]
            machine = fusion.train(*fusion.balance(*classes, np.random.default_rng(0)))
        nearest = np.where(genuine, _remoteness(trials), np.inf).min(axis=1)
        nearest = nearest[np.isfinite(nearest)]
        # With nothing to go by, nothing is close. With few pieces, "usual" is a rough guess.
        usual = np.median(nearest) if len(nearest) else _remoteness(np.zeros(1))
        usual -= FEW_PIECES_PENALTY * len(people) / len(held)
        return {"people": enrolled, "machine": machine, "usual": float(usual)}

    def load(self, model: State) -> FusionMatcher:
        return FusionMatcher(model, parse_scores(self.scores), self.axes)

    def _pieces(self, walks: Sequence[Walk]) -> list[Piece]:
        long_enough = [walk for walk in walks if len(walk) >= self.thresholds.min_strides]
        found = [patterns for walk in long_enough or walks for patterns in pieces(walk, self.axes)]
        if len(found) == 1:  # Its cycles are then compared with each other.
            return [[cycle] for cycle in found[0]]
        return spread_out(found, MAX_PIECES)


class FusionMatcher:
    def __init__(self, model: State, names: Sequence[str], axes: str) -> None:
        self._bank = PieceBank(
            [patterns for own in model["people"] for patterns in own], names, axes
        )
        self._starts = np.cumsum([0, *map(len, model["people"])])[:-1]
        self._machine: State | None = model["machine"]
        self._usual: float = model["usual"]
        self._axes = axes

    def begin(self) -> WholeWalk:
        return WholeWalk(self._scores)

    def _scores(self, walk: Walk) -> Array:
        trials = self._bank.decision_scores(piece(walk, self._axes))
        scores = CLOSENESS_GAIN * (self._usual - _remoteness(trials))
        if self._machine is not None:
            scores = np.minimum(scores, fusion.output(self._machine, trials))
        return np.maximum.reduceat(scores, self._starts)


def _remoteness(trials: Array) -> Array:
    """The log of the geometric mean of each trial's decision scores."""
    mean: Array = fusion.log_scores(trials).mean(axis=-1)
    return mean
