import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_streams import frames
from gaitid_streams.worker.runs import FrameRun, gather

INFO = StreamInfo("home", "hip", "s1", ACCELERATION)
GOOD = frames.encode(frames.Frame(INFO, 7, Samples.of([1, 1.5], [[0, 0, 9], [1, 2, 3]]), 2.0, 1.75))


@settings(max_examples=400)
@given(
    st.lists(st.tuples(st.integers(0, len(GOOD) - 1), st.integers(0, 255)), max_size=2),
    st.sampled_from([0, 0, 0, 1, 20]),
)
def test_what_is_gathered_is_what_decoding_gives(changes, lost):
    data, run = bytearray(GOOD), FrameRun(INFO, 0.0)
    for place, byte in changes:
        data[place] = byte
    del data[40 : 40 + lost]
    run.next_seq = 7
    if gather(bytes(data), {frames.encode_info(INFO): run}):
        (taken, counts), decoded = run.take(), frames.decode(bytes(data))
        assert counts == [2] and frames.encode(taken) == frames.encode(decoded)
        assert np.array_equal(taken.samples.values, decoded.samples.values, equal_nan=True)
    else:
        assert data != GOOD
