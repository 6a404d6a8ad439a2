"""Host times for the samples of a device that has a counter, or no clock at all.

A sample can arrive late but never early. So the device's clock is the line under the arrival
times: the edge of their lower convex hull that spans the middle of the recent past (Moon, Skelly
and Towsley's estimator of clock skew). Stamps steer towards that line gently and never run
backwards, so that bursts and drift do not distort a stride.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from itertools import chain, pairwise
from typing import Generic, TypeVar

T = TypeVar("T")
Point = tuple[float, float]
"""Ticks, and the host time at which they had been reached."""

LATE_S = 0.5
"""Samples this late are held as long again, to tell a stalled link from a pause of the device."""

_EARLY_S = 0.25
_MAX_LEAD_S = 300.0
_STEERING_S = 5.0
_MAX_DRIFT = 0.03  # An RC oscillator's.
_MODULI = (
    *(2**bits for bits in (8, 10, 12, 15, 16, 24, 30, 31, 32)),
    *(10**n for n in range(2, 10)),
)


class DeviceClock(Generic[T]):
    """Stamps items that carry a counter which grows by about `step` from one to the next.

    `tick_s` is the first estimate of a count's length. `steady` says that the counter is driven by
    an oscillator, and does not just count the turns of a loop.
    """

    def __init__(self, step: float, tick_s: float, steady: bool) -> None:
        self.restarts = 0
        self._step = step
        self._tick_s = tick_s
        self._nominal_s = tick_s if steady else None
        self._raw: float | None = None
        self._suspect: float | None = None
        self._ticks = self._fed_at_s = 0.0
        self._backlog_until_s = float("-inf")
        self._held: list[tuple[float, T]] = []
        self._late: list[Point] = []
        self._recent: deque[Point] = deque(maxlen=32)
        self._hulls: deque[list[Point]] = deque(maxlen=4)
        self._line: Point | None = None
        self._last: Point | None = None
        self._stamp_s = float("-inf")

    def feed(self, rows: Iterable[tuple[float, T]], now_s: float) -> list[tuple[float, T]]:
        """Take the counters and items that had arrived by `now_s`; return times and items."""
        stamped = []
        before = self._ticks
        for raw, item in rows:
            advance = self._advance(raw, now_s)
            if advance is None:
                stamped += self._stamp_held(now_s)
                self._begin_anew()
                self.restarts += 1
                advance = self._step
            if advance > 0:
                self._ticks += advance
                self._held.append((self._ticks, item))
        if self._ticks > before:
            self._fed_at_s = now_s
            self._observe((self._ticks, now_s))
        if self._late and now_s - self._late[0][1] > LATE_S:
            late = self._late
            self._begin_anew()
            if self._nominal_s is None:  # The loop may have slowed down.
                self._adopt(measure_tick_s(late) or self._tick_s)
            self._fit(late)
        return stamped if self._late else stamped + self._stamp_held(now_s)

    def _advance(self, raw: float, now_s: float) -> float | None:
        """Ticks since the last row: 0 for a row to skip, and None when the device has restarted."""
        if self._raw is None:
            self._raw, self._fed_at_s = raw, now_s
            return self._step
        advance = self._follows(self._raw, raw)
        if advance is None:
            # One odd counter is a garbled line. It counts once the next line continues from it.
            suspect, self._suspect = self._suspect, raw
            if suspect is None or not self._follows(suspect, raw):
                return 0.0
            advance = raw - self._raw
            # Within a backlog, the last row is much older than its arrival.
            last_s = self._at(self._ticks) if self._late else self._fed_at_s
            if not 0 < advance * self._tick_s < 1.1 * (now_s - last_s) + 2:
                advance = None
        self._raw, self._suspect = raw, None
        return advance

    def _follows(self, last: float, raw: float) -> float | None:
        usual = 8 * self._step
        if 0 <= raw - last <= usual:
            return raw - last
        wrapped = (raw - last + modulus for modulus in _MODULI if modulus > 4 * usual)
        return next((advance for advance in wrapped if 0 < advance <= usual), None)

    def _begin_anew(self) -> None:
        self._hulls.clear()
        self._recent.clear()
        self._late = []
        self._line = self._last = None
        self._backlog_until_s = float("-inf")

    def _observe(self, point: Point) -> None:
        if self._line is not None and point[1] - self._at(point[0]) > LATE_S:
            if self._is_catching_up(point):
                self._late, self._backlog_until_s = [], point[1] + 2 * LATE_S
            self._late.append(point)
            return
        self._late = []
        if point[1] < self._backlog_until_s:  # The end of a backlog would tilt the line.
            return
        lead_s = 0.0 if self._last is None else self._last[1] - point[1]
        if lead_s > _MAX_LEAD_S:
            self._begin_anew()
            self._stamp_s = float("-inf")
        elif lead_s > _EARLY_S and self._nominal_s is None:
            # The loop has sped up, so the older arrivals mislead.
            recent = [old for old in self._recent if point[1] - old[1] < 1.5]
            self._hulls.clear()
            self._recent.clear()
            self._fit([*recent, point])
            return
        self._fit([point])

    def _is_catching_up(self, point: Point) -> bool:
        """Whether a steady device's late samples get less late, as those of a backlog do."""
        if self._nominal_s is None or not self._late:
            return False
        ticks, arrived_s = self._late[0]
        return (point[0] - ticks) * self._tick_s - (point[1] - arrived_s) > LATE_S

    def _fit(self, points: Sequence[Point]) -> None:
        epoch_s = 4.0 if self._nominal_s is None else 30.0
        for point in points:
            if not self._hulls or point[1] - self._hulls[-1][0][1] > epoch_s:
                self._hulls.append([])
            _extend_hull(self._hulls[-1], point)
            if not self._recent or point[1] - self._recent[-1][1] >= 0.04:
                self._recent.append(point)
        hull: list[Point] = []
        for point in chain.from_iterable(self._hulls):
            _extend_hull(hull, point)
        if hull[-1][1] - hull[0][1] >= (0.9 if self._nominal_s is None else 5.0):
            self._adopt(_middle_slope(hull))
        self._line = min(hull, key=lambda point: point[1] - point[0] * self._tick_s)

    def _adopt(self, tick_s: float) -> None:
        if self._nominal_s is not None and abs(tick_s / self._nominal_s - 1) > _MAX_DRIFT:
            if not 0.7 < tick_s / self._nominal_s < 1.5:
                return  # A backlog, or a recording poured into the port.
            self._nominal_s = None
        if tick_s * self._step > 1e-5:
            self._tick_s = tick_s

    def _at(self, ticks: float) -> float:
        assert self._line is not None
        return self._line[1] + (ticks - self._line[0]) * self._tick_s

    def _stamp_held(self, now_s: float) -> list[tuple[float, T]]:
        held, self._held = self._held, []
        if not held:
            return []
        if self._line is None:
            self._line = (held[-1][0], now_s)
        if self._last is None:
            first = held[0][0]
            self._last = first, max(self._at(first), self._stamp_s + self._step * self._tick_s)
        ticks, time_s = self._last
        limit = 0.05 if self._nominal_s is None else 0.01
        span_s = max(_STEERING_S, (held[-1][0] - ticks) * self._tick_s)
        steer = max(-limit, min(limit, (self._at(ticks) - time_s) / span_s))
        tick_s = self._tick_s * (1 + steer)
        stamped = [(time_s + (count - ticks) * tick_s, item) for count, item in held]
        self._stamp_s = stamped[-1][0]
        self._last = held[-1][0], self._stamp_s
        return stamped


def measure_tick_s(points: Sequence[Point]) -> float | None:
    """The length of a count by some arrivals with growing ticks, if they are enough to tell."""
    hull: list[Point] = []
    for point in points:
        _extend_hull(hull, point)
    if len(points) < 4 or len(hull) < 2:
        return None
    return _middle_slope(hull) or None


def _extend_hull(hull: list[Point], point: Point) -> None:
    x, y = point
    if hull and x <= hull[-1][0]:
        return
    while len(hull) > 1:
        (x0, y0), (x1, y1) = hull[-2:]
        if (y1 - y0) * (x - x0) < (y - y0) * (x1 - x0):
            break
        hull.pop()
    hull.append(point)


def _middle_slope(hull: Sequence[Point]) -> float:
    middle = (hull[0][0] + hull[-1][0]) / 2
    return next((y1 - y0) / (x1 - x0) for (x0, y0), (x1, y1) in pairwise(hull) if x1 >= middle)
