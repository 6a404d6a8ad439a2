"""One stream's state in a worker."""

from __future__ import annotations

from gaitid_models.recognizer import Decider, events_from_state, events_to_state
from gaitid_models.registry import new_segmenter
from gaitid_models.samples import StreamInfo
from gaitid_models.state import State, pack, unpack
from gaitid_models.strides import Event, Segmenter, StrideFound
from gaitid_streams.frames import Frame, decode_info, encode_info
from gaitid_streams.worker import metrics
from gaitid_streams.worker.ordering import Reorderer, SampleFaults


class StreamState:
    """Frames go in; `events` collects what they held until a judge is there to decide on it.

    A stream without a segmenter is closed: it ended or fell silent, and only its place in the
    sequence is kept, so that duplicates are still known.
    """

    __slots__ = ("decider", "events", "heard_at", "info", "order", "segmenter", "watch")

    def __init__(self, info: StreamInfo, now: float) -> None:
        self.info = info
        self.heard_at = now
        self.order = Reorderer()
        self.watch = SampleFaults()
        self.segmenter: Segmenter | None = new_segmenter(info.layout)
        self.decider = Decider(info)
        self.events: list[Event] = []

    @property
    def busy(self) -> bool:
        """Whether dropping this stream would lose a decision."""
        return bool(self.events) or self.decider.walking

    def feed(self, frame: Frame) -> None:
        if frame.timeout:
            if frame.seq == self.order.seen:
                for due in self.order.flush():
                    self._apply(due)
                if self.segmenter is not None:
                    metrics.FAULTS["silent"].inc()
                    self._collect(self.segmenter.finish())
                    self.segmenter = None
            return
        for due in self.order.accept(frame):
            self._apply(due)
        if self.segmenter is None and self.order.holding:
            self.segmenter = new_segmenter(self.info.layout)

    def reset(self) -> None:
        """Drop everything but the place in the sequence."""
        self.segmenter, self.decider, self.events = None, Decider(self.info), []

    def _apply(self, frame: Frame) -> None:
        if self.segmenter is None:
            self.segmenter = new_segmenter(self.info.layout)
        if len(frame.samples.time_s):
            self.watch.check(frame)
        if found := frame.feed(self.segmenter):
            self._collect(found)
        if frame.end:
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
