import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.metrics import roc_curve

from gaitid_models.evaluation.error_rates import Attempt, det_curve, equal_error_rate, resampled_eer

scores = st.lists(st.integers(-5, 5), min_size=1, max_size=20).map(np.array)


@pytest.mark.parametrize(
    ("genuine", "impostor", "expected"),
    [
        ([3, 4], [1, 2], 0),
        ([1, 2], [3, 4], 1),
        ([1, 1], [1, 1], 0.5),
        ([2, 5, 6, 7], [0, 1, 1.5, 3], 0.25),
        ([-np.inf, 5, 6, 7], [0, 1], 0.25),
        ([-np.inf, 5], [-np.inf, -np.inf], 0.5),
        ([-np.inf], [-np.inf], 1),
    ],
)
def test_worked_equal_error_rates(genuine, impostor, expected):
    assert equal_error_rate(np.array(genuine), np.array(impostor)) == pytest.approx(expected)


@given(scores, scores)
def test_the_curve_equals_scikit_learns(genuine, impostor):
    labels = [1] * len(genuine) + [0] * len(impostor)
    false, true, _ = roc_curve(labels, [*genuine, *impostor], drop_intermediate=False)
    accepted, rejected = det_curve(genuine, impostor)
    assert accepted[::-1] == pytest.approx(false)
    assert rejected[::-1] == pytest.approx(1 - true)


def attempts(people, copies):
    rng = np.random.default_rng(0)
    names = [str(person) for person in range(people)]
    every = [Attempt(rng.normal(1.5 * (a == b)), a, b) for a in names for b in names] * copies
    return [a for a in every if a.walker == a.claimed], [a for a in every if a.walker != a.claimed]


def test_more_people_narrow_the_interval_and_repeated_attempts_do_not():
    few, repeated, many = (resampled_eer(*attempts(*n)) for n in [(10, 1), (10, 20), (80, 1)])
    assert few.low < few.rate < few.high
    assert (repeated.low, repeated.high) == pytest.approx((few.low, few.high))
    assert many.high - many.low < (few.high - few.low) / 2
    assert many.low < 0.227 < many.high  # Two unit normals 1.5 apart.


def test_too_few_people_give_no_interval_or_no_rate():
    assert np.isnan(resampled_eer(*attempts(2, 1)).low)
    assert np.isnan(resampled_eer(*attempts(1, 1)).rate)
