"""Enrolling a person from what a sensor is sending now."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses

from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.people.enrolment import EnrolResult, enrol_walks
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.recognizer import walks_to_enrol
from gaitid_models.registry import KINDS, new_segmenter
from gaitid_models.samples import StreamInfo
from gaitid_models.strides import Event, Segmenter, Walk, WalkEnded
from gaitid_streams import frames, topics
from gaitid_streams.log_reader import open_log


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
    """

    def __init__(
        self,
        context: Context,
        sensor: str,
        strides: int | None = None,
        placement: str | None = None,
    ) -> None:
        self.sensor = check_id("sensor id", sensor)
        self.listening = False
        self.kind: Kind | None = None
        self.strides = 0
        if sensor in context.config.sensors:
            context = dataclasses.replace(context, home=context.config.home_of(sensor))
        self.context, self._wanted = context, strides
        self._placement = placement and check_id("placement", placement)
        self._streams: dict[StreamInfo, _Stream] = {}

    @property
    def wanted(self) -> int:
        return self._wanted or KINDS[self.kind or Kind.ACCELERATION].enough_strides

    async def collect(self) -> None:
        """Listen until there are enough strides. Cancelling it keeps what has been collected."""
        key = topics.sensor_key(self.context.home, self.sensor)
        async with open_log(self.context.kafka()) as log:
            now = await log.ends(await log.partitions(topics.SAMPLES.values()))
            self.listening = True
            async for records in log.read(now):
                if mine := [record.value for record in records if record.key == key]:
                    await asyncio.to_thread(self._take, mine)
                if self.strides >= self.wanted:
                    return

    def save(self, name: str) -> EnrolResult:
        if self.kind is None:
            raise GaitidError(
                f"Nothing came from the sensor {self.sensor!r}, so nobody was enrolled; check its "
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
        return enrol_walks(self.context, name, walks)

    def _take(self, records: list[bytes | None]) -> None:
        for data in records:
            with contextlib.suppress(frames.FrameError):
                self._take_frame(frames.decode(data or b""))
        self.strides = sum(len(walk) for s in self._streams.values() for walk in s.walks())

    def _take_frame(self, frame: frames.Frame) -> None:
        if frame.timeout:
            return
        info = frame.info
        self.kind = info.layout.kind
        if info not in self._streams:
            self._streams[info] = _Stream(new_segmenter(info.layout))
        stream = self._streams[info]
        if frame.seq < stream.next_seq:
            return
        stream.next_seq = frame.seq + 1
        stream.events += stream.segmenter.push(frame.samples)
        if frame.until_s is not None:
            stream.events += stream.segmenter.advance(frame.until_s)
        if frame.end:
            stream.events += stream.segmenter.finish()
