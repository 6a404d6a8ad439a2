"""One partition of the samples: records in, records out, with no I/O.

Its state is a function of the partition's records up to `next_offset` alone. Clocks only make it
write timeout frames to that same partition, which take effect when they are read back.
"""

from __future__ import annotations

import base64
import itertools
import logging
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import Protocol, TypeVar

import msgspec
import orjson

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import get_method
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_models.core.state import State, pack, unpack
from gaitid_models.core.strides import Walk, pack_strides
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import REPORT_EVERY, ScoredWalk
from gaitid_streams import frames, topics
from gaitid_streams.frames import Frame, FrameError
from gaitid_streams.partition_state import KafkaRecord, PartitionState, Send
from gaitid_streams.sightings.reports import encode_report
from gaitid_streams.walks import WalkDetail
from gaitid_streams.worker import metrics
from gaitid_streams.worker.runs import FrameRun, gather
from gaitid_streams.worker.settings import WorkerOptions
from gaitid_streams.worker.stream import StreamState

log = logging.getLogger(__name__)

REJECTED_FORMAT = 1
MAX_RECORD_BYTES = 800_000
_NEWCOMER_FRAMES = 4
_EVENTS_A_STEP = 8
_PAUSE_S = 1.0  # The frames that wait in a run are taken when no more have come for this long.
_CHECKPOINTS_OF = {topics.SAMPLES[kind]: topic for kind, topic in topics.CHECKPOINTS.items()}

T = TypeVar("T")
U = TypeVar("U")
_StreamKey = tuple[str, str, str]


class RuleSource(Protocol):
    def get(self, info: StreamInfo) -> DecisionRule | None:
        """The decision rule of a stream, or None while its gallery is being fetched."""


class Partition(PartitionState):
    """`waiting` holds the streams with events that no rule has decided on yet."""

    def __init__(
        self, topic: str, number: int, rules: RuleSource, send: Send, options: WorkerOptions
    ) -> None:
        super().__init__(topic, number, topics.DECISIONS, _CHECKPOINTS_OF[topic])
        self.streams: dict[_StreamKey, StreamState] = {}
        self.waiting: dict[_StreamKey, StreamState] = {}
        self._rules, self._send, self._options = rules, send, options
        # What a flood may push out. First ended streams and those of a few frames, oldest first;
        # only then those that fell silent, which may come back to their wear session.
        self._evictable: dict[_StreamKey, None] = {}
        self._silent: set[_StreamKey] = set()
        self._runs: dict[bytes, FrameRun] = {}
        # The runs that hold frames, with the offset of each one's newest.
        self._gathered: dict[FrameRun, int] = {}
        # The streams that a snapshot has yet to reach, and the states of those that it has.
        self._unsaved: dict[_StreamKey, StreamState] = {}
        self._saved: deque[State] = deque()

    @property
    def owes_events(self) -> bool:
        return bool(self.waiting)

    @property
    def awaits_silence(self) -> bool:
        return any(stream.segmenter for stream in self.streams.values())

    def handle(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        self.next_offset, self.changed = offset + 1, True
        try:
            frame = frames.decode(value or b"")
            if not key:
                raise FrameError("no_key", "the record's key must be home/sensor")
            self._take(frame)
        except Exception as error:
            self._reject(offset, key, value or b"", error)

    def handle_all(self, records: Iterable[KafkaRecord]) -> Iterator[None]:
        """It decides as `handle` would, with each stream's plain frames cut and scored together."""
        runs, gathered, grown = self._runs, self._gathered, dict[FrameRun, None]()
        now = time.monotonic()
        for record in records:
            offset, key, value = record.offset, record.key, record.value
            if offset < self.next_offset:
                continue
            if key and value and (run := gather(value, runs)):
                self.next_offset, self.changed = offset + 1, True
                gathered[run], grown[run], run.heard_at = offset, None, now
            else:
                self.handle(offset, key, value)
                yield
        due = [run for run in grown if run.counts and not run.can_wait()]
        # A home's streams in a row find its gallery in the processor's cache.
        for run in sorted(due, key=lambda run: run.info.home):
            self._work_off(run)
            yield

    def decide_waiting(self) -> Iterator[None]:
        """Decide for the streams whose gallery has come. Records may be handled at each yield."""
        for name in list(self.waiting):
            while stream := self.waiting.get(name):
                try:
                    if not self._decide(name, stream, _EVENTS_A_STEP):
                        break
                except Exception:
                    log.exception("Dropped an open walk of the home %s", stream.info.home)
                    self._give_up(name, stream)
                yield

    def drop_scores(self, homes: Collection[str]) -> None:
        for stream in self.streams.values():
            if stream.info.home in homes:
                stream.decider.drop_scores()

    def sweep(self, quiet_since: float, read_until: float) -> None:
        """Time out and expire silent streams."""
        for run in [run for run in self._gathered if read_until - run.heard_at > _PAUSE_S]:
            self._work_off(run)
        options = self._options
        for name, stream in list(self.streams.items()):
            silent_s = read_until - max(stream.run.heard_at, quiet_since)
            if silent_s <= options.silence_s:
                continue
            if stream.segmenter is not None:
                stream.run.heard_at = time.monotonic()
                empty = Samples.empty(stream.info.layout.columns)
                frame = Frame(stream.info, stream.order.seen, empty, time.time(), timeout=True)
                self._send(self.topic, self.number, _key(stream.info), frames.encode(frame))
            elif silent_s > options.expire_s and not stream.events:
                self._remove(name)

    def snapshot(self) -> Iterator[bytes]:
        """Each stream is saved when its turn comes, or before its next frame if that is sooner.

        So frames never wait for all the streams to be saved.
        """
        self._unsaved, self._saved = dict(self.streams), deque()
        for stream in self._unsaved.values():
            stream.run.next_seq = None  # Its next frame then goes through `_take`.
        states = itertools.chain([list(self._evictable)], self._save_each(list(self.streams)))
        return _each_that_works(pack, states)

    def restore(self, next_offset: int, parts: Iterable[bytes]) -> None:
        (evictable, *saved), now = parts, time.monotonic()
        restored = _each_that_works(lambda part: StreamState.restored(unpack(part), now), saved)
        streams = {_name(stream.info): stream for stream in restored}
        self._evictable = {name: None for name in map(tuple, unpack(evictable)) if name in streams}
        closed = {name for name, stream in streams.items() if stream.segmenter is None}
        self._silent = closed - self._evictable.keys()
        self.waiting = {name: stream for name, stream in streams.items() if stream.events}
        self._runs = {frames.encode_info(one.info): one.run for one in streams.values()}
        self.streams, self.next_offset, self._gathered = streams, next_offset, {}

    def homes(self) -> Iterator[str]:
        return (home for home, _, _ in self.streams)

    def _save_each(self, names: Iterable[_StreamKey]) -> Iterator[State]:
        for name in names:
            self._save(name)
            while self._saved:
                yield self._saved.popleft()

    def _save(self, name: _StreamKey) -> None:
        if stream := self._unsaved.pop(name, None):
            self._work_off(stream.run)
            self._saved += _each_that_works(StreamState.snapshot, [stream])

    def _take(self, frame: Frame) -> None:
        info = frame.info
        name = _name(info)
        self._save(name)
        stream = self.streams.get(name)
        if stream is None:
            if frame.timeout:
                return
            stream = self._admit(name, info)
        elif stream.info is not info and stream.info != info:
            raise FrameError("stream_changed", "its description changed; begin a new stream")
        self._work_off(stream.run)
        try:
            stream.feed(frame)
            self._decide_new(name, stream, frame)
        except Exception:
            self._give_up(name, stream)
            raise
        stream.run.next_seq = None
        if stream.segmenter is None:
            if frame.timeout and name not in self._evictable:
                self._silent.add(name)
            elif name not in self._silent:
                self._evictable[name] = None
            return
        self._silent.discard(name)
        if stream.order.accepted >= _NEWCOMER_FRAMES:
            self._evictable.pop(name, None)
            if not stream.order.holding:
                stream.run.next_seq = stream.order.seen

    def _work_off(self, run: FrameRun) -> None:
        if (offset := self._gathered.pop(run, None)) is None:
            return
        stream, value = self.streams[name := _name(run.info)], run.last
        try:
            self._decide_new(name, stream, stream.feed_run())
        except Exception as error:
            self._give_up(name, stream)
            self._reject(offset, _key(run.info), value, error)

    def _work_off_all(self) -> None:
        for run in list(self._gathered):
            self._work_off(run)

    def _decide_new(self, name: _StreamKey, stream: StreamState, cause: Frame) -> None:
        # Bouts wait for no gallery. After a crash they are sent again, with the same ids.
        while stream.measured:
            record = msgspec.json.encode(stream.measured.pop(0))
            self._send(topics.BOUTS, self.number, _key(stream.info), record)
        # What a stream has held for long is worked off in steps, by `decide_waiting`.
        if stream.events and name not in self.waiting:
            self._decide(name, stream, len(stream.events), cause)

    def _admit(self, name: _StreamKey, info: StreamInfo) -> StreamState:
        if info.method:
            try:
                get_method(info.layout.kind, info.method)
            except GaitidError as error:
                raise FrameError("unknown_method", str(error)) from None
        if len(self.streams) >= self._options.max_streams:
            self._work_off_all()
            oldest = self._first_idle(self._evictable) or self._first_idle(sorted(self._silent))
            if oldest is None:
                raise FrameError("too_many_streams", "the partition is at worker.max_streams")
            self._remove(oldest)
            metrics.FAULTS["evicted"].inc()
        stream = self.streams[name] = StreamState(info, time.monotonic())
        self._evictable[name], self._runs[frames.encode_info(info)] = None, stream.run
        self._rules.get(info)  # Starts fetching the gallery before the first stride needs it.
        return stream

    def _first_idle(self, names: Iterable[_StreamKey]) -> _StreamKey | None:
        return next((name for name in names if not self.streams[name].busy), None)

    def _remove(self, name: _StreamKey) -> None:
        del self._runs[frames.encode_info(self.streams.pop(name).info)]
        self._evictable.pop(name, None)
        self._silent.discard(name)
        self.changed = True

    def _give_up(self, name: _StreamKey, stream: StreamState) -> None:
        """A fault of ours costs one stream its walk."""
        self._work_off(stream.run)
        stream.reset()
        self.waiting.pop(name, None)
        self._silent.discard(name)
        self._evictable[name] = None

    def _decide(
        self, name: _StreamKey, stream: StreamState, count: int, cause: Frame | None = None
    ) -> bool:
        """Decide on the stream's first `count` events. False if they must wait for a rule."""
        rule = self._rules.get(stream.info)
        if rule is None:
            self.waiting[name] = stream
            return False
        events, stream.events, self.changed = stream.events[:count], stream.events[count:], True
        if not stream.events:
            self.waiting.pop(name, None)
        for verdict in stream.decider.decide(events, rule, rule.reports_open_walks):
            self._publish(stream.info, verdict, rule)
            if cause is not None and not verdict.reminder:
                _observe_latency(cause)
        return True

    def _publish(self, info: StreamInfo, verdict: ScoredWalk, rule: DecisionRule) -> None:
        decision, key = verdict.decision, _key(info)
        if decision.final:
            detail = WalkDetail(
                decision.walk_id,
                decision.home,
                decision.kind,
                rule.placement,
                verdict.scores,
                rule.accept,
                rule.reject,
                _pack_to_fit(verdict.strides),
                verdict.crowded,
                verdict.llr,
            )
            self._send(topics.WALKS, self.number, key, detail.encode())
        if not verdict.reminder and decision.id not in self.published:
            self._send(topics.DECISIONS, self.number, key, orjson.dumps(decision))
            metrics.DECISIONS[decision.kind, decision.outcome, decision.final].inc()
        if decision.final or (rule.reports_open_walks and decision.strides >= REPORT_EVERY):
            self._send(topics.HOMES, None, info.home.encode(), encode_report(verdict, rule, info))

    def _reject(self, offset: int, key: bytes | None, value: bytes, error: Exception) -> None:
        if not isinstance(error, FrameError):  # A crash would only bring the record back.
            log.exception("Rejected offset %d of %s:%d", offset, self.topic, self.number)
            error = FrameError("internal_error", type(error).__name__)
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


def _each_that_works(convert: Callable[[T], U], states: Iterable[T]) -> Iterator[U]:
    """A state that cannot be saved or read back costs its own stream the open walk, no other."""
    for state in states:
        try:
            yield convert(state)
        except Exception as error:
            log.warning("A stream is left out of a checkpoint, and starts afresh: %r", error)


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
