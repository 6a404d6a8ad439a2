"""Order in time, and long files in pieces."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.samples import Samples
from gaitid_producers.files import open_recordings
from gaitid_producers.files.recording import Notes
from gaitid_producers.files.table import containers
from gaitid_producers.files.time.timeline import RESTART_PAUSE_S, TimeBase, in_order, rows_of
from tests.producers.files.made import (
    ACC,
    CLEAN,
    G,
    N,
    T,
    assert_is_walk,
    lines,
    read,
    table,
    write,
)


def ordered(time_s, size, **clock):
    index = np.arange(len(time_s))
    rows = rows_of(index + 1, time_s, np.tile(index[:, None], 3))
    pieces = (rows[at : at + size] for at in range(0, len(rows), size))
    return Samples.join(list(in_order("file", pieces, TimeBase(None, 0.01, **clock), Notes())))


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40), st.integers(1, 9), st.booleans())
def test_time_never_runs_backwards(times, size, coarse):
    samples = ordered(np.array(times), size, periods_s=(65.536,), coarse=coarse)
    assert (np.diff(samples.time_s) >= 0).all()


@given(st.integers(0, 99), st.integers(500, 6000))
def test_late_batches_and_wraps_come_right_wherever_pieces_end(seed, size):
    index = np.arange(15_000).reshape(-1, 50)
    for at in np.random.default_rng(seed).choice(np.arange(2, 120, 4), 8, replace=False):
        index[[at, at + 1]] = index[[at + 1, at]]
    samples = ordered(index.ravel() / 100 % 65.536, size, periods_s=(65.536,))
    np.testing.assert_allclose(samples.time_s, np.arange(15_000) / 100, atol=1e-9)
    np.testing.assert_array_equal(samples.values[:, 0], np.argsort(index.ravel()))


@given(st.integers(0, 99), st.integers(500, 6000))
def test_coarse_stamps_are_spread_wherever_pieces_end(start, size):
    index = np.arange(start, 12_000)
    samples = ordered(index // 100.0, size, coarse=True)
    np.testing.assert_allclose(samples.time_s, index / 100, atol=1e-9)


def test_joined_recordings_are_kept_apart(tmp_path):
    samples, notes = read(write(tmp_path, CLEAN + CLEAN))
    time_s = np.concatenate([T, T + T[-1] + RESTART_PAUSE_S])
    assert_is_walk(samples, np.tile(ACC, (2, 1)), time_s)
    assert "starts again at 1 row (line 403)" in notes


@pytest.mark.parametrize("at", [20, 200, N])
@pytest.mark.parametrize("repeats", [40, 12_000])
@pytest.mark.parametrize("header", ["time,x,y,z", ""])
def test_frozen_rows_are_skipped(tmp_path, at, repeats, header):
    rows = np.repeat(np.arange(N), np.where(np.arange(N) == at - 1, 1 + repeats, 1))
    samples, notes = read(write(tmp_path, table(header, T[rows], ACC[rows] / G)))
    assert_is_walk(samples)
    assert f"Skipped {repeats:,} rows" in notes and "under one time" in notes


@pytest.mark.parametrize("times", [[], [np.arange(3 * N) // 50]], ids=["no times", "whole seconds"])
def test_a_sensor_at_rest_is_not_frozen(tmp_path, times):
    values = np.concatenate([ACC, ACC[-1:].repeat(N, axis=0), ACC])
    header = "Rate: 50 Hz\n" + "time_s," * len(times) + "x,y,z"
    samples, _ = read(write(tmp_path, table(header, *times, values)))
    assert_is_walk(samples, values, np.arange(3 * N) / 50)


def test_memory_does_not_grow_with_length(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 1 << 14)

    def peak_bytes(repeats):
        path = write(tmp_path, "at 50 Hz\nax,ay,az\n")
        with path.open("a") as file:
            file.write(("\n".join(lines(ACC)) + "\n") * repeats)
        tracemalloc.start()
        (recording,) = open_recordings(path)
        count = sum(map(len, recording.pieces()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == repeats * N
        return peak

    peak_bytes(1)  # The first reading imports the readers.
    assert peak_bytes(100) < 1.1 * peak_bytes(25)
