import numpy as np
import pytest

from gaitid_models.mobility.gait import Gait, Tally, gait_of_steps, gait_of_strides, overall
from gaitid_models.mobility.recounting import recounted


def footsteps(numbers, step_s=0.5, step_m=0.7):
    """Feet fall 10 cm to either side of the way."""
    return [
        Tally(n * step_s, n * step_s + 0.6, place_m=(n * step_m, 0.1 * (-1) ** n)) for n in numbers
    ]


def test_even_steps_have_their_cadence_and_no_variability():
    assert gait_of_steps(np.arange(40) * 0.5) == Gait(40, 20.0, 120.0, 0.0)


def test_variability_needs_ten_strides_and_leaves_out_a_turn():
    times_s = [1.0, 1.1] * 5
    walk = [Tally(0, time_s) for time_s in times_s]
    assert gait_of_strides(walk[:9]).stride_time_cv is None
    expected = pytest.approx(np.std(times_s, ddof=1) / 1.05, abs=1e-4)
    assert gait_of_strides([*walk, Tally(0, 2.0)]).stride_time_cv == expected


@pytest.mark.parametrize("seen", [range(8), [0, 1, 2, 3, 5, 6, 7]])
def test_a_floor_gives_speed_and_stride_length_also_when_it_loses_a_footprint(seen):
    assert gait_of_strides(footsteps(seen)) == Gait(8, 4.0, 120.0, None, 1.4, 1.4)


def test_one_or_two_footsteps_give_no_speed():
    assert gait_of_strides(footsteps([0])) == Gait(1, 0.6)
    assert gait_of_strides(footsteps([0, 1])) == Gait(2, 1.0, 120.0)


def test_speed_needs_travel_in_most_strides():
    seen, unseen = Tally(0, 1.0, 1.2), Tally(0, 1.0)
    assert gait_of_strides([seen, seen, unseen]).speed_mps == 1.2
    assert gait_of_strides([seen, unseen, unseen]).speed_mps is None


def test_bouts_add_up():
    bouts = [Gait(20, 10.0, 120.0, None, 1.0, 1.0), Gait(30, 30.0, 60.0, 0.02)]
    assert overall(bouts) == Gait(50, 40.0, 75.0, 0.02, 1.0, 1.0)
    assert overall([]) == Gait(0, 0.0)


@pytest.mark.parametrize(("counted", "kept"), [(21, 21), (26, 21), (16, 21), (11, 11), (41, 41)])
def test_strides_correct_a_count_unless_they_are_an_octave_off(counted, kept):
    steps_s = recounted(np.linspace(0, 10, counted).tolist(), [(n, n + 1) for n in range(-2, 12)])
    assert steps_s == pytest.approx(np.linspace(0, 10, kept))
