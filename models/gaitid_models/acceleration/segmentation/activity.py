"""Keeps back what is not locomotion, and tells level walking from stairs and running.

The network is unsure of a placement that it has not seen. So what it finds only likely goes on as
`tentative`, and the residents' own templates settle it.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.acceleration.segmentation.movement import POINTS, describe, outline
from gaitid_models.core.decision import RUNNING, STAIRS, WALKING
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Event, Stride, StrideFound, WalkEnded
from gaitid_models.numerics.compiling import kernel

NETWORK_PATH = Path(__file__).with_name("activities.npz")
ACTIVITIES = (WALKING, STAIRS, RUNNING)
"""The network's first outputs. Its last is for any other movement."""

# Log odds of locomotion, summed over the strides that are held back.
DOUBT = 1.2  # Taken off each stride's, since a day holds far more other movement.
BENEFIT = 1.0  # Added instead, for a walk to go on as doubtful.
MOST = 3.0  # No stride counts for more, either way.
OPEN, GO_ON, GIVE_UP = 4.0, -2.0, -8.0
DEBT = -4.0  # The most that earlier movement counts against what follows it.
MAX_HELD = 6

# Log odds between the activities, summed over a walk.
MEMORY = 0.9  # From one stride to the next, so that another activity shows within about eight.
SUREST = 8.0
LEVEL_FIRST = 7.0  # The head start of walking: a few strides between turns look like stairs.
WALKING_PENALTY = 1.5  # Taken off walking for each stride, since it alone can be called unknown.
STICKY = 4.0  # The head start of the activity so far, once it has `SETTLED` strides behind it.
SETTLED = 3

NETWORK = [np.ascontiguousarray(layer) for layer in np.load(NETWORK_PATH).values()]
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


class Impression(NamedTuple):
    """What a walk seems to be, by its strides so far. It is doubtful until `odds` reach `OPEN`."""

    sums: Sequence[float] = (0.0, 0.0, 0.0)
    strides: int = 0
    activity: str = WALKING
    odds: float = 0.0

    @property
    def tentative(self) -> bool:
        return self.odds < OPEN

    def after(self, outputs: Sequence[float]) -> Impression:
        odds = max(self.odds + _odds(outputs, DOUBT), DEBT) if self.tentative else self.odds
        logits = [outputs[0] - WALKING_PENALTY, *outputs[1 : len(ACTIVITIES)]]
        best = max(logits)
        sums = [MEMORY * s + max(x - best, -SUREST) for s, x in zip(self.sums, logits, strict=True)]
        standing = dict(zip(ACTIVITIES, sums, strict=True))
        standing[WALKING] += LEVEL_FIRST
        standing[self.activity] += STICKY * (self.strides >= SETTLED)
        return Impression(sums, self.strides + 1, max(standing, key=standing.__getitem__), odds)


class ActivityGate:
    """Holds the cycles of a rhythm back until they add up to locomotion, and labels them."""

    __slots__ = ("_held", "_impression", "_odds", "_trail", "open")

    def __init__(self) -> None:
        self._start_afresh()

    def _start_afresh(self, odds: float = 0.0) -> None:
        self.open = False
        self._held: list[tuple[Stride, list[float]]] = []
        self._odds, self._trail, self._impression = odds, Trail(), Impression()

    def take(self, stride: Stride) -> list[Event]:
        features, self._trail = self._trail.then(stride)
        logits = _logits(features)
        odds = _odds(logits, -BENEFIT if self._impression.tentative else DOUBT)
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
            seems = self._impression = self._impression.after(logits)
            events.append(StrideFound(stride, activity=seems.activity, tentative=seems.tentative))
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
            "belief": tuple(self._impression),
        }

    def restore(self, state: State) -> None:
        self._start_afresh()
        if state:
            self.open, self._odds = state["open"], state["odds"]
            self._held = [(Stride(*row), list(logits)) for *row, logits in state["held"]]
            self._trail, self._impression = Trail(*state["trail"]), Impression(*state["belief"])


def _odds(logits: Sequence[float], doubt: float) -> float:
    *locomotion, other = logits
    return min(max(max(locomotion) - other - doubt, -MOST), MOST)


def _logits(features: Array) -> list[float]:
    for layer in NETWORK:
        features = _drive(features, layer, layer is not NETWORK[0])
    return features.tolist()


@kernel
def _drive(inputs: Array, layer: Array, rectify: bool) -> Array:
    """A hidden unit that is not driven costs nothing."""
    drive = np.empty(layer.shape[1])
    for unit in range(len(drive)):
        drive[unit] = layer[len(inputs), unit]
    for row in range(len(inputs)):
        value = inputs[row]
        if value > 0 or not rectify:
            for unit in range(len(drive)):
                drive[unit] += value * layer[row, unit]
    return drive
