"""From sensor changes to footprints.

A heel and its forefoot are often not connected, so contacts are not grouped by adjacency: a
contact joins a print that is still on the floor if the two together fit the outline of one foot.
"""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import dataclass, field

from gaitid_models.core.state import State

MAX_FOOT_LENGTH_M = 0.325
MAX_FOOT_WIDTH_M = 0.135
LIFTED_S = 0.15
"""A print is over when nothing has touched for this long; a sparse one can pause in mid-stance."""
MAX_STANCE_S = 2.0
"""Whatever stays longer is a standing foot, an object or a stuck sensor."""
STILL_S = 0.7
"""A print that has not changed for this long takes no more contacts."""
MAX_PRINTS = 48
MAX_CONTACTS = 8192

_AXES = [(math.cos(k * math.pi / 12), math.sin(k * math.pi / 12)) for k in range(12)]

Cell = tuple[int, int]


@dataclass(slots=True, eq=False)
class Print:
    """One thing on the floor. A contact is `[x, y, on_s, off_s]`, with None while it lasts.

    `low` and `high` bound the print along twelve axes, in sensors.
    """

    start_s: float
    changed_s: float
    low: list[float]
    high: list[float]
    contacts: list[list] = field(default_factory=list)
    down: int = 0

    @property
    def due_s(self) -> float:
        if self.down:
            return max(self.start_s + MAX_STANCE_S, self.changed_s)
        return self.changed_s + LIFTED_S

    @property
    def length(self) -> float:
        return max(map(operator.sub, self.high, self.low))

    @property
    def centre(self) -> tuple[float, float]:
        return (self.low[0] + self.high[0]) / 2, (self.low[6] + self.high[6]) / 2


@functools.lru_cache(maxsize=4096)
def _along(cell: Cell) -> list[float]:
    return [cell[0] * cos + cell[1] * sin for cos, sin in _AXES]


class Prints:
    """The prints now on a floor, and the sensors held down by something that stays."""

    def __init__(self, pitch_m: float) -> None:
        self._max_length = MAX_FOOT_LENGTH_M / pitch_m
        self._max_width = MAX_FOOT_WIDTH_M / pitch_m
        self.open: list[Print] = []
        self.resting: set[Cell] = set()
        self._down: dict[Cell, tuple[Print, list]] = {}

    def press(self, cell: Cell, time_s: float) -> None:
        if cell in self._down or cell in self.resting:
            return
        x, y = cell
        along = _along(cell)
        fitting = []
        for other in self.open:
            if (
                time_s - other.changed_s > STILL_S
                or not other.high[0] - self._max_length <= x <= other.low[0] + self._max_length
                or len(other.contacts) >= MAX_CONTACTS
            ):
                continue
            low = [a if a < b else b for a, b in zip(other.low, along)]  # noqa: B905
            high = [a if a > b else b for a, b in zip(other.high, along)]  # noqa: B905
            spans = list(map(operator.sub, high, low))
            if max(spans) <= self._max_length and min(spans) <= self._max_width:
                fitting.append((other, low, high))
        if len(fitting) > 1:
            fitting.sort(key=lambda fit: min(math.dist(c[:2], cell) for c in fit[0].contacts))
        if fitting:
            found, low, high = fitting[0]
            found.low, found.high, found.changed_s = low, high, time_s
        elif len(self.open) < MAX_PRINTS:
            found = Print(time_s, time_s, along, along)
            self.open.append(found)
        else:
            self.resting.add(cell)
            return
        contact = [x, y, time_s, None]
        found.contacts.append(contact)
        found.down += 1
        self._down[cell] = found, contact

    def release(self, cell: Cell, time_s: float) -> None:
        held = self._down.pop(cell, None)
        if held is None:
            self.resting.discard(cell)
            return
        found, contact = held
        contact[3] = found.changed_s = time_s
        found.down -= 1

    def close(self, found: Print) -> None:
        """Take a print off the floor. Sensors that it still holds rest until they are released."""
        self.open.remove(found)
        for x, y, _, off_s in found.contacts:
            if off_s is None:
                del self._down[x, y]
                self.resting.add((x, y))

    def snapshot(self) -> State:
        rows = [
            (p.start_s, p.changed_s, p.low, p.high, [list(c) for c in p.contacts], p.down)
            for p in self.open
        ]
        return {"open": rows, "resting": sorted(self.resting)}

    def restore(self, state: State) -> None:
        self.open = [
            Print(start_s, changed_s, low, high, [list(c) for c in contacts], down)
            for start_s, changed_s, low, high, contacts, down in state["open"]
        ]
        self.resting = {(x, y) for x, y in state["resting"]}
        self._down = {(c[0], c[1]): (p, c) for p in self.open for c in p.contacts if c[3] is None}
