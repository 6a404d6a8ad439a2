"""The activity gate: holds back what is not locomotion, and tells walking from stairs and running.

A perceptron gives each stride a logit for each activity and one for any other movement. A stride's
log odds of locomotion are its best activity's logit less that last one.

The network is unsure of a placement that it has not seen. So a walk that is only likely to be
locomotion is let through as `tentative`, and the residents' own templates settle it.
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
from gaitid_models.core.state import State, record_from
from gaitid_models.core.strides import Event, Stride, StrideFound, WalkEnded
from gaitid_models.numerics.compiling import kernel

NETWORK_PATH = Path(__file__).with_name("activities.npz")
NETWORK = [np.ascontiguousarray(layer) for layer in np.load(NETWORK_PATH).values()]
"""The fitted layers, each (inputs + 1, outputs) with its biases as the last row."""
ACTIVITIES = (WALKING, STAIRS, RUNNING)
"""The network's first outputs. Its last is for any other movement."""

# Is it locomotion? These are log odds, summed over strides. Chosen by hand.
LOCOMOTION_PRIOR = -1.2  # Added for each stride, since a day holds far more other movement.
TENTATIVE_PRIOR = 1.0  # Added instead, to decide whether a walk is let through as tentative.
MAX_STRIDE_LOG_ODDS = 3.0  # No stride counts for more, either way.
OPEN_LOG_ODDS = 4.0  # The sum that opens the gate, and that makes a walk no longer tentative.
CONTINUE_LOG_ODDS = -2.0  # An open gate holds strides back while their sum is below this,
CLOSE_LOG_ODDS = -8.0  # and ends the walk when it is below this.
MIN_CARRIED_LOG_ODDS = -4.0  # The most that earlier movement counts against what follows it.
MAX_HELD_STRIDES = 6

# Which activity is it? These are logits, summed over a walk. Chosen by hand.
DECAY_PER_STRIDE = 0.9  # The share of a sum that is kept, so a change shows within about 8 strides.
MAX_STRIDE_DEFICIT = 8.0  # The most that one stride counts against an activity.
WALKING_HEAD_START = 7.0  # A few level strides between turns look like stairs.
WALKING_PENALTY = 1.5  # Taken off for each stride, since only walking can be called unknown.
HYSTERESIS = 4.0  # The head start of the activity so far,
HYSTERESIS_AFTER_STRIDES = 3  # once the walk has this many strides.


class PreviousStride(NamedTuple):
    """The last stride seen, with which the next one is compared if it follows at once."""

    end_s: float
    outline: Array


NO_STRIDE = PreviousStride(-math.inf, np.zeros((3, POINTS), np.float32))


class HeldStride(NamedTuple):
    """A stride that is held back, with the network's outputs for it."""

    start_s: float
    end_s: float
    data: State
    logits: Sequence[float]


class ActivityEstimate(NamedTuple):
    """What a walk seems to be, by the strides that were let through.

    `sums` has a decaying sum for each of `ACTIVITIES`, and `log_odds` are those of locomotion.
    """

    sums: Sequence[float] = (0.0, 0.0, 0.0)
    strides: int = 0
    activity: str = WALKING
    log_odds: float = 0.0

    @property
    def tentative(self) -> bool:
        return self.log_odds < OPEN_LOG_ODDS

    def after(self, logits: Sequence[float]) -> ActivityEstimate:
        """The estimate with one more stride."""
        log_odds = self.log_odds
        if self.tentative:
            log_odds = max(log_odds + _locomotion(logits, LOCOMOTION_PRIOR), MIN_CARRIED_LOG_ODDS)
        walking, stairs, running, _ = logits
        own = walking - WALKING_PENALTY, stairs, running
        best = max(own)
        sums = [
            DECAY_PER_STRIDE * before + max(logit - best, -MAX_STRIDE_DEFICIT)
            for before, logit in zip(self.sums, own, strict=True)
        ]
        totals = [sums[0] + WALKING_HEAD_START, *sums[1:]]
        if self.strides >= HYSTERESIS_AFTER_STRIDES:
            totals[ACTIVITIES.index(self.activity)] += HYSTERESIS
        activity = ACTIVITIES[totals.index(max(totals))]
        return ActivityEstimate(sums, self.strides + 1, activity, log_odds)


class ActivityGate:
    """Holds the cycles of a rhythm back until they add up to locomotion, and labels them."""

    __slots__ = ("_estimate", "_held", "_held_log_odds", "_previous", "open")

    def __init__(self) -> None:
        self._start_afresh()

    def _start_afresh(self, log_odds: float = 0.0) -> None:
        self.open = False
        self._held: list[HeldStride] = []
        self._held_log_odds = log_odds
        self._previous, self._estimate = NO_STRIDE, ActivityEstimate()

    def take(self, stride: Stride) -> list[Event]:
        features, self._previous = stride_features(stride, self._previous)
        logits = _logits(features)
        prior = TENTATIVE_PRIOR if self._estimate.tentative else LOCOMOTION_PRIOR
        log_odds = _locomotion(logits, prior)
        self._held_log_odds += log_odds
        self._held.append(HeldStride(stride.start_s, stride.end_s, stride.data, logits))
        if self._held_log_odds >= (CONTINUE_LOG_ODDS if self.open else OPEN_LOG_ODDS):
            return self._release()
        if self.open:
            if self._held_log_odds < CLOSE_LOG_ODDS or len(self._held) > MAX_HELD_STRIDES:
                self._start_afresh(MIN_CARRIED_LOG_ODDS)
                return [WalkEnded()]
        elif log_odds < 0 and self._held_log_odds < 0:
            self._held, self._held_log_odds = [], max(self._held_log_odds, MIN_CARRIED_LOG_ODDS)
        del self._held[:-MAX_HELD_STRIDES]
        return []

    def _release(self) -> list[Event]:
        events: list[Event] = []
        for held in self._held:
            now = self._estimate = self._estimate.after(held.logits)
            stride = Stride(held.start_s, held.end_s, held.data)
            events.append(StrideFound(stride, activity=now.activity, tentative=now.tentative))
        self.open, self._held, self._held_log_odds = True, [], 0.0
        return events

    def end(self) -> list[Event]:
        """The rhythm is over, and what is still held was no locomotion."""
        events: list[Event] = [WalkEnded()] if self.open else []
        self._start_afresh()
        return events

    def snapshot(self) -> State:
        """Empty at rest, as most sensors are most of the time. The keys are the released ones."""
        if self._previous is NO_STRIDE and not (self.open or self._held_log_odds):
            return {}
        return {
            "open": self.open,
            "held": [held._asdict() for held in self._held],
            "odds": self._held_log_odds,
            "trail": self._previous._asdict(),
            "belief": self._estimate._asdict(),
        }

    def restore(self, state: State) -> None:
        self._start_afresh()
        if state:
            self.open, self._held_log_odds = state["open"], state["odds"]
            self._held = [record_from(HeldStride, held) for held in state["held"]]
            self._previous = record_from(PreviousStride, state["trail"])
            self._estimate = record_from(ActivityEstimate, state["belief"])


def stride_features(
    stride: Stride, previous: PreviousStride = NO_STRIDE
) -> tuple[Array, PreviousStride]:
    """The network's input for a stride, and the `previous` to pass with the next one."""
    acc_mps2 = np.ascontiguousarray(stride.data["acc_mps2"], np.float32)
    own = outline(acc_mps2)
    before = previous if stride.start_s == previous.end_s else NO_STRIDE
    return describe(own, len(acc_mps2), before.outline), PreviousStride(stride.end_s, own)


def _locomotion(logits: Sequence[float], prior: float) -> float:
    """One stride's log odds of being locomotion."""
    *activities, other = logits
    return min(max(max(activities) - other + prior, -MAX_STRIDE_LOG_ODDS), MAX_STRIDE_LOG_ODDS)


def _logits(features: Array) -> list[float]:
    logits = np.empty(len(ACTIVITIES) + 1)
    _apply_network(features, tuple(NETWORK), logits)
    return logits.tolist()


@kernel
def _apply_network(features: Array, layers: tuple[Array, ...], logits: Array) -> None:
    """Each layer is `inputs @ weights + biases`. A hidden unit below 0 counts as 0, at no cost."""
    inputs, hidden = features, False
    for layer in layers:
        outputs = layer[len(inputs)].astype(np.float64)
        for row in range(len(inputs)):
            value = inputs[row]
            if value > 0 or not hidden:
                for unit in range(len(outputs)):
                    outputs[unit] += value * layer[row, unit]
        inputs, hidden = outputs, True
    for unit in range(len(logits)):
        logits[unit] = inputs[unit]
