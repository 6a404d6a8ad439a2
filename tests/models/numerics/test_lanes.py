import numba
import numpy as np
import pytest

from gaitid_models.numerics.lanes import WIDTH, filled, load, scratch, store


@numba.njit(fastmath=True)
def work(numbers, counts, out):
    a, b = load(numbers, (1, 3)), load(counts, (2,))
    for row, lanes in enumerate((a + b, 2 - a, a * 0.5, b / a, min(a, b), a < b, filled(7))):
        store(out, (row, 0), lanes)


def test_lanes_compute_as_arrays_do():
    chance = np.random.default_rng(0)
    numbers = chance.normal(size=(2, WIDTH + 3)).astype(np.float32)
    counts = chance.integers(-2, 3, WIDTH + 2).astype(np.int16)
    out = np.empty((7, WIDTH), np.float32)
    work(numbers, counts, out)
    a, b = numbers[1, 3:], counts[2:]
    expected = [a + b, 2 - a, a / 2, b / a, np.minimum(a, b), a < b, np.full(WIDTH, 7)]
    assert out == pytest.approx(np.array(expected), rel=1e-6)


def test_an_array_with_gaps_is_refused():
    with pytest.raises(numba.TypingError):
        work(np.ones((2, 60), np.float32)[:, ::2], np.ones(30, np.int16), scratch(1, 7, WIDTH)[0])


def test_scratch_begins_a_cache_line():
    arrays = [scratch(1, 2, size) for size in range(1, 20)]
    assert all(array.ctypes.data % 64 == 0 and not array.any() for array in arrays)
