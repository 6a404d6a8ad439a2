"""One stream's state in a worker."""

from __future__ import annotations

import math
import time
from collections.abc import Sequence

from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.state import State, pack, unpack
from gaitid_models.core.strides import Event, Segmenter, StrideFound
from gaitid_models.mobility.bout import Bout, Coverage
from gaitid_models.mobility.meter import MobilityMeter
from gaitid_models.recognition.open_walk import events_from_state, events_to_state
from gaitid_models.recognition.recognizer import Decider
from gaitid_streams.frames import Frame, decode_info, encode_info
from gaitid_streams.worker import metrics
from gaitid_streams.worker.ordering import Reorderer, SampleFaults
from gaitid_streams.worker.runs import FrameRun


class StreamState:
    """Frames go in; `events` collects what they held until a rule is there to decide on it.

    `measured` collects the bouts and the coverage, which need no rule and are sent at once.

    A stream without a segmenter is closed: it ended or fell silent. It keeps its place in the
    sequence, so that duplicates are still known, and its decider, which knows the wear session.
    """

    __slots__ = (
        "_asleep",
        "decider",
        "events",
        "info",
        "measured",
        "meter",
        "order",
        "run",
        "segmenter",
        "watch",
    )

    def __init__(self, info: StreamInfo, now: float) -> None:
        self.info = info
        self.order = Reorderer()
        self.run = FrameRun(info, now)
        self.watch = SampleFaults(info.layout.kind.spec)
        self.segmenter: Segmenter | None = new_segmenter(info.layout)
        self.decider = Decider(info)
        self.events: list[Event] = []
        self.meter: MobilityMeter | None = None  # Made by the first frame, and gone while closed.
        self.measured: list[Bout | Coverage] = []
        self._asleep: bytes | None = None  # The segmenter of a worn sensor that fell silent.

    @property
    def busy(self) -> bool:
        """Whether dropping this stream would lose a decision."""
        return bool(self.events) or self.decider.walking

    def feed(self, frame: Frame) -> None:
        """The run must be empty."""
        if frame.timeout:
            if frame.seq == self.order.seen:
                for due in self.order.flush():
                    self._apply(due)
                if self.segmenter is not None:
                    metrics.FAULTS["silent"].inc()
                    self._fall_silent(self.segmenter)
            return
        self.run.heard_at = time.monotonic()
        metrics.FRAMES[self.info.layout.kind].inc()
        for due in self.order.accept(frame):
            self._apply(due)
        if self.segmenter is None and self.order.holding:
            self.segmenter = self._reopened()

    def feed_run(self) -> Frame:
        """Returns the run as one frame."""
        frame, counts = self.run.take()
        metrics.FRAMES[self.info.layout.kind].inc(len(counts))
        self.order.accept_in_order(len(counts))
        self._apply(frame, counts)
        return frame

    def reset(self) -> None:
        """Drop everything but the place in the sequence."""
        self.segmenter, self.decider, self.events = None, Decider(self.info), []
        self.run.next_seq = self._asleep = self.meter = None

    def _fall_silent(self, segmenter: Segmenter) -> None:
        """As a gap in a recording would. A worn sensor must still notice being put down later."""
        if self.info.layout.kind.spec.worn:
            found = segmenter.advance(math.inf)
            self._asleep = pack(segmenter.snapshot())
        else:
            found = segmenter.finish()
        self._collect(found)
        self._close(found)

    def _close(self, last_events: Sequence[Event] = ()) -> None:
        if self.meter is not None:
            self.measured += self.meter.finish(last_events)
        self.segmenter = self.meter = None

    def _reopened(self) -> Segmenter:
        segmenter, asleep, self._asleep = new_segmenter(self.info.layout), self._asleep, None
        if asleep is not None:
            segmenter.restore(unpack(asleep))
        return segmenter

    def _apply(self, frame: Frame, counts: Sequence[int] = ()) -> None:
        if self.segmenter is None:
            self.segmenter = self._reopened()
        if count := len(frame.samples.time_s):
            self.watch.check(frame.samples, counts or (count,))
        if found := frame.feed(self.segmenter):
            self._collect(found)
        if next_look_s := getattr(self.segmenter, "next_look_s", None):
            self.run.next_look_s = next_look_s()
        self._measure(frame, found)
        if frame.end:
            self._close()

    def _measure(self, frame: Frame, found: list[Event]) -> None:
        if self.meter is None:
            self.meter = MobilityMeter(self.info)
        self.measured += self.meter.push(frame.samples, found)
        time_s = frame.samples.time_s
        latest_s = time_s.item(-1) if len(time_s) else frame.until_s
        if latest_s is None or self.info.replay:
            return
        if coverage := self.meter.cover(latest_s):
            self.measured.append(coverage)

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
            "asleep": self._asleep,
            "decider": self.decider.snapshot(),
            "events": events_to_state(self.events),
            "meter": self.meter and self.meter.snapshot(),
        }

    @classmethod
    def restored(cls, state: State, now: float) -> StreamState:
        stream = cls(decode_info(state["info"]), now)
        stream.order.restore(state["order"])
        if state["segmenter"] is None:
            stream.segmenter = None
        elif stream.segmenter is not None:
            stream.segmenter.restore(unpack(state["segmenter"]))
        stream._asleep = state.get("asleep")
        stream.decider.restore(state["decider"])
        stream.events = events_from_state(state["events"])
        if meter := state.get("meter"):
            stream.meter = MobilityMeter(stream.info)
            stream.meter.restore(meter)
        return stream
