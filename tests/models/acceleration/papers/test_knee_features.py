import numpy as np
import pytest

from gaitid_models.acceleration.papers.hang_2011 import features as knee
from gaitid_models.core.strides import Stride


def leg(strides, length=100):
    """A swing that peaks at 20% of each stride, a spike just after it, and a heel strike at 70%."""
    phase = np.arange(strides * length) % length / length
    signal = np.cos(2 * np.pi * (phase - 0.2))
    signal[np.isclose(phase, 0.25)] += 1
    signal[np.isclose(phase, 0.7)] += 5
    return signal


def as_walk(signal, length=100):
    rows = np.outer(9.81 + signal, [0, 0, 1]).astype("float32").reshape(-1, length, 3)
    step_s = length / 100
    return [Stride(i * step_s, (i + 1) * step_s, {"acc_mps2": r}) for i, r in enumerate(rows)]


def test_trimming_keeps_the_span_between_the_high_peaks():
    signal = np.array([0, 1, 0, 5, 0, 1, 0, 6, 0, 2, 0.0])
    assert knee.trim(signal, 3) == (3, 7)
    first, last = knee.trim(signal, 9)
    assert last < first


def test_boundaries_move_to_the_peak_nearby_and_not_to_the_heel_strike():
    assert knee.boundaries(leg(4)).tolist() == [25, 125, 225, 325]


def test_a_cycle_has_1000_points_and_unit_power():
    cycle = knee.normalise(7 * leg(1))
    assert len(cycle) == 1000
    assert np.mean(cycle**2) == pytest.approx(1)


def test_the_region_is_centred_on_the_peak_of_the_middle_half():
    cycle = np.arange(1000) / 1000
    cycle[[100, 600]] = 9, 5
    expected = np.arange(350, 850, 10) / 1000
    expected[25] = 5
    assert knee.region(cycle) == pytest.approx(expected)


def test_regions_ignore_the_size_of_the_signal():
    found = knee.regions(as_walk(leg(6)))
    assert found.shape == (5, 50)
    assert (found.argmax(axis=1) == 25).all()
    assert knee.regions(as_walk(2 * leg(6))) == pytest.approx(found, abs=1e-4)


def test_slow_walking_is_not_cut_into_half_cycles():
    signal = leg(6, 160) + 0.8 * np.cos(4 * np.pi * (np.arange(960) / 160 - 0.2))
    assert len(knee.regions(as_walk(signal, 160))) == 5


def test_one_stride_gives_one_region():
    assert knee.regions(as_walk(leg(1))) == pytest.approx(knee.regions(as_walk(leg(4)))[:1])


def test_vectors_average_five_cycles():
    cycles = np.eye(12)
    drawn = knee.random_averages(cycles, 30, np.random.default_rng(0))
    assert ((drawn == 0.2).sum(axis=1) == 5).all()
    assert knee.running_averages(cycles)[2].tolist() == [0] * 2 + [0.2] * 5 + [0] * 5
    assert knee.running_averages(cycles[:2]).tolist() == [[0.5, 0.5] + [0] * 10]
