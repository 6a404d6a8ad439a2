"""One stream's state in a worker."""

from __future__ import annotations

import itertools
import time
from collections.abc import Iterator

from gaitid_models.recognizer import Decider, events_from_state, events_to_state
from gaitid_models.registry import new_segmenter
from gaitid_models.samples import Samples, StreamInfo
from gaitid_models.state import State, pack, unpack
from gaitid_models.strides import Event, Segmenter, StrideFound
from gaitid_streams.frames import Frame, decode_info, encode_info
from gaitid_streams.worker import metrics
from gaitid_streams.worker.ordering import Reorderer, SampleFaults

_RUN_FRAMES = 8
"""Frames that are cut in one go. So one stream gets at most two seconds ahead of the others."""


class StreamState:
    """Frames are received and then worked; `events` collects what they held until a judge is there
    to decide on it.

    A stream without a segmenter is closed: it ended or fell silent. It keeps its place in the
    sequence, so that duplicates are still known, and its decider, which knows the wearing.
    """

    __slots__ = (
        "_due",
        "_received",
        "decider",
        "events",
        "heard_at",
        "info",
        "order",
        "segmenter",
        "watch",
    )

    def __init__(self, info: StreamInfo, now: float) -> None:
        self.info = info
        self.heard_at = now
        self.order = Reorderer()
        self.watch = SampleFaults(info.layout.kind.spec)
        self.segmenter: Segmenter | None = new_segmenter(info.layout)
        self.decider = Decider(info)
        self.events: list[Event] = []
        self._due: list[Frame] = []
        self._received = 0

    @property
    def busy(self) -> bool:
        """Whether dropping this stream would lose a decision."""
        return bool(self.events) or self.decider.walking

    def receive(self, frame: Frame) -> bool:
        """Says whether `work` must follow at once, as when the stream may open or close."""
        if frame.timeout:
            if frame.seq == self.order.seen:
                self._due += self.order.flush()
                self._due.append(frame)
            return True
        self._received += 1
        due = self.order.accept(frame)
        self._due += due
        plain = len(due) == 1 and not due[0].end and self.segmenter is not None
        return not plain or len(self._due) >= _RUN_FRAMES

    def work(self) -> Frame | None:
        """Cut what was received, and return the newest frame of it."""
        due, self._due = self._due, []
        if self._received:
            metrics.FRAMES[self.info.layout.kind].inc(self._received)
            self._received, self.heard_at = 0, time.monotonic()
        self.watch.check_times(due)
        for frame in due if len(due) < 2 else _merged(due):
            self._apply(frame)
        if self.segmenter is None and self.order.holding:
            self.segmenter = new_segmenter(self.info.layout)
        return due[-1] if due else None

    def reset(self) -> None:
        """Drop everything but the place in the sequence."""
        self.segmenter, self.decider, self.events = None, Decider(self.info), []

    def _apply(self, frame: Frame) -> None:
        if frame.timeout:
            if self.segmenter is not None:
                metrics.FAULTS["silent"].inc()
                self._collect(self.segmenter.finish())
        else:
            if self.segmenter is None:
                self.segmenter = new_segmenter(self.info.layout)
            self.watch.check_values(frame.samples)
            if found := frame.feed(self.segmenter):
                self._collect(found)
        if frame.end or frame.timeout:
            self.segmenter = None

    def _collect(self, events: list[Event]) -> None:
        self.events += events
        strides = sum(isinstance(event, StrideFound) for event in events)
        metrics.CYCLES[self.info.layout.kind].inc(strides)

    def snapshot(self) -> State:
        """It shares only strides with this stream, and those never change."""
        return {
            "info": encode_info(self.info),
            "order": self.order.snapshot(),
            "segmenter": None if self.segmenter is None else pack(self.segmenter.snapshot()),
            "decider": self.decider.snapshot(),
            "events": events_to_state(self.events),
        }

    @classmethod
    def restored(cls, state: State, now: float) -> StreamState:
        stream = cls(decode_info(state["info"]), now)
        stream.order.restore(state["order"])
        if state["segmenter"] is None:
            stream.segmenter = None
        elif stream.segmenter is not None:
            stream.segmenter.restore(unpack(state["segmenter"]))
        stream.decider.restore(state["decider"])
        stream.events = events_from_state(state["events"])
        return stream


def _merged(due: list[Frame]) -> Iterator[Frame]:
    """As few frames as make a segmenter do the same."""
    run: list[Frame] = []
    for frame, following in itertools.zip_longest(due, due[1:]):
        run.append(frame)
        if following is None or not _only_samples_between(frame, following):
            if len(run) > 1:
                samples = Samples.join([one.samples for one in run])
                frame = Frame(frame.info, frame.seq, samples, 0.0, frame.until_s, frame.end)
            yield frame
            run = []


def _only_samples_between(frame: Frame, following: Frame) -> bool:
    if frame.end or frame.timeout or following.timeout:
        return False
    times = following.samples.time_s
    return frame.until_s is None or (len(times) > 0 and frame.until_s <= times.item(0))
