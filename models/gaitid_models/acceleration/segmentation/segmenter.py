"""Finds walking in a stream of acceleration and cuts it into strides."""

from __future__ import annotations

import math
from pathlib import Path

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.segmentation.activity import ActivityGate
from gaitid_models.acceleration.segmentation.cutting.resampling import feed
from gaitid_models.acceleration.segmentation.cutting.state import (
    BASE,
    COUNT,
    DUE,
    FOUND,
    FOUND_ROWS,
    LAST_S,
    OLDEST,
    ORIGIN_S,
    SIGNAL_ROWS,
    STARTED,
    STATE_SIZE,
    WALK_ENDED,
    WALKING,
)
from gaitid_models.acceleration.segmentation.cutting.tuning import MAX_GAP_S, MIN_STRIDE_SAMPLES
from gaitid_models.core.samples import ACCELERATION, Layout, Samples
from gaitid_models.core.state import State
from gaitid_models.core.strides import Event, Stride, WalkEnded

SNAPSHOT_FORMAT = 3
"""Format 1 had no gate and a shorter `state`. Format 2 stored the gate's records by position."""
PERIOD_CLASSIFIER_PATH = Path(__file__).with_name("period_classifier.npz")

PERIOD_CLASSIFIER = np.ascontiguousarray(np.load(PERIOD_CLASSIFIER_PATH)["units"], float)
_NOTHING = Samples.empty()


class AccelerationSegmenter:
    """A `Segmenter` for any placement, orientation and rate.

    `cutting` finds the cycles of a rhythm, and the gate lets through those that are locomotion.
    """

    __slots__ = ("_found", "_gate", "_signal", "_state", "_worn")

    def __init__(self, layout: Layout = ACCELERATION) -> None:
        self._gate = ActivityGate()
        self._state = np.zeros(STATE_SIZE)
        self._signal = np.zeros((SIGNAL_ROWS, 3), np.float32)
        self._found = np.zeros((FOUND_ROWS, 4))
        self._worn = False  # Whether there was a stride since the sensor was last put down.

    def push(self, samples: Samples) -> list[Event]:
        if samples.values.shape != (len(samples.time_s), 3):
            raise ValueError("acceleration needs three values for each time")
        return self._feed(samples, False)

    def advance(self, until_s: float) -> list[Event]:
        silent = until_s - self._state.item(LAST_S) > MAX_GAP_S
        return self._feed(_NOTHING, True) if silent and self._state[STARTED] else []

    def finish(self) -> list[Event]:
        events = self._feed(_NOTHING, True)
        self._worn = False
        return events

    def next_look_s(self) -> float:
        numbers = self._state.tolist()
        if not numbers[STARTED]:
            return -math.inf
        position = numbers[DUE]
        if not numbers[WALKING]:  # No rhythm is searched for in less than two strides.
            position = max(position, numbers[OLDEST] + 2 * MIN_STRIDE_SAMPLES)
        time_s: float = numbers[ORIGIN_S] + (position - 1) / RATE_HZ
        return time_s

    def _feed(self, samples: Samples, close: bool) -> list[Event]:
        state, signal, found = self._state, self._signal, self._found
        events: list[Event] = []
        time_s, values, row = samples.time_s, samples.values, 0
        while (
            row := feed(PERIOD_CLASSIFIER, state, signal, found, time_s, values, row, close)
        ) >= 0:
            for first, length, start_s, end_s in found[: int(state[FOUND])].tolist():
                if length > 0:
                    data = {"acc_mps2": signal[int(first) : int(first + length)].copy()}
                    events += self._gate.take(Stride(start_s, end_s, data))
                    self._worn |= self._gate.open
                elif length == WALK_ENDED:
                    events += self._gate.end()
                elif self._worn:
                    events.append(WalkEnded(put_down=True))
                    self._worn = False
        return events

    def snapshot(self) -> State:
        state = self._state.copy()
        first, last = int(state[OLDEST] - state[BASE]), int(state[COUNT] - state[BASE])
        state[BASE], state[FOUND] = state[OLDEST], 0
        signal = self._signal[first:last].copy()
        return {
            "format": SNAPSHOT_FORMAT,
            "state": state,
            "signal": signal,
            "worn": self._worn,
            "gate": self._gate.snapshot(),
        }

    def restore(self, state: State) -> None:
        numbers, signal = state["state"], state["signal"]
        if (
            state["format"] not in (1, 2, SNAPSHOT_FORMAT)
            or len(signal) != numbers[COUNT] - numbers[BASE]
        ):
            raise ValueError("this is not a snapshot of this version's acceleration segmenter")
        self._state[:] = np.pad(numbers, (0, STATE_SIZE - len(numbers)))
        self._worn = state.get("worn", True)
        self._signal[: len(signal)] = signal
        self._gate.restore(state.get("gate", {}))
        if "gate" not in state:
            self._gate.open = bool(numbers[WALKING])
