"""Each sensor's health and latest signal, from a sample of its frames."""

from __future__ import annotations

import asyncio
import time
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from aiokafka import AIOKafkaConsumer, ConsumerRecord

from gaitid.config import Config
from gaitid.config.sensors import SensorSettings
from gaitid.server.hub import Hub
from gaitid.server.links import Partitions, assigned_consumer
from gaitid.server.presence.household import Household
from gaitid.server.views import Json
from gaitid_models.kinds import Kind
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import Frame, FrameError, decode

STATUSES = ("ok", "problem", "silent", "stopped", "waiting")

IDLE_PAUSE_S, WATCHED_PAUSE_S = 2.0, 0.08
FETCH_MS = 200
WATCHED_FOR_S = 5.0
LOOK_BACK_FRAMES = 50
MAX_FRAMES_PER_S = 1000
"""On a busier cluster the watch skips ahead, and allows a sensor three times the silence."""

MAX_SENSORS = 200
"""Beyond the configured ones."""

KEPT_FRAMES, KEPT_BYTES = 400, 128 << 10
COUNT_OVER_S = 3.0
FORGET_AFTER_S = 86400.0


@dataclass
class _Heard:
    """`at` is when the last sample came. A floor is quiet by nature, so any frame of it counts."""

    at: float
    frame: Frame
    rate_hz: float | None = None
    frames_per_s: float | None = None
    counted_from: Frame | None = None
    recent: deque[bytes] = field(default_factory=lambda: deque(maxlen=KEPT_FRAMES))


class SensorWatch:
    def __init__(self, config: Config, household: Household, hub: Hub) -> None:
        self._config = config
        self._household = household
        self._hub = hub
        self._heard: dict[tuple[str, str], _Heard] = {}
        self._dismissed: dict[tuple[str, str], float] = {}
        self._told: dict[str, list[tuple[object, ...]]] = {}
        self._listening_since: float | None = None
        self._watched_until = self._skipped_at = 0.0

    def reconfigure(self, config: Config) -> None:
        self._config = config

    def dismiss(self, home: str, sensor: str, at: float) -> None:
        """Forget a sensor, unless it goes on sending after that Unix time."""
        self._dismissed[home, sensor] = at
        self._heard.pop((home, sensor), None)

    def describe(self, home: str) -> list[Json]:
        heard = sorted(sensor for its_home, sensor in self._heard if its_home == home)
        configured = self._config.sensors_in(home)
        sensors = dict.fromkeys((*configured, *heard))
        return [self._describe(home, sensor, configured.get(sensor)) for sensor in sensors]

    def recent_frames(self, home: str, sensor: str) -> list[bytes]:
        """Asking makes the watch read more often for a while."""
        self._watched_until = time.time() + WATCHED_FOR_S
        heard = self._heard.get((home, sensor))
        return list(heard.recent) if heard else []

    async def run(self, address: KafkaAddress, partitions: Partitions) -> None:
        names = topics.SAMPLES.values()
        async with assigned_consumer(
            address,
            partitions,
            names,
            fetch_max_wait_ms=FETCH_MS,
            max_partition_fetch_bytes=512 << 10,
        ) as consumer:
            parts = list(consumer.assignment())
            starts = await consumer.beginning_offsets(parts)
            for part, end in (await consumer.end_offsets(parts)).items():
                consumer.seek(part, max(starts[part], end - LOOK_BACK_FRAMES))
            self._listening_since = time.time()
            try:
                while True:
                    await self._sample(consumer)
                    self._tell()
            finally:
                self._listening_since = None
                self._tell()

    async def _sample(self, consumer: AIOKafkaConsumer) -> None:
        parts = consumer.assignment()
        found = await consumer.getmany(timeout_ms=FETCH_MS - 50)
        consumer.pause(*parts)
        records = [record for batch in found.values() for record in batch]
        self._note(records)
        for part, batch in found.items():
            end = consumer.highwater(part) or 0
            if end - batch[-1].offset > MAX_FRAMES_PER_S or len(records) > 2 * MAX_FRAMES_PER_S:
                await consumer.seek_to_end(part)
                self._skipped_at = time.time()
        pause_s = WATCHED_PAUSE_S if time.time() < self._watched_until else IDLE_PAUSE_S
        await asyncio.sleep(max(pause_s, min(len(records) / MAX_FRAMES_PER_S, 2 * IDLE_PAUSE_S)))
        consumer.resume(*parts)

    def _note(self, records: Sequence[ConsumerRecord]) -> None:
        homes = {home.encode() for home in self._household.homes}
        by_key: dict[bytes, list[ConsumerRecord]] = {}
        for record in records:
            if record.key and record.value and record.key.partition(b"/")[0] in homes:
                by_key.setdefault(record.key, []).append(record)
        for key, batch in by_key.items():
            home, _, sensor = key.decode(errors="replace").partition("/")
            known = (home, sensor) in self._heard or sensor in self._config.sensors
            if known or len(self._heard) < MAX_SENSORS:
                self._note_sensor(home, sensor, batch)

    def _note_sensor(self, home: str, sensor: str, batch: list[ConsumerRecord]) -> None:
        for record in batch[:-4:-1]:
            try:
                frame = decode(record.value)
            except FrameError:
                continue
            info = frame.info
            if not frame.timeout and not info.replay and (info.home, info.sensor) == (home, sensor):
                break
        else:
            return
        at = min(record.timestamp / 1000, time.time())
        if dismissed_at := self._dismissed.get((home, sensor)):
            if at <= dismissed_at or frame.end:
                return
            del self._dismissed[home, sensor]
        heard = self._heard.setdefault((home, sensor), _Heard(at, frame))
        heard.frame = frame
        # A producer goes on sending heartbeats for a device that is unplugged.
        largest = max(batch, key=lambda other: len(other.value))
        if len(frame.samples) or info.layout.kind is Kind.FLOOR:
            heard.at = at
        elif _has_samples(largest.value):
            heard.at = min(largest.timestamp / 1000, at)
        heard.rate_hz = _rate_hz(frame) or heard.rate_hz
        _count_frames(heard)
        heard.recent.extend(record.value for record in batch)
        size = sum(map(len, heard.recent))
        while size > KEPT_BYTES and len(heard.recent) > 1:
            size -= len(heard.recent.popleft())

    def _describe(self, home: str, sensor: str, settings: SensorSettings | None) -> Json:
        heard = self._heard.get((home, sensor))
        keys = ("room", "forward_to", "backward_to", "placement")
        return {
            "id": sensor,
            "home": home,
            "kind": heard.frame.info.layout.kind if heard else getattr(settings, "kind", None),
            "configured": settings is not None,
            **{key: getattr(settings, key, None) for key in keys},
            "status": self._status(heard),
            "last_seen": round(heard.at, 3) if heard else None,
            "rate_hz": heard.rate_hz if heard else None,
            "frames_per_s": heard.frames_per_s if heard else None,
            "problems": list(heard.frame.problems) if heard else [],
        }

    def _status(self, heard: _Heard | None) -> str:
        now, limit_s = time.time(), self._config.server.silent_after_s
        if now - self._skipped_at < 3 * limit_s:
            limit_s *= 3
        if self._listening_since is None:
            return "waiting"
        if heard is None:
            return "waiting" if now - self._listening_since < limit_s else "silent"
        if heard.frame.end:
            return "stopped"
        if now - heard.at > limit_s:
            return "silent"
        return "problem" if heard.frame.problems else "ok"

    def _tell(self) -> None:
        for key, heard in list(self._heard.items()):
            if time.time() - heard.at > FORGET_AFTER_S and key[1] not in self._config.sensors:
                del self._heard[key]
        for home in self._household.homes if len(self._hub) else ():
            sensors = self.describe(home)
            health = [(sensor["id"], sensor["status"], sensor["problems"]) for sensor in sensors]
            if health != self._told.get(home):
                self._told[home] = [*health]
                self._hub.send(home, "sensors", {"sensors": sensors})


def _has_samples(data: bytes) -> bool:
    try:
        return len(decode(data).samples) > 0
    except FrameError:
        return False


def _count_frames(heard: _Heard) -> None:
    """By sequence numbers, which also count the frames that the watch has skipped."""
    first, last = heard.counted_from, heard.frame
    if first is None or first.info != last.info or last.sent_at < first.sent_at:
        heard.counted_from = last
    elif (span_s := last.sent_at - first.sent_at) >= COUNT_OVER_S:
        heard.frames_per_s, heard.counted_from = round((last.seq - first.seq) / span_s, 1), last


def _rate_hz(frame: Frame) -> float | None:
    """A floor sends changes, not samples, so it has no rate."""
    times = frame.samples.time_s
    if frame.info.layout.kind is Kind.FLOOR or len(times) < 2:
        return None
    span_s = float(times[-1]) - float(times[0])
    return round((len(times) - 1) / span_s, 1) if np.isfinite(span_s) and span_s > 1e-6 else None
