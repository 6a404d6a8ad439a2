"""From sensor changes to footprints.

A heel and its forefoot are often not connected, so contacts are not grouped by adjacency: a
contact joins a print that is still on the floor if the two together fit the outline of one foot.
"""

from __future__ import annotations

import functools
import math
import operator
from dataclasses import dataclass, field, replace

from gaitid_models.core.state import State, fields_of, record_from

# Grouping contacts into prints. Chosen by hand.
MAX_FOOT_LENGTH_M = 0.325
MAX_FOOT_WIDTH_M = 0.135
LIFTED_S = 0.15  # A print is over when nothing has touched for this long; a sparse one can pause.
MAX_STANCE_S = 2.0  # Whatever stays longer is a standing foot, an object or a stuck sensor.
STILL_S = 0.7  # A print that has not changed for this long takes no more contacts.

# Bounds on memory, whatever the floor sends.
MAX_PRINTS = 48
MAX_CONTACTS = 8192  # In one print.

# A print's outline is kept as its extent along this many directions, evenly spread over 180°.
_DIRECTIONS = 12
_X, _Y = 0, _DIRECTIONS // 2
_AXES = [
    (math.cos(k * math.pi / _DIRECTIONS), math.sin(k * math.pi / _DIRECTIONS))
    for k in range(_DIRECTIONS)
]

Cell = tuple[int, int]


@dataclass(slots=True, eq=False)
class Print:
    """One thing on the floor. A contact is `[x, y, on_s, off_s]`, with None while it lasts.

    `low` and `high` bound the print along each direction, in sensors. `down` counts the contacts
    that last, and `changed_s` is when the latest began or ended.
    """

    start_s: float
    changed_s: float
    low: list[float]
    high: list[float]
    contacts: list[list] = field(default_factory=list)
    down: int = 0

    @property
    def due_s(self) -> float:
        """When it is taken off the floor, unless it changes before."""
        if self.down:
            return max(self.start_s + MAX_STANCE_S, self.changed_s)
        return self.changed_s + LIFTED_S

    @property
    def length(self) -> float:
        """In sensors, as is the centre."""
        return max(map(operator.sub, self.high, self.low))

    @property
    def centre(self) -> tuple[float, float]:
        return (self.low[_X] + self.high[_X]) / 2, (self.low[_Y] + self.high[_Y]) / 2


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
                or not other.high[_X] - self._max_length <= x <= other.low[_X] + self._max_length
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
        prints = [fields_of(_copied(found)) for found in self.open]
        return {"open": prints, "resting": sorted(self.resting)}

    def restore(self, state: State) -> None:
        self.open = [_copied(record_from(Print, stored)) for stored in state["open"]]
        self.resting = {(x, y) for x, y in state["resting"]}
        self._down = {(c[0], c[1]): (p, c) for p in self.open for c in p.contacts if c[3] is None}


def _copied(found: Print) -> Print:
    """Contacts change in place, so a snapshot must not share them."""
    return replace(found, contacts=[list(contact) for contact in found.contacts])
