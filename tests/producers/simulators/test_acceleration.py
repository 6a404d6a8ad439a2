import numpy as np
import pytest

from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk


def test_a_walk_depends_on_its_person_and_seed_alone():
    walk = simulate_walk(1, 5, seed=2).values
    assert np.array_equal(walk, simulate_walk(1, 5, seed=2).values)
    assert not np.array_equal(walk, simulate_walk(1, 5, seed=3).values)
    assert not np.array_equal(walk, simulate_walk(2, 5, seed=2).values)


def test_a_walk_starts_and_ends_standing():
    walk = simulate_walk(1, 10, rate_hz=50)
    assert walk.time_s[[0, -1]] == pytest.approx([0, 9.98])
    magnitude = np.linalg.norm(walk.values, axis=1)
    assert magnitude[np.r_[:35, -35:0]] == pytest.approx(9.81, abs=0.2)
    assert magnitude[100:-100].std() > 1.5


def test_rest_is_gravity_alone():
    assert np.linalg.norm(simulate_rest(3).values, axis=1) == pytest.approx(9.81, abs=0.2)
