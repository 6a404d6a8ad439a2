"""Finds walking in a stream of acceleration and cuts it into strides."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.segmentation import cutting
from gaitid_models.acceleration.segmentation.cutting import (
    BASE,
    COUNT,
    FOUND,
    LAST_S,
    OLDEST,
    STARTED,
    feed,
)
from gaitid_models.samples import ACCELERATION, Layout, Samples
from gaitid_models.state import State
from gaitid_models.strides import Event, Stride, StrideFound, WalkEnded

SNAPSHOT_FORMAT = 1

_NOTHING = Samples.empty()


class AccelerationSegmenter:
    """A `Segmenter` for any placement, orientation and rate; `cutting` holds the algorithm."""

    __slots__ = ("_found", "_signal", "_state")

    def __init__(self, layout: Layout = ACCELERATION) -> None:
        self._state = np.zeros(cutting.STATE_SIZE)
        self._signal = np.zeros((cutting.CAPACITY, 3), np.float32)
        self._found = np.zeros((cutting.MAX_FOUND, 4))

    def push(self, samples: Samples) -> list[Event]:
        if samples.values.shape != (len(samples.time_s), 3):
            raise ValueError("acceleration needs three values for each time")
        return self._feed(samples, False)

    def advance(self, until_s: float) -> list[Event]:
        silent = until_s - self._state.item(LAST_S) > cutting.MAX_GAP_S
        return self.finish() if silent and self._state[STARTED] else []

    def finish(self) -> list[Event]:
        return self._feed(_NOTHING, True)

    def _feed(self, samples: Samples, close: bool) -> list[Event]:
        state, signal, found = self._state, self._signal, self._found
        events: list[Event] = []
        row = 0
        while (row := feed(state, signal, found, samples.time_s, samples.values, row, close)) >= 0:
            for first, last, start_s, end_s in found[: int(state[FOUND])].tolist():
                if last > first:
                    data = {"acc_mps2": signal[int(first) : int(last)].copy()}
                    events.append(StrideFound(Stride(start_s, end_s, data)))
                else:
                    events.append(WalkEnded())
        return events

    def snapshot(self) -> State:
        state = self._state.copy()
        first, last = int(state[OLDEST] - state[BASE]), int(state[COUNT] - state[BASE])
        state[BASE], state[FOUND] = state[OLDEST], 0
        signal = self._signal[first:last].copy()
        return {"format": SNAPSHOT_FORMAT, "state": state, "signal": signal}

    def restore(self, state: State) -> None:
        numbers, signal = state["state"], state["signal"]
        if state["format"] != SNAPSHOT_FORMAT or len(signal) != numbers[COUNT] - numbers[BASE]:
            raise ValueError("this is not a snapshot of this version's acceleration segmenter")
        self._state[:] = numbers
        self._signal[: len(signal)] = signal
