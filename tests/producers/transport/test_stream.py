import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Layout, Samples, StreamInfo
from gaitid_producers.transport.stream import StreamWriter
from gaitid_streams.frames import MAX_FRAME_BYTES, decode, encode


class Recorder:
    """Keeps what a writer sends, and is its clock."""

    def __init__(self, layout=ACCELERATION):
        self.frames, self.now_s = [], 0.0
        self.writer = StreamWriter(self, StreamInfo("h", "s", "1", layout), lambda: self.now_s)

    def send(self, frame):
        self.frames.append(decode(encode(frame)))


def at(times, columns=3):
    return Samples.of(times, np.arange(len(times) * columns), columns)


def test_frames_hold_a_quarter_of_a_second():
    sink = Recorder()
    with sink.writer as writer:
        samples = at(1.8e9 + np.arange(1000) / 100)
        for start in range(0, 1000, 7):
            writer.write(samples[start : start + 7])
    assert [len(frame.samples) for frame in sink.frames] == [25] * 40
    assert all(frame.sent_at > 1e9 for frame in sink.frames)


@given(st.lists(st.lists(st.floats() | st.floats(0, 2), max_size=30), max_size=10))
def test_any_times_come_through_whole(pieces):
    sink = Recorder()
    with sink.writer as writer:
        for piece in pieces:
            writer.write(at(piece))
    sent = Samples.join([frame.samples for frame in sink.frames])
    np.testing.assert_array_equal(sent.time_s, [time_s for piece in pieces for time_s in piece])
    assert [frame.seq for frame in sink.frames] == list(range(len(sink.frames)))
    assert [frame.end for frame in sink.frames] == [False] * (len(sink.frames) - 1) + [True]


@pytest.mark.parametrize("time_s", [5.0, np.nan])
def test_a_clock_that_stands_still_cannot_overfill_a_frame(time_s):
    layout = Layout(Kind.MARKERS, markers=tuple(f"{n:064d}" for n in range(512)))
    sink = Recorder(layout)
    with sink.writer as writer:
        writer.write(at([time_s] * 300, layout.columns), problems=["x" * 9000])
    assert sum(len(frame.samples) for frame in sink.frames) == 300
    assert max(len(encode(frame)) for frame in sink.frames) <= MAX_FRAME_BYTES


def test_silence_sends_what_is_held_and_then_heartbeats():
    sink = Recorder()
    sink.writer.write(at([0.0, 0.01]))
    for sink.now_s in np.arange(1, 81) / 8:
        sink.writer.write(Samples.empty(), problems=["Unplugged."])
    assert [len(frame.samples) for frame in sink.frames] == [2] + [0] * 9
    assert sink.frames[-1].problems == ("Unplugged.",)


def test_a_promise_never_overtakes_held_samples():
    sink = Recorder()
    for tick in range(40):
        sink.now_s = tick / 10
        sink.writer.write(at([sink.now_s] * (tick % 7 == 0)), until_s=sink.now_s)
    promised_s = -1.0
    for frame in sink.frames:
        assert (frame.samples.time_s >= promised_s).all()
        promised_s = frame.until_s or promised_s
    assert promised_s > 3.5
