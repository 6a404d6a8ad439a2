"""Unix times for frames, from whatever clock the CAN interface stamps them with."""

from __future__ import annotations

import math

LATENCY_S = 0.2
"""How long a frame may be under way in an adapter and its driver."""
SETTLE_S = 1.0
"""Within this time of a change nothing is promised ahead, so a late frame keeps its time."""
TOLERANCE_S = 0.5
QUIET_S = 5.0


class FrameClock:
    """Keeps the intervals of the interface's timestamps, and their origin near the host's clock.

    An interface may count from 1970, from its own start, or not at all. The origin is moved only
    while the floor is quiet or when the count jumps, so that no footstep is stretched. Stamps never
    run backwards, nor fall before a time already promised.
    """

    def __init__(self) -> None:
        self._offset_s: float | None = None
        self._raw_s = 0.0
        self._stamp_s = self._floor_s = self._changed_s = self._changed_at_s = -math.inf
        self._stamped_at_s: float | None = None

    def restart(self) -> None:
        """Forget the interface's clock, as when it has been opened again."""
        self._offset_s = self._stamped_at_s = None

    def stamp(self, raw_s: float, now_s: float, *, fresh: bool) -> float:
        """The time of a frame read at `now_s`; `fresh` says that it had not been left waiting."""
        if not (raw_s and math.isfinite(raw_s)):
            raw_s = now_s
        earliest_s = max(now_s, self._floor_s)
        if self._offset_s is None:
            self._offset_s = 0.0 if abs(raw_s - now_s) < TOLERANCE_S else earliest_s - raw_s
        elif not -TOLERANCE_S < raw_s - self._raw_s < now_s - (self._stamped_at_s or 0) + 3600 or (
            fresh
            and abs(raw_s + self._offset_s - now_s) > TOLERANCE_S
            and abs(now_s - self._changed_at_s) > QUIET_S
        ):
            self._offset_s = earliest_s - raw_s
        self._raw_s, self._stamped_at_s = raw_s, now_s
        self._stamp_s = self._floor_s = max(raw_s + self._offset_s, self._floor_s)
        return self._stamp_s

    def changed(self, now_s: float) -> None:
        """Note that the frame just stamped changed a sensor."""
        self._changed_s, self._changed_at_s = self._stamp_s, now_s

    def promise(self, now_s: float, *, drained: bool) -> float | None:
        """A time before which no later stamp will lie. `drained`: no frame is waiting."""
        if drained and abs(now_s - self._changed_at_s) > SETTLE_S:
            reached_s = now_s
            if self._stamped_at_s is not None:
                # A clock that is ahead of the host's runs on only until the last walk has ended.
                reached_s = min(
                    self._stamp_s + now_s - self._stamped_at_s,
                    max(now_s, self._changed_s + QUIET_S),
                )
            self._floor_s = max(self._floor_s, reached_s - LATENCY_S)
        return self._floor_s if math.isfinite(self._floor_s) else None
