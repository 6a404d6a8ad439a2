"""Each sensor's health and latest signal, from a sample of its frames."""

from __future__ import annotations

import asyncio
import logging
import time
from collections import Counter, deque
from collections.abc import Sequence
from dataclasses import dataclass, field

import msgspec
import numpy as np
from aiokafka import AIOKafkaConsumer, ConsumerRecord

from gaitid.config import Config
from gaitid.config.sensors import SensorSettings
from gaitid.server.hub import Hub
from gaitid.server.links import Partitions, assigned_consumer, sent_at
from gaitid.server.presence.household import Household
from gaitid.server.sensors.signals import lay_still
from gaitid.server.threads import StoreThread
from gaitid.server.views import Json
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.presence.cues import Reach
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import Frame, FrameError, decode

log = logging.getLogger(__name__)

STATUSES = ("ok", "problem", "silent", "stopped", "waiting")

IDLE_PAUSE_S, WATCHED_PAUSE_S = 2.0, 0.08
FETCH_MS = 200
WATCHED_FOR_S = 5.0
LOOK_BACK_FRAMES = 50
MAX_FRAMES_PER_S = 1000
"""On a busier cluster the watch skips ahead, and allows a sensor three times the silence."""

MAX_SENSORS = 200
"""In each home, beyond the configured ones."""

OUT_OF_REACH = 4
"""A wearable is out of reach after this many times the silence that makes a sensor silent."""

SENSORS_AT_ONCE = 20
"""Between these, the loop is given to other work."""

KEPT_FRAMES, KEPT_BYTES = 400, 128 << 10
ALL_KEPT_BYTES = 32 << 20
"""Shared by the sensors of the homes whose signals nobody is watching."""

COUNT_OVER_S = 3.0
FORGET_AFTER_S = 86400.0


@dataclass
class _LastHeard:
    """`at` is when the last sample came.

    A floor or a body tracker is quiet while nobody passes, so any frame of it counts.
    Until it has `sent` anything, only its producer has been heard, and `at` is when that began.
    """

    at: float
    frame: Frame
    sent: bool = False
    rate_hz: float | None = None
    frames_per_s: float | None = None
    counted_from: Frame | None = None
    recent: deque[bytes] = field(default_factory=lambda: deque(maxlen=KEPT_FRAMES))


class SensorWatch:
    """`counts` has the number of sensors in each status, as of a moment ago."""

    def __init__(self, config: Config, household: Household, hub: Hub, db: StoreThread) -> None:
        self._config = config
        self._household = household
        self._hub = hub
        self._db = db
        self._heard: dict[str, dict[str, _LastHeard]] = {}
        self._in_reach: set[tuple[str, str]] = set()
        self._watched_home: str | None = None
        self.counts: Counter[str] = Counter()
        self._dismissed: dict[tuple[str, str], float] = {}
        self._told: dict[str, dict[str, tuple[str, object]]] = {}
        self._listening_since: float | None = None
        self._watched_until = self._skipped_at = self._swept_at = 0.0

    def reconfigure(self, config: Config) -> None:
        self._config = config

    def dismiss(self, home: str, sensor: str, at: float) -> None:
        """Forget a sensor, unless it goes on sending after that Unix time."""
        self._dismissed[home, sensor] = at
        self._heard.get(home, {}).pop(sensor, None)

    def describe(self, home: str) -> list[Json]:
        heard = sorted(self._heard.get(home, ()))
        configured = self._config.sensors_in(home)
        sensors = dict.fromkeys((*configured, *heard))
        return [self._describe(home, sensor, configured.get(sensor)) for sensor in sensors]

    def recent_frames(self, home: str, sensor: str) -> list[bytes]:
        """Asking makes the watch read more often for a while."""
        self._watched_home, self._watched_until = home, time.time() + WATCHED_FOR_S
        heard = self._heard.get(home, {}).get(sensor)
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
            self._in_reach = set(await self._db(lambda store: store.presence.wearables_in_reach()))
            self._listening_since = time.time()
            try:
                while True:
                    await self._sample(consumer)
                    if time.time() - self._swept_at >= IDLE_PAUSE_S:
                        self._sweep()
                        await self._household.note(self._changes_of_reach())
                    elif self._watched_home:
                        self._tell(self._watched_home)
            finally:
                self._listening_since = None
                self._sweep()

    async def _sample(self, consumer: AIOKafkaConsumer) -> None:
        parts = consumer.assignment()
        found = await consumer.getmany(timeout_ms=FETCH_MS - 50)
        consumer.pause(*parts)
        records = [record for batch in found.values() for record in batch]
        await self._note(records)
        for part, batch in found.items():
            end = consumer.highwater(part) or 0
            if end - batch[-1].offset > MAX_FRAMES_PER_S or len(records) > 2 * MAX_FRAMES_PER_S:
                await consumer.seek_to_end(part)
                self._skipped_at = time.time()
        pause_s = WATCHED_PAUSE_S if time.time() < self._watched_until else IDLE_PAUSE_S
        await asyncio.sleep(max(pause_s, min(len(records) / MAX_FRAMES_PER_S, 2 * IDLE_PAUSE_S)))
        consumer.resume(*parts)

    async def _note(self, records: Sequence[ConsumerRecord]) -> None:
        by_key: dict[bytes, list[ConsumerRecord]] = {}
        for record in records:
            if record.key and record.value:
                by_key.setdefault(record.key, []).append(record)
        share = min(KEPT_BYTES, ALL_KEPT_BYTES // max(self.counts.total(), 1))
        for number, (key, batch) in enumerate(by_key.items(), 1):
            home, _, sensor = key.decode(errors="replace").partition("/")
            heard = self._heard.get(home, {})
            has_room = sensor in heard or sensor in self._config.sensors or len(heard) < MAX_SENSORS
            if has_room and home in self._household.homes:
                kept_bytes = KEPT_BYTES if home == self._watched_home else share
                try:
                    self._note_sensor(home, sensor, batch, kept_bytes)
                except Exception:  # The worker reports bad frames. Here they must only do no harm.
                    log.debug("A frame says nothing of its sensor's health", exc_info=True)
            if number % SENSORS_AT_ONCE == 0:
                await asyncio.sleep(0)

    def _note_sensor(
        self, home: str, sensor: str, batch: list[ConsumerRecord], kept_bytes: int
    ) -> None:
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
        at = min(sent_at(record), time.time())
        if dismissed_at := self._dismissed.get((home, sensor)):
            if at <= dismissed_at or frame.end:
                return
            del self._dismissed[home, sensor]
        heard = self._heard.setdefault(home, {}).setdefault(sensor, _LastHeard(at, frame))
        heard.frame = frame
        # A producer goes on sending heartbeats for a device that is unplugged.
        largest = max(batch, key=lambda other: len(other.value))
        if len(frame.samples) or not info.layout.kind.spec.worn:
            heard.at = at
            heard.sent |= len(frame.samples) > 0 or not (frame.problems or frame.end)
        elif _has_samples(largest.value):
            heard.at, heard.sent = min(sent_at(largest), at), True
        heard.rate_hz = _rate_hz(frame) or heard.rate_hz
        _count_frames(heard)
        heard.recent.extend(record.value for record in batch)
        size = sum(map(len, heard.recent))
        while size > kept_bytes and len(heard.recent) > 1:
            size -= len(heard.recent.popleft())

    def _describe(self, home: str, sensor: str, settings: SensorSettings | None) -> Json:
        heard = self._heard.get(home, {}).get(sensor)
        keys = ("room", "forward_to", "backward_to", "placement")
        kind = heard.frame.info.layout.kind if heard else getattr(settings, "kind", None)
        return {
            "id": sensor,
            "home": home,
            "kind": kind,
            "configured": settings is not None,
            **{key: getattr(settings, key, None) for key in keys},
            "status": self._status(heard),
            "last_seen": round(heard.at, 3) if heard and heard.sent else None,
            "rate_hz": heard.rate_hz if heard else None,
            "frames_per_s": heard.frames_per_s if heard else None,
            "problems": list(heard.frame.problems) if heard else [],
            "worn": bool(kind and kind.spec.worn),
            "carrier": msgspec.to_builtins(self._household.carriers.get(home, {}).get(sensor)),
            "warning": self._warning(home, sensor),
        }

    def _warning(self, home: str, sensor: str) -> str | None:
        """Says so if others of its kind could name people, and this one cannot."""
        settings = self._config.homes.get(home, {}).get(sensor)
        heard = self._heard.get(home, {}).get(sensor)
        info = heard.frame.info if heard else None
        kind = info.layout.kind if info else getattr(settings, "kind", None)
        placement = getattr(info, "placement", None) or getattr(settings, "placement", None)
        known = {where for its, where in self._household.places.get(home, ()) if its is kind}
        if not kind or not known or (placement or DEFAULT_PLACEMENT) in known:
            return None
        how = "worn" if kind.spec.worn else "placed"
        return f"It can name nobody, because nobody is enrolled with a sensor {how} like this one."

    def _silence_s(self) -> float:
        limit_s = self._config.server.silent_after_s
        return 3 * limit_s if time.time() - self._skipped_at < 3 * limit_s else limit_s

    def _status(self, heard: _LastHeard | None) -> str:
        now, limit_s = time.time(), self._silence_s()
        if self._listening_since is None:
            return "waiting"
        if heard is None:
            return "waiting" if now - self._listening_since < limit_s else "silent"
        if heard.frame.end:
            return "stopped"
        if now - heard.at > limit_s:
            return "silent"
        return "problem" if heard.frame.problems else "ok" if heard.sent else "waiting"

    def _sweep(self) -> None:
        self._swept_at = now = time.time()
        for home, its in self._heard.items():
            for sensor in [name for name, heard in its.items() if now - heard.at > FORGET_AFTER_S]:
                if sensor not in self._config.homes.get(home, ()):
                    del its[sensor]
        self.counts = Counter(s for home in self._household.homes for s in self._tell(home))

    def _tell(self, home: str) -> list[str]:
        """Pass on any change in the health of a home's sensors, and give their statuses."""
        sensors = {**dict.fromkeys(self._config.homes.get(home, ())), **self._heard.get(home, {})}
        health: dict[str, tuple[str, object]] = {
            sensor: (
                self._status(heard),
                (heard and heard.frame.problems, self._warning(home, sensor)),
            )
            for sensor, heard in sensors.items()
        }
        if health != self._told.get(home):
            self._told[home] = health
            self._household.announce([home])
            if self._hub.is_watched(home):
                self._hub.send(home, "sensors", {"sensors": self.describe(home)})
        return [status for status, _ in health.values()]

    def _changes_of_reach(self) -> list[tuple[str, Reach]]:
        """Silence counts only while this server has been listening."""
        assert self._listening_since is not None
        now, listened_s = time.time(), time.time() - self._listening_since
        least_s = OUT_OF_REACH * max(self._config.server.silent_after_s, IDLE_PAUSE_S)
        most_s = max(least_s, OUT_OF_REACH * self._silence_s())
        last_heard = {
            (home, sensor): heard.at
            for home, its in self._heard.items()
            for sensor, heard in its.items()
            if heard.sent and heard.frame.info.layout.kind.spec.worn
        }
        in_reach = {key for key, at in last_heard.items() if now - at < least_s} | {
            key for key in self._in_reach if min(now - last_heard.get(key, 0), listened_s) < most_s
        }
        changed, self._in_reach = in_reach ^ self._in_reach, in_reach
        cues = []
        for home, sensor in changed:
            heard, reporting = self._heard.get(home, {}).get(sensor), (home, sensor) in in_reach
            resting = heard is not None and not reporting and lay_still(heard.recent)
            at = last_heard.get((home, sensor), self._listening_since)
            cues.append((home, Reach(at, sensor, reporting, resting)))
        return cues


def _has_samples(data: bytes) -> bool:
    try:
        return len(decode(data).samples) > 0
    except FrameError:
        return False


def _count_frames(heard: _LastHeard) -> None:
    """By sequence numbers, which also count the frames that the watch has skipped."""
    first, last = heard.counted_from, heard.frame
    if first is None or first.info != last.info or last.sent_at < first.sent_at:
        heard.counted_from = last
    elif (span_s := last.sent_at - first.sent_at) >= COUNT_OVER_S:
        heard.frames_per_s, heard.counted_from = round((last.seq - first.seq) / span_s, 1), last


def _rate_hz(frame: Frame) -> float | None:
    """A floor sends changes, not samples, so it has no rate."""
    times = frame.samples.time_s
    if not frame.info.layout.kind.spec.regular or len(times) < 2:
        return None
    span_s = float(times[-1]) - float(times[0])
    return round((len(times) - 1) / span_s, 1) if np.isfinite(span_s) and span_s > 1e-6 else None
