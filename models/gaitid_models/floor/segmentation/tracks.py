"""From footsteps to walks: which step follows which, and when that cannot be told."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from gaitid_models.core.state import State, fields_of, record_from
from gaitid_models.core.strides import Event, Stride, StrideFound, WalkEnded

# What a walker's next step can be. All the constants here were chosen by hand.
MIN_STEP_M, USUAL_STEP_M, MAX_STEP_M = 0.15, 0.65, 1.15
MAX_SIDESTEP_M = 0.36
MIN_STEP_S = 0.2
MIN_STEP_SHARE = 0.55  # The next foot lands after this share of the last one's stance.
MAX_FLIGHT_S = 0.35  # From one foot leaving to the other landing; sparse prints seem short.
MIN_FACING_COSINE = 0.3  # Between the way that the foot rolls and the walker's heading.

# The cost of a step that can be the next: a sum of squared standard deviations from the usual.
STEP_SD_M = 0.12
USUAL_SIDESTEP_M, SIDESTEP_SD_M = 0.1, 0.1
USUAL_DOUBLE_SUPPORT_S, DOUBLE_SUPPORT_SD_S = 0.1, 0.08

# A step that follows one which the floor missed.
MIN_SKIP_GAP_SHARE = 0.3  # It lands this share of a stance after the last foot left,
MIN_SKIP_STEPS, MAX_SKIP_STEPS = 1.3, 2.7  # and this many of the walker's steps ahead.

# The heading.
FIRST_HEADING_SPREAD = 0.3  # How far the way may lie off it, per metre. One foot tells it poorly.
HEADING_SPREAD_DIVISOR = 3  # Each further step divides the spread by this.
ROLL_WEIGHT = 0.5  # Of the way that a foot rolls, against 1 for the way from the last step to it.
MIN_DIRECTION_COSINE = 0.25  # With the x axis, for a walk to be forward or backward.

# Turning and ending.
TURN_M = 0.6  # A foot that follows within this distance, but is no step ahead, is a turn.
TURNED_BACK_COSINE = -0.7  # Below it the foot points back, and a new walk begins with it.
WAIT_S = 1.0  # A walk ends when no foot has landed this long after its last one left.

# Several people.
NEAR_M = 0.45  # Feet of two people that are down together within this distance may share a print.
CLEAR_COST_LEAD = 6.0  # A step that costs less by under this much than its rival is ambiguous.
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
    """One walker. `number` is None while they turn on the spot, which is no walk.

    `dx` and `dy` are the unit vector of their heading, `step_m` is the running mean of their step
    length, and `due_s` is when the walk ends unless another step comes.
    """

    number: int | None
    last: Footfall
    dx: float
    dy: float
    due_s: float
    step_m: float = USUAL_STEP_M
    heading_spread: float = FIRST_HEADING_SPREAD
    crowded: bool = False
    direction: str | None = None

    def offset(self, fall: Footfall) -> tuple[float, float]:
        """How far ahead of the last step a foot landed, and at least how far beside it."""
        x, y = fall.x_m - self.last.x_m, fall.y_m - self.last.y_m
        ahead = x * self.dx + y * self.dy
        return ahead, abs(y * self.dx - x * self.dy) - self.heading_spread * ahead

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
            ((ahead - self.step_m) / STEP_SD_M) ** 2
            + (max(beside - USUAL_SIDESTEP_M, 0.0) / SIDESTEP_SD_M) ** 2
            + ((double_support_s - USUAL_DOUBLE_SUPPORT_S) / DOUBLE_SUPPORT_SD_S) ** 2
        )

    def skips_to(self, fall: Footfall) -> bool:
        """Whether a footfall is the next but one, the floor having missed a step."""
        ahead, beside = self.offset(fall)
        stance_s = self.last.end_s - self.last.start_s
        return (
            MIN_SKIP_GAP_SHARE * stance_s <= fall.start_s - self.last.end_s <= WAIT_S
            and MIN_SKIP_STEPS * self.step_m <= ahead <= MAX_SKIP_STEPS * self.step_m
            and beside <= MAX_SIDESTEP_M
            and self._faces(fall)
        )

    def cosine_with(self, fall: Footfall) -> float:
        return fall.dx * self.dx + fall.dy * self.dy

    def _faces(self, fall: Footfall) -> bool:
        return (fall.dx, fall.dy) == (0, 0) or self.cosine_with(fall) > MIN_FACING_COSINE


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
            limit = costs[0][0] + CLEAR_COST_LEAD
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
            turned = [
                t for t in self.open if _in_turn(t.last, fall) and _apart(t.last, fall) < TURN_M
            ]
            track = Track(None, fall, fall.dx, fall.dy, fall.end_s + WAIT_S)
            if turned or len(self.open) >= MAX_TRACKS:
                events += self.end((turned or self.open)[0])
            self.open.append(track)
            if turned:
                track.crowded = turned[0].crowded
                if turned[0].cosine_with(fall) > TURNED_BACK_COSINE:
                    return events
        for other in others:
            first, second = sorted((fall, other), key=lambda f: f.start_s)
            together = second.start_s < first.end_s and not _in_turn(first, second)
            if together and _apart(fall, other) < NEAR_M:
                track.crowded = True
        if track.number is None:
            taken = {t.number for t in self.open}
            track.number = next(n for n in range(MAX_TRACKS + 1) if n not in taken)
        if abs(track.dx) > MIN_DIRECTION_COSINE:
            track.direction = "forward" if track.dx > 0 else "backward"
        return [*events, StrideFound(stride, track.number, track.direction, track.crowded)]

    def end(self, track: Track) -> list[Event]:
        self.open.remove(track)
        if track.number is None:
            return []
        return [WalkEnded(track.number, track.direction, track.crowded)]

    def snapshot(self) -> State:
        return {"open": [fields_of(track) | {"last": track.last._asdict()} for track in self.open]}

    def restore(self, state: State) -> None:
        self.open = [record_from(Track, stored) for stored in state["open"]]
        for track in self.open:
            track.last = record_from(Footfall, track.last)


def _follow(track: Track, fall: Footfall) -> None:
    """Move a track on to a step; its heading leans to the way that it has just gone."""
    apart = _apart(track.last, fall)
    kept = 1 - 2 * track.heading_spread
    dx = kept * track.dx + ROLL_WEIGHT * fall.dx + (fall.x_m - track.last.x_m) / apart
    dy = kept * track.dy + ROLL_WEIGHT * fall.dy + (fall.y_m - track.last.y_m) / apart
    size = math.hypot(dx, dy)
    track.dx, track.dy = dx / size, dy / size
    track.last, track.due_s = fall, fall.end_s + WAIT_S
    track.heading_spread /= HEADING_SPREAD_DIVISOR


def _in_turn(first: Footfall, second: Footfall) -> bool:
    """Whether one person's feet could come down so: the second late in the stance of the first."""
    earliest_s = first.start_s + max(MIN_STEP_S, MIN_STEP_SHARE * (first.end_s - first.start_s))
    return earliest_s <= second.start_s <= first.end_s + MAX_FLIGHT_S


def _apart(a: Footfall, b: Footfall) -> float:
    return math.hypot(a.x_m - b.x_m, a.y_m - b.y_m)
