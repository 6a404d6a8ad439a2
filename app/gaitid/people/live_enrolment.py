"""Enrolling a person from what a sensor is sending now."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import logging
import math
import secrets
import time

from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.people.enrolment import EnrolResult, check_and_enrol
from gaitid.store.live import LEASE_S
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.strides import Event, Segmenter, Walk, WalkEnded
from gaitid_models.recognition.recognizer import walks_to_enrol
from gaitid_streams import frames, topics
from gaitid_streams.log_reader import open_log

log = logging.getLogger(__name__)


@dataclasses.dataclass
class _Stream:
    segmenter: Segmenter
    next_seq: int = 0
    events: list[Event] = dataclasses.field(default_factory=list)

    def walks(self) -> list[Walk]:
        """The walks so far, as if the open ones ended here."""
        tracks = sorted({event.track for event in self.events})
        return list(walks_to_enrol([*self.events, *map(WalkEnded, tracks)]))


class LiveEnrolment:
    """Await `collect`, watch `strides` grow towards `wanted`, then `save`.

    `listening` turns true once Kafka is being read. `kind` is None until the sensor is heard.
    Replays are left out, since a recording may be anybody's; `replayed` says that one came.
    """

    def __init__(
        self,
        context: Context,
        sensor: str,
        strides: int | None = None,
        placement: str | None = None,
    ) -> None:
        self.sensor = check_id("sensor id", sensor)
        self.id = secrets.token_hex(8)
        self.listening = self.replayed = False
        self.kind: Kind | None = None
        self.strides = 0
        if sensor in context.config.sensors:
            context = dataclasses.replace(context, home=context.config.home_of(sensor))
        self.context, self._wanted = context, strides
        self._placement = placement and check_id("placement", placement)
        self._streams: dict[StreamInfo, _Stream] = {}
        self._first_s, self._last_s = math.inf, -math.inf

    @property
    def wanted(self) -> int:
        return self._wanted or (self.kind or Kind.ACCELERATION).spec.enough_strides

    async def collect(self) -> None:
        """Listen until there are enough strides. They outlast a cancel or an error."""
        try:
            await self._listen()
        except GaitidError:
            raise
        except Exception as error:
            log.debug("A live enrolment failed", exc_info=True)
            raise GaitidError(
                f"Listening to {self.sensor!r} failed ({type(error).__name__}: {error}); try again."
            ) from error
        finally:
            await asyncio.shield(asyncio.to_thread(self._tell_server, False))

    def save(self, name: str, guest: bool | None = None) -> EnrolResult:
        if self.kind is None:
            came = "Only a replay" if self.replayed else "Nothing"
            raise GaitidError(
                f"{came} came from the sensor {self.sensor!r}, so nobody was enrolled; check its "
                "id, and its producer with `gaitid doctor`."
            )
        walks = {
            dataclasses.replace(info, placement=self._placement or info.placement): stream.walks()
            for info, stream in list(self._streams.items())
        }
        if not any(walks.values()):
            raise GaitidError(
                f"The sensor {self.sensor!r} saw no walking, so nobody was enrolled; try again, "
                "and walk steadily and alone."
            )
        result = check_and_enrol(self.context, name, walks, guest)
        if result.ids:
            with self.context.open_store() as store:
                store.live.saved(self.id, result.ids[0], self._first_s, self._last_s)
        return result

    async def _listen(self) -> None:
        key, told_at = topics.sensor_key(self.context.home, self.sensor), -math.inf
        async with open_log(self.context.kafka()) as reader:
            now = await reader.ends(await reader.partitions(topics.SAMPLES.values()))
            async for records in reader.read(now):
                if time.monotonic() - told_at > LEASE_S / 3:
                    await asyncio.to_thread(self._tell_server, True)
                    self.listening, told_at = True, time.monotonic()
                if mine := [record.value for record in records if record.key == key]:
                    await asyncio.to_thread(self._take, mine)
                if self.strides >= self.wanted:
                    return

    def _tell_server(self, going_on: bool) -> None:
        with self.context.open_store() as store:
            if going_on:
                store.live.renew(self.id, self.context.home, self.sensor)
            else:
                store.live.end(self.id)

    def _take(self, records: list[bytes | None]) -> None:
        for data in records:
            with contextlib.suppress(frames.FrameError):
                self._take_frame(frames.decode(data or b""))
        self.strides = sum(len(walk) for s in self._streams.values() for walk in s.walks())

    def _take_frame(self, frame: frames.Frame) -> None:
        info = frame.info
        self.replayed |= info.replay
        if frame.timeout or info.replay:
            return
        self.kind = info.layout.kind
        if info not in self._streams:
            self._streams[info] = _Stream(new_segmenter(info.layout))
        stream = self._streams[info]
        if frame.seq < stream.next_seq:
            return
        stream.next_seq = frame.seq + 1
        self._first_s = float(frame.samples.time_s.min(initial=self._first_s))
        self._last_s = float(frame.samples.time_s.max(initial=self._last_s))
        stream.events += frame.feed(stream.segmenter)
