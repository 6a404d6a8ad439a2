"""From footsteps to walks: which step follows which, and when that cannot be told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from typing import NamedTuple

from gaitid_models.core.state import State
from gaitid_models.core.strides import Event, Stride, StrideFound, WalkEnded

MIN_STEP_M, USUAL_STEP_M, MAX_STEP_M = 0.15, 0.65, 1.15
MAX_SIDESTEP_M = 0.36
FIRST_HEADING_SPREAD = 0.3
"""How far the way may lie off a track's heading, per metre. One foot tells it poorly."""
MIN_STEP_S = 0.2
MAX_FLIGHT_S = 0.35
"""The longest time between one foot leaving and the other landing; sparse prints seem short."""
WAIT_S = 1.0
"""A walk ends when no foot has landed this long after its last one left."""
NEAR_M = 0.45
"""Feet of two people that are down together within this distance may share a print."""
CLEAR_LEAD = 6.0
"""How much less a link must cost than its rival, in squared standard deviations."""
MAX_TRACKS = 32


class Footfall(NamedTuple):
    """Where and when a foot was down, and the unit vector along which it rolled, or (0, 0)."""

    x_m: float
    y_m: float
    start_s: float
    end_s: float
    dx: float = 0.0
    dy: float = 0.0


@dataclass(slots=True, eq=False)
class Track:
    """One walker. `number` is None while they turn on the spot, which is no walk."""

    number: int | None
    last: Footfall
    dx: float
    dy: float
    due_s: float
    step_m: float = USUAL_STEP_M
    doubt: float = FIRST_HEADING_SPREAD
    crowded: bool = False
    direction: str | None = None

    def offset(self, fall: Footfall) -> tuple[float, float]:
        """How far ahead of the last step a foot landed, and at least how far beside it."""
        x, y = fall.x_m - self.last.x_m, fall.y_m - self.last.y_m
        ahead = x * self.dx + y * self.dy
        return ahead, abs(y * self.dx - x * self.dy) - self.doubt * ahead

    def cost(self, fall: Footfall) -> float:
        """How unlike this walker's next step a footfall is; infinite if it cannot be that."""
        ahead, beside = self.offset(fall)
        if not (
            _in_turn(self.last, fall)
            and MIN_STEP_M <= ahead <= MAX_STEP_M
            and beside <= MAX_SIDESTEP_M
            and self._faces(fall)
        ):
            return math.inf
        double_support_s = self.last.end_s - fall.start_s
        return (
            ((ahead - self.step_m) / 0.12) ** 2
            + (max(beside - 0.1, 0.0) / 0.1) ** 2
            + ((double_support_s - 0.1) / 0.08) ** 2
        )

    def skips_to(self, fall: Footfall) -> bool:
        """Whether a footfall is the next but one, the floor having missed a step."""
        ahead, beside = self.offset(fall)
        stance_s = self.last.end_s - self.last.start_s
        return (
            0.3 * stance_s <= fall.start_s - self.last.end_s <= WAIT_S
            and 1.3 * self.step_m <= ahead <= 2.7 * self.step_m
            and beside <= MAX_SIDESTEP_M
            and self._faces(fall)
        )

    def _faces(self, fall: Footfall) -> bool:
        return (fall.dx, fall.dy) == (0, 0) or fall.dx * self.dx + fall.dy * self.dy > 0.3


class Tracks:
    """The people walking on one floor."""

    def __init__(self) -> None:
        self.open: list[Track] = []

    def add(self, fall: Footfall, stride: Stride, others: Sequence[Footfall]) -> list[Event]:
        """Place a finished step. `others` are the other feet that are down or lately were."""
        events: list[Event] = []
        costs = sorted(((t.cost(fall), i) for i, t in enumerate(self.open)))
        skipping = [t for t in self.open if t.skips_to(fall)]
        if costs and costs[0][0] < math.inf:
            track = self.open[costs[0][1]]
            limit = costs[0][0] + CLEAR_LEAD
            for cost, index in costs[1:]:
                if cost < limit:
                    track.crowded = self.open[index].crowded = True
            track.crowded |= any(track.cost(other) < limit for other in others)
            track.step_m = (track.step_m + track.offset(fall)[0]) / 2
            _follow(track, fall)
        elif skipping and len(self.open) == 1:
            track = skipping[0]
            _follow(track, fall)
        else:
            turned = [t for t in self.open if _in_turn(t.last, fall) and _apart(t.last, fall) < 0.6]
            track = Track(None, fall, fall.dx, fall.dy, fall.end_s + WAIT_S)
            if turned or len(self.open) >= MAX_TRACKS:
                events += self.end((turned or self.open)[0])
            self.open.append(track)
            if turned:
                track.crowded = turned[0].crowded
                if fall.dx * turned[0].dx + fall.dy * turned[0].dy > -0.7:
                    return events
        for other in others:
            first, second = sorted((fall, other), key=lambda f: f.start_s)
            together = second.start_s < first.end_s and not _in_turn(first, second)
            if together and _apart(fall, other) < NEAR_M:
                track.crowded = True
        if track.number is None:
            taken = {t.number for t in self.open}
            track.number = next(n for n in range(MAX_TRACKS + 1) if n not in taken)
        if abs(track.dx) > 0.25:
            track.direction = "forward" if track.dx > 0 else "backward"
        return [*events, StrideFound(stride, track.number, track.direction, track.crowded)]

    def end(self, track: Track) -> list[Event]:
        self.open.remove(track)
        if track.number is None:
            return []
        return [WalkEnded(track.number, track.direction, track.crowded)]

    def snapshot(self) -> State:
        return {"open": [astuple(track) for track in self.open]}

    def restore(self, state: State) -> None:
        self.open = [Track(number, Footfall(*last), *rest) for number, last, *rest in state["open"]]


def _follow(track: Track, fall: Footfall) -> None:
    """Move a track on to a step; its heading leans to the way that it has just gone."""
    apart = _apart(track.last, fall)
    kept = 1 - 2 * track.doubt
    dx = kept * track.dx + 0.5 * fall.dx + (fall.x_m - track.last.x_m) / apart
    dy = kept * track.dy + 0.5 * fall.dy + (fall.y_m - track.last.y_m) / apart
    size = math.hypot(dx, dy)
    track.dx, track.dy = dx / size, dy / size
    track.last, track.due_s, track.doubt = fall, fall.end_s + WAIT_S, track.doubt / 3


def _in_turn(first: Footfall, second: Footfall) -> bool:
    """Whether one person's feet could come down so: the second late in the stance of the first."""
    earliest_s = first.start_s + max(MIN_STEP_S, 0.55 * (first.end_s - first.start_s))
    return earliest_s <= second.start_s <= first.end_s + MAX_FLIGHT_S


def _apart(a: Footfall, b: Footfall) -> float:
    return math.hypot(a.x_m - b.x_m, a.y_m - b.y_m)
