import contextlib
import json
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_streams import frames
from gaitid_streams.frames import Frame, FrameError
from tests.shared import ROOT
from tests.simulated import LAYOUTS

INFO = StreamInfo("home", "hip", "s1", ACCELERATION)
GOOD = frames.encode(Frame(INFO, 7, Samples.of([1.0, 1.5], [[0, 0, 9.5], [1, 2, 3]]), 2.0, 1.75))
JSON_FRAME = {
    "format": 1,
    "home": "home",
    "sensor": "hip",
    "stream": "s1",
    "kind": "acceleration",
    "seq": 7,
    "sent_at": 2,
    "until_s": 1.75,
    "time_s": [1, 1.5],
    "values": [[0, 0, 9.5], [1, 2, 3]],
}
anything = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner),
    max_leaves=8,
)


def reason(data):
    with pytest.raises(FrameError) as caught:
        frames.decode(data)
    return caught.value.reason


@given(
    kind=st.sampled_from(Kind),
    count=st.integers(0, 30),
    seq=st.integers(0, 2**63 - 1),
    source=st.none() | st.text(min_size=1),
    flags=st.tuples(st.booleans(), st.booleans(), st.booleans()),
    problems=st.sampled_from([(), ("Tile 3 is silent.", "Größe")]),
)
def test_a_frame_comes_back_as_it_went(kind, count, seq, source, flags, problems):
    layout, random = LAYOUTS[kind], np.random.default_rng(count)
    samples = Samples.of(1.7e9 + random.random(count), random.normal(size=(count, layout.columns)))
    info = StreamInfo("h", "s", "r", layout, source, flags[0], "ankle", "default", "tea")
    sent = Frame(info, seq, samples, 12.5, None, flags[1], problems, flags[2])
    back = frames.decode(frames.encode(sent))
    assert np.array_equal(back.samples.time_s, samples.time_s)
    assert np.array_equal(back.samples.values, samples.values)
    back.samples = samples
    assert all(getattr(back, name) == getattr(sent, name) for name in Frame.__slots__[:2])
    assert (back.until_s, back.end, back.problems, back.timeout) == (
        None,
        flags[1],
        problems,
        flags[2],
    )


def test_format_1_keeps_its_bytes():
    assert (
        bytes.fromhex(
            "4746 01 00 0700000000000000 0000000000000040 000000000000fc3f"
            "02000000 4200 0000 00000000"
            "000000000000f03f 000000000000f83f"
            "00000000 00000000 00001841 0000803f 00000040 00004040"
        )
        + b'{"home":"home","sensor":"hip","stream":"s1","kind":"acceleration"}'
        == GOOD
    )


def test_a_json_frame_means_the_same_as_a_binary_one():
    assert frames.encode(frames.decode(json.dumps(JSON_FRAME).encode())) == GOOD


def test_the_documented_json_frame_decodes():
    blocks = re.findall(r"```json\n(.*?)```", (ROOT / "docs/wire-formats.md").read_text(), re.S)
    frame = frames.decode(next(block for block in blocks if '"time_s"' in block).encode())
    assert frame.samples.values.shape == (len(frame.samples), 3) != (0, 3)


def test_each_fault_has_its_reason():
    assert reason(b"") == reason(b"hello") == reason(b"{") == "malformed"
    assert reason(GOOD + b"x") == "malformed"
    assert reason(b"GF\x02" + GOOD[3:]) == "unknown_version"
    assert reason(json.dumps({**JSON_FRAME, "format": 2}).encode()) == "unknown_version"
    assert reason(GOOD + bytes(frames.MAX_FRAME_BYTES)) == "oversized"
    assert {reason(GOOD[:length]) for length in range(2, len(GOOD))} == {"truncated"}


@pytest.mark.parametrize(
    "change",
    [
        {"home": "a/b"},
        {"sensor": ""},
        {"seq": -1},
        {"seq": True},
        {"kind": "gyroscope"},
        {"values": [[1, 2], [3, 4]]},
        {"values": [[1, 2, 3]]},
        {"time_s": [[1], [2]]},
        {"kind": "floor"},
        {"kind": "markers", "markers": []},
        {"sensor": "hip\n"},
        # No binary frame could hold this description, so a worker could not time its stream out.
        {"kind": "markers", "markers": ["👣" * 64] * 512, "time_s": [], "values": []},
    ],
)
def test_a_wrong_json_field_is_refused(change):
    assert reason(json.dumps({**JSON_FRAME, **change}).encode()) == "malformed"


@settings(max_examples=400)
@given(st.lists(st.tuples(st.integers(0, len(GOOD) - 1), st.integers(0, 255)), max_size=4))
def test_damaged_bytes_give_a_whole_frame_or_a_frame_error(changes):
    data = bytearray(GOOD)
    for place, byte in changes:
        data[place] = byte
    with contextlib.suppress(FrameError):
        frame = frames.decode(bytes(data))
        assert frame.samples.values.shape == (len(frame.samples), frame.info.layout.columns)


@settings(max_examples=400)
@given(
    st.sampled_from(Kind),
    st.dictionaries(
        st.sampled_from([*JSON_FRAME, "grid", "pitch_m", "markers", "problems", "source", "end"]),
        anything,
        max_size=2,
    ),
)
def test_odd_json_gives_a_frame_that_can_be_stored_or_a_frame_error(kind, changes):
    fields = {**JSON_FRAME, "kind": kind, "grid": [8, 8], "pitch_m": 0.04, "markers": ["LHEE"]}
    try:
        frame = frames.decode(json.dumps(fields | changes).encode())
    except FrameError:
        return
    assert frames.decode(frames.encode(frame)).info == frame.info
