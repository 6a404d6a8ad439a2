"""Simulated tiles: sensor changes played as frames on a python-can bus."""

from __future__ import annotations

import itertools
import threading
import time
from typing import TYPE_CHECKING

from gaitid_models.core.samples import Samples
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Tiles

if TYPE_CHECKING:
    from can import BusABC


class TilePlayer:
    """Sends what a floor's tiles would: a frame on every change, and heartbeats.

    Each frame carries the time at which it was due. A `virtual` bus opened with
    `preserve_timestamps=True` delivers that time, so a busy machine does not distort the steps,
    and `real_time=False` can then send a recording at once.
    """

    def __init__(
        self,
        bus: BusABC,
        settings: CanSettings | None = None,
        stop: threading.Event | None = None,
        *,
        real_time: bool = True,
    ) -> None:
        self._bus = bus
        self._tiles = Tiles(settings or CanSettings())
        self._stop = stop or threading.Event()
        self._real_time = real_time
        self._now_s = self._heartbeat_s = 0.0

    def play(self, samples: Samples, rest_s: float = 0.0) -> None:
        """Play samples whose times count from now, then rest. Returns early once stopped."""
        origin_s = self._now_s = max(self._now_s, time.time())
        self._heartbeat_s = max(self._heartbeat_s, origin_s)
        times = [time_s for time_s, _ in itertools.groupby(samples.time_s.tolist())]
        scans = self._tiles.apply(samples)
        # A scan is applied only when it is due, or a heartbeat would give it away early.
        for time_s in times:
            if not self._wait(origin_s + time_s):
                return
            for tile in next(scans)[1]:
                self._bus.send(self._tiles.frame(tile, self._now_s))
        self._wait(self._now_s + rest_s)

    def rest(self, seconds: float) -> None:
        """Send only heartbeats for a while."""
        self.play(Samples.empty(), seconds)

    def _wait(self, until_s: float) -> bool:
        while self._heartbeat_s <= until_s:
            if not self._sleep(self._heartbeat_s):
                return False
            for tile in range(len(self._tiles.ids)):
                self._bus.send(self._tiles.frame(tile, self._now_s))
            self._heartbeat_s += self._tiles.settings.heartbeat_s
        return self._sleep(until_s)

    def _sleep(self, until_s: float) -> bool:
        self._now_s = max(self._now_s, until_s)
        return not self._stop.wait(max(0.0, until_s - time.time()) if self._real_time else 0.0)
