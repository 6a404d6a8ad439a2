"""One partition of the samples: records in, records out, with no I/O.

Its state is a function of the partition's records up to `next_offset` alone. Clocks only make it
write timeout frames to that same partition, which take effect when they are read back.
"""

from __future__ import annotations

import base64
import logging
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Protocol

import orjson

from gaitid_models.errors import GaitidError
from gaitid_models.judge import Judge
from gaitid_models.recognizer import ScoredWalk
from gaitid_models.registry import get_method
from gaitid_models.samples import Samples, StreamInfo
from gaitid_models.state import pack, unpack
from gaitid_models.strides import Walk, pack_strides
from gaitid_streams import frames, topics
from gaitid_streams.frames import Frame, FrameError
from gaitid_streams.walks import WalkDetail
from gaitid_streams.worker import metrics
from gaitid_streams.worker.settings import WorkerOptions
from gaitid_streams.worker.stream import StreamState

log = logging.getLogger(__name__)

REJECTED_FORMAT = 1
MAX_RECORD_BYTES = 800_000
_NEWCOMER_FRAMES = 4

Send = Callable[[str, int, bytes | None, bytes], None]
"""Queues a record: topic, partition, key, value."""

_StreamKey = tuple[str, str, str]


class JudgeSource(Protocol):
    def get(self, info: StreamInfo) -> Judge | None:
        """The judge of a stream, or None while its gallery is being fetched."""


class Partition:
    """`published` holds the ids of decisions that an earlier owner is known to have sent."""

    def __init__(
        self, topic: str, number: int, judges: JudgeSource, send: Send, options: WorkerOptions
    ) -> None:
        self.topic, self.number = topic, number
        self.next_offset = 0
        self.streams: dict[_StreamKey, StreamState] = {}
        self.waiting: dict[_StreamKey, StreamState] = {}
        self.published: set[str] = set()
        self.changed = False
        self._judges, self._send, self._options = judges, send, options
        # Closed streams and those of a few frames, oldest first: what a flood may push out.
        self._evictable: dict[_StreamKey, None] = {}

    def handle(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        """Take the next record. Whatever it holds, this does not raise."""
        self.next_offset, self.changed = offset + 1, True
        try:
            frame = frames.decode(value or b"")
            if not key:
                raise FrameError("no_key", "the record's key must be home/sensor")
            self._take(frame)
        except FrameError as error:
            self._reject(offset, key, value or b"", error)

    def decide_waiting(self) -> None:
        """Try again for the streams whose gallery was not there."""
        for name, stream in list(self.waiting.items()):
            try:
                self._decide(name, stream, None)
            except Exception:
                self._give_up(name, stream)

    def drop_scores(self, homes: Collection[str]) -> None:
        for stream in self.streams.values():
            if stream.info.home in homes:
                stream.decider.drop_scores()

    def sweep(self, quiet_since: float, read_until: float) -> None:
        """Time out and expire silent streams.

        Everything sent between the two monotonic times has been read, and Kafka was up throughout,
        so that silence in between is the sensor's own.
        """
        options = self._options
        for name, stream in list(self.streams.items()):
            silent_s = read_until - max(stream.heard_at, quiet_since)
            if silent_s <= options.silence_s:
                continue
            if stream.segmenter is not None:
                stream.heard_at = time.monotonic()
                empty = Samples.empty(stream.info.layout.columns)
                frame = Frame(stream.info, stream.order.seen, empty, time.time(), timeout=True)
                self._send(self.topic, self.number, _key(stream.info), frames.encode(frame))
            elif silent_s > options.expire_s and not stream.events:
                self._remove(name)

    def snapshot(self) -> Iterator[bytes]:
        """The state as it is now, in parts that may be packed later, while records are handled."""
        streams = [stream.snapshot() for stream in self.streams.values()]
        return map(pack, [list(self._evictable), *streams])

    def restore(self, next_offset: int, parts: Iterable[bytes]) -> None:
        (evictable, *saved), now = map(unpack, parts), time.monotonic()
        streams = [StreamState.restored(state, now) for state in saved]
        self.streams = {_name(stream.info): stream for stream in streams}
        self.waiting = {name: stream for name, stream in self.streams.items() if stream.events}
        self._evictable = dict.fromkeys(map(tuple, evictable))
        self.next_offset = next_offset

    def homes(self) -> Iterator[str]:
        return (home for home, _, _ in self.streams)

    def _take(self, frame: Frame) -> None:
        info = frame.info
        name = _name(info)
        stream = self.streams.get(name)
        if stream is None:
            if frame.timeout:
                return
            stream = self._admit(name, info)
        elif stream.info is not info and stream.info != info:
            raise FrameError("stream_changed", "its description changed; begin a new stream")
        if not frame.timeout:
            stream.heard_at = time.monotonic()
            metrics.FRAMES[info.layout.kind].inc()
        try:
            stream.feed(frame)
            if stream.events:
                self._decide(name, stream, frame)
        except Exception as error:
            self._give_up(name, stream)
            raise FrameError("internal_error", type(error).__name__) from error
        if stream.segmenter is None:
            self._evictable[name] = None
        elif name in self._evictable and stream.order.accepted >= _NEWCOMER_FRAMES:
            del self._evictable[name]

    def _admit(self, name: _StreamKey, info: StreamInfo) -> StreamState:
        if info.method:
            try:
                get_method(info.layout.kind, info.method)
            except GaitidError as error:
                raise FrameError("unknown_method", str(error)) from None
        if len(self.streams) >= self._options.max_streams:
            idle = (n for n in self._evictable if not self.streams[n].busy)
            if (oldest := next(idle, None)) is None:
                raise FrameError("too_many_streams", "the partition is at worker.max_streams")
            self._remove(oldest)
            metrics.FAULTS["evicted"].inc()
        stream = self.streams[name] = StreamState(info, time.monotonic())
        self._evictable[name] = None
        self._judges.get(info)  # Starts fetching the gallery before the first stride needs it.
        return stream

    def _remove(self, name: _StreamKey) -> None:
        del self.streams[name]
        self._evictable.pop(name, None)
        self.changed = True

    def _give_up(self, name: _StreamKey, stream: StreamState) -> None:
        """A fault of ours costs one stream its walk. A crash would only bring the frame back."""
        log.exception("Dropped the open walk of %s/%s", stream.info.home, stream.info.sensor)
        stream.reset()
        self.waiting.pop(name, None)

    def _decide(self, name: _StreamKey, stream: StreamState, cause: Frame | None) -> None:
        judge = self._judges.get(stream.info)
        if judge is None:
            self.waiting[name] = stream
            return
        self.waiting.pop(name, None)
        events, stream.events, self.changed = stream.events, [], True
        for verdict in stream.decider.decide(events, judge):
            self._publish(_key(stream.info), verdict, judge)
            if cause is not None:
                _observe_latency(cause)

    def _publish(self, key: bytes, verdict: ScoredWalk, judge: Judge) -> None:
        decision = verdict.decision
        if decision.final:
            detail = WalkDetail(
                decision.walk_id,
                decision.home,
                decision.kind,
                judge.placement,
                verdict.scores,
                judge.accept,
                judge.reject,
                _pack_to_fit(verdict.strides),
                verdict.crowded,
                verdict.evidence,
                verdict.established,
            )
            self._send(topics.WALKS, self.number, key, detail.encode())
        if decision.id not in self.published:
            self._send(topics.DECISIONS, self.number, key, orjson.dumps(decision))
            metrics.DECISIONS[decision.kind, decision.outcome, decision.final].inc()

    def _reject(self, offset: int, key: bytes | None, value: bytes, error: FrameError) -> None:
        metrics.REJECTED[error.reason].inc()
        key = key[:256] if key else None
        report = {
            "format": REJECTED_FORMAT,
            "reason": error.reason,
            "detail": str(error),
            "topic": self.topic,
            "partition": self.number,
            "offset": offset,
            "key": key.decode(errors="replace") if key else None,
            "size": len(value),
            "frame_base64": base64.b64encode(value[: frames.MAX_FRAME_BYTES]).decode(),
        }
        self._send(topics.REJECTED, self.number, key, orjson.dumps(report))


def _name(info: StreamInfo) -> _StreamKey:
    return info.home, info.sensor, info.stream


def _key(info: StreamInfo) -> bytes:
    return topics.sensor_key(info.home, info.sensor)


def _pack_to_fit(strides: Walk) -> bytes:
    """As many of a walk's first strides as fit a record."""
    while len(packed := pack_strides(strides)) > MAX_RECORD_BYTES:
        strides = strides[: len(strides) // 2]
    return packed


def _observe_latency(frame: Frame) -> None:
    times = frame.samples.time_s
    since = times.item(-1) if len(times) and not frame.info.replay else frame.sent_at
    # A stream on a clock of its own says nothing about latency.
    if -1 < (latency_s := time.time() - since) < 86_400:
        metrics.LATENCY.observe(max(latency_s, 0.0))
