"""Keeps back what is not locomotion, and tells level walking from stairs and running."""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.acceleration.segmentation.movement import POINTS, describe, outline
from gaitid_models.decision import RUNNING, STAIRS, WALKING
from gaitid_models.samples import Array
from gaitid_models.state import State
from gaitid_models.strides import Event, Stride, StrideFound, Walk, WalkEnded

NETWORK_PATH = Path(__file__).with_name("activities.npz")
ACTIVITIES = (WALKING, STAIRS, RUNNING)
"""The network's first outputs. Its last is for any other movement."""

# Log odds of locomotion, summed over the strides that are held back.
DOUBT = 0.7  # Taken off each stride's, since a day holds far more other movement.
MOST = 3.0  # No stride counts for more, either way.
OPEN, GO_ON, GIVE_UP = 4.0, -2.0, -8.0
DEBT = -4.0  # The most that earlier movement counts against what follows it.
MAX_HELD = 6

# Log odds between the activities, summed over a walk.
MEMORY = 0.9  # From one stride to the next, so that another activity shows within about eight.
SUREST = 8.0
LEVEL_FIRST = 3.5  # The head start of walking, which alone can be called unknown.
STICKY = 4.0  # The head start of the belief so far, once it has `SETTLED` strides behind it.
SETTLED = 3

NETWORK = [layer.astype(float) for layer in np.load(NETWORK_PATH).values()]
"""Layers of a perceptron, each with its biases as the last row."""

_NO_STRIDE = np.zeros((3, POINTS), np.float32)


class Trail(NamedTuple):
    """The last stride seen, with which the next one is compared if it follows at once."""

    end_s: float = -math.inf
    parts: Array = _NO_STRIDE

    def then(self, stride: Stride) -> tuple[Array, Trail]:
        """The features of the next stride, and the trail after it."""
        acc = np.ascontiguousarray(stride.data["acc_mps2"], np.float32)
        parts = outline(acc)
        before = self.parts if stride.start_s == self.end_s else _NO_STRIDE
        return describe(parts, len(acc), before), Trail(stride.end_s, parts)


class Belief(NamedTuple):
    """What a walk seems to be, by its strides so far."""

    sums: Sequence[float] = (0.0, 0.0, 0.0)
    strides: int = 0
    activity: str = WALKING

    def after(self, logits: Sequence[float]) -> Belief:
        best = max(logits)
        sums = [MEMORY * s + max(x - best, -SUREST) for s, x in zip(self.sums, logits, strict=True)]
        standing = dict(zip(ACTIVITIES, sums, strict=True))
        standing[WALKING] += LEVEL_FIRST
        standing[self.activity] += STICKY * (self.strides >= SETTLED)
        return Belief(sums, self.strides + 1, max(standing, key=standing.__getitem__))


class ActivityGate:
    """Holds the cycles of a rhythm back until they add up to locomotion, and labels them."""

    __slots__ = ("_belief", "_held", "_odds", "_trail", "open")

    def __init__(self) -> None:
        self._start_afresh()

    def _start_afresh(self, odds: float = 0.0) -> None:
        self.open = False
        self._held: list[tuple[Stride, list[float]]] = []
        self._odds, self._trail, self._belief = odds, Trail(), Belief()

    def take(self, stride: Stride) -> list[Event]:
        features, self._trail = self._trail.then(stride)
        *logits, other = _logits(features)
        odds = min(max(max(logits) - other - DOUBT, -MOST), MOST)
        self._odds += odds
        self._held.append((stride, logits))
        if self._odds >= (GO_ON if self.open else OPEN):
            return self._release()
        if self.open:
            if self._odds < GIVE_UP or len(self._held) > MAX_HELD:
                self._start_afresh(DEBT)
                return [WalkEnded()]
        elif odds < 0 and self._odds < 0:
            self._held, self._odds = [], max(self._odds, DEBT)
        del self._held[:-MAX_HELD]
        return []

    def _release(self) -> list[Event]:
        events: list[Event] = []
        for stride, logits in self._held:
            self._belief = self._belief.after(logits)
            events.append(StrideFound(stride, activity=self._belief.activity))
        self.open, self._held, self._odds = True, [], 0.0
        return events

    def end(self) -> list[Event]:
        """The rhythm is over, and what is still held was no locomotion."""
        events: list[Event] = [WalkEnded()] if self.open else []
        self._start_afresh()
        return events

    def snapshot(self) -> State:
        """Empty at rest, as most sensors are most of the time."""
        if self._trail.parts is _NO_STRIDE and not (self.open or self._odds):
            return {}
        return {
            "open": self.open,
            "held": [(s.start_s, s.end_s, s.data, logits) for s, logits in self._held],
            "odds": self._odds,
            "trail": tuple(self._trail),
            "belief": tuple(self._belief),
        }

    def restore(self, state: State) -> None:
        self._start_afresh()
        if state:
            self.open, self._odds = state["open"], state["odds"]
            self._held = [(Stride(*row), list(logits)) for *row, logits in state["held"]]
            self._trail, self._belief = Trail(*state["trail"]), Belief(*state["belief"])


def activity_of(strides: Walk) -> str:
    """The activity of a stored walk: the belief at its last stride."""
    trail, belief = Trail(), Belief()
    for stride in strides:
        features, trail = trail.then(stride)
        belief = belief.after(_logits(features)[:-1])
    return belief.activity


def _logits(features: Array) -> list[float]:
    for layer in NETWORK:
        drive = features @ layer[:-1] + layer[-1]
        features = np.maximum(drive, 0)
    return drive.tolist()
