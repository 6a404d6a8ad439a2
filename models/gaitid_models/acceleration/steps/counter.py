"""The step counter of a worn sensor."""

from __future__ import annotations

import functools
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from gaitid_models.acceleration.steps import counting
from gaitid_models.acceleration.steps.counting import COMPUTED, FOUND, STARTED, WINDOW_TICKS, feed
from gaitid_models.core.samples import Array, Samples
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride
from gaitid_models.mobility.meter import RUN_ENDED

NETWORK_PATH = Path(__file__).with_name("network.npz")

# Which runs of steps count. Chosen by hand.
SURE_LOG_ODDS, SURE_STEPS = 1.5, 3  # A run needs so many steps with such log odds of stepping.
MAX_HELD_STEPS = 12  # Until then it keeps its latest steps.

_NOTHING = Samples.empty()


@functools.cache
def shipped_network() -> Array:
    """Fitted by `python -m studies.mobility DATA`."""
    return counting.by_source(np.load(NETWORK_PATH)["rows"])


class AccelerationStepCounter:
    """A `StepCounter` for any placement, orientation and rate. It needs gravity in the signal."""

    __slots__ = ("_found", "_held_s", "_inputs", "_layers", "_network", "_state", "_sure")

    def __init__(self) -> None:
        self._network = shipped_network()
        self._state = np.zeros(counting.STATE_SIZE)
        self._inputs = np.zeros((WINDOW_TICKS, counting.INPUTS), np.float32)
        self._layers = np.zeros((counting.LAYER_ROWS, counting.WIDTH), np.float32)
        self._found = np.zeros((counting.MAX_FOUND, 2))
        self._held_s: list[float] = []
        self._sure = 0

    def push(self, samples: Samples, close: bool = False) -> Sequence[float]:
        state, found, row = self._state, self._found, 0
        arrays = (self._network, state, self._inputs, self._layers, found)
        steps_s: list[float] = []
        while (row := feed(*arrays, samples.time_s, samples.values, row, close)) >= 0:
            for time_s, log_odds in found[: int(state[FOUND])].tolist():
                steps_s += self._admit(time_s, log_odds)
        return steps_s

    def _admit(self, time_s: float, log_odds: float) -> Sequence[float]:
        """Hold a run's steps back until enough of them are sure. The others then count too."""
        if time_s == RUN_ENDED:
            self._held_s, self._sure = [], 0
            return (RUN_ENDED,)
        self._sure += log_odds > SURE_LOG_ODDS
        self._held_s = [*self._held_s[1 - MAX_HELD_STEPS :], time_s]
        if self._sure < SURE_STEPS:
            return ()
        steps_s, self._held_s = self._held_s, []
        return steps_s

    def finish(self) -> Sequence[float]:
        return self.push(_NOTHING, close=True)

    def misses(self, stride: Stride) -> bool:
        return not counting.has_gravity(stride.data["acc_mps2"])

    def snapshot(self) -> State:
        if not self._state[STARTED]:
            return {}
        state = self._state.copy()
        state[COMPUTED], state[FOUND] = -WINDOW_TICKS, 0
        held = {"held_s": list(self._held_s), "sure": self._sure}
        return {"state": state, "inputs": self._inputs.copy(), **held}

    def restore(self, state: State) -> None:
        self._state[:], self._inputs[:] = state.get("state", 0), state.get("inputs", 0)
        self._held_s, self._sure = state.get("held_s", []), state.get("sure", 0)
