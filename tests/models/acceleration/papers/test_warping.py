import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad

from gaitid_models.acceleration.papers.sun_2012.curve_aligning import CurveTemplates, segments
from gaitid_models.acceleration.papers.sun_2012.dtw import DtwTemplates

curves = st.lists(st.floats(-4, 4), min_size=3, max_size=12).map(np.array)


def test_dtw_worked_case():
    templates = [[0, 1, 1, 2], [0, 2], [5], [2, 1, 0]]
    distances = DtwTemplates(templates).distances([0, 1, 2])
    assert distances == pytest.approx([0, 1, 5 + 4 + 3, 2 + 0 + 2])


@pytest.mark.parametrize("count", [1, 31, 32, 33, 100])
def test_dtw_equals_dtaidistance(count):
    dtw = pytest.importorskip("dtaidistance.dtw")
    rng = np.random.default_rng(count)
    query, *templates = (rng.normal(size=rng.integers(1, 130)).cumsum() for _ in range(count + 1))
    options = {"use_pruning": False, "inner_dist": "euclidean"}
    expected = [dtw.distance_fast(query, template, **options) for template in templates]
    assert DtwTemplates(templates).distances(query) == pytest.approx(expected, rel=1e-12)


def test_no_templates_give_no_distances():
    assert DtwTemplates([]).distances([1.0]).shape == (0,)


def test_sequences_that_are_too_short_are_refused():
    with pytest.raises(ValueError, match="template is empty"):
        DtwTemplates([[1.0], []])
    with pytest.raises(ValueError, match="query is empty"):
        DtwTemplates([[1.0]]).distances([])
    with pytest.raises(ValueError, match="three samples"):
        CurveTemplates([[1.0, 2.0]], 0.02)


def test_straight_lines_only_stretch():
    # Segments of 3-4-5 triangles against level ones: each of the two pairs differs by 5 - 3.
    distances = CurveTemplates([[0, 4, 8], [7, 7, 7], [0, 4, 8, 12]], 3.0).distances([0, 0, 0])
    assert distances == pytest.approx([4, 0, 6])


def test_segments_of_a_parabola():
    length = np.sqrt(5) / 2 + np.arcsinh(2) / 4
    expected = np.array([[length, np.arctan(2)]] * 2)
    assert segments(np.array([1, 0, 1]), 1.0) == pytest.approx(expected)


def numerical_segments(curve, step_s):
    time_s = np.arange(len(curve)) * step_s
    for i in range(len(curve) - 1):
        fitted = slice(min(i, len(curve) - 3), i + 3)
        slope = np.polynomial.Polynomial.fit(time_s[fitted], curve[fitted], 2).deriv()
        ends = time_s[i : i + 2]
        length = quad(lambda t, slope=slope: np.hypot(1, slope(t)), *ends)[0]
        yield length, np.diff(np.arctan(slope(ends)))[0]


@given(curves, st.lists(curves, min_size=1, max_size=3))
def test_curve_aligning_equals_the_papers_equations(query, templates):
    expected = []
    ours = list(numerical_segments(query, 0.02))
    for template in templates:
        theirs = list(numerical_segments(template, 0.02))
        cost = np.full((len(ours) + 1, len(theirs) + 1), np.inf)
        cost[0, 0] = 0
        for i, (length, turn) in enumerate(ours, 1):
            for j, (other_length, other_turn) in enumerate(theirs, 1):
                before = min(cost[i - 1, j], cost[i, j - 1], cost[i - 1, j - 1])
                cost[i, j] = abs(length - other_length) + abs(turn - other_turn) + before
        expected.append(cost[-1, -1])
    assert CurveTemplates(templates, 0.02).distances(query) == pytest.approx(expected, abs=1e-3)
