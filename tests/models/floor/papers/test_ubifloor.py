import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method
from gaitid_models.floor.papers.yun_2011 import perceptron
from gaitid_models.floor.papers.yun_2011.features import footprints, stepping_input, walking_input
from gaitid_models.floor.studies import studies
from gaitid_producers.simulators.floor import LAYOUT, overlay, simulate_pass
from studies.floor_simulated import simulated
from tests.models.floor.scenes import finals, gallery, held, moved, passes, walks


def two_steps():
    """A heel, then three sensors of the forefoot; the same again 16 sensors on and 3 aside."""
    parts = []
    for x, y, start_s in ((10, 9, 1.0), (26, 6, 1.5)):
        parts.append(held([(x, y)], start_s, start_s + 0.3))
        parts.append(held([(x + 4, y), (x + 4, y + 1), (x + 6, y)], start_s + 0.1, start_s + 0.6))
    return footprints(walks(overlay(parts))[0])


def test_the_seven_walking_features():
    first, second = two_steps()
    pitch_m = LAYOUT.pitch_m
    assert first.walking == pytest.approx([0, 0, 3.5 * pitch_m, 0.25 * pitch_m, 4, 0, 0.6])
    assert second.walking == pytest.approx(
        [16 * pitch_m, -3 * pitch_m, 19.5 * pitch_m, -2.75 * pitch_m, 4, 0.5, 1.1]
    )


def test_left_and_transitional_footprints():
    prints = two_steps()
    left = stepping_input(prints, 3, "left", 0.04).reshape(2, 8, 4)
    assert np.argwhere(left[0] == 1).tolist() == [[0, 1], [4, 1], [4, 2], [6, 1]]
    assert set(left.ravel()) == {-1, 1}
    frames = stepping_input(prints, 3, "transitional", 0.1).reshape(2, 8, 32)
    assert (frames[1] == 1).sum(axis=1).tolist() == [1, 4, 4, 3, 3, 3, 0, 0]


def test_inputs_have_the_sizes_in_the_paper():
    prints = footprints(walks(simulate_pass(0, steps=5))[0])
    assert [len(walking_input(prints, case, 5)) for case in range(1, 6)] == [10, 10, 15, 20, 25]
    sizes = [
        len(stepping_input(prints, 4, "transitional", s)) for s in (0.04, 0.05, 0.06, 0.08, 0.1)
    ]
    assert sizes == [4 * 32 * frames for frames in (20, 16, 13, 10, 8)]


def test_a_network_kept_as_arrays_learns_exclusive_or():
    corners = np.tile([[0.0, 0.0], [0.0, 1.0], [1.0, 0.0], [1.0, 1.0]], (30, 1))
    labels = np.tile([0, 1, 1, 0], 30)
    net = perceptron.train(perceptron.prepare(corners, standardise=True), labels, 2, 8)
    assert perceptron.outputs(net, corners[:4]).argmax(axis=1).tolist() == [0, 1, 1, 0]


@pytest.mark.parametrize(
    "options", ["", ":pca=10,sampling_s=0.08", ":footprint=both,stepping_set=1,walking_set=5"]
)
def test_residents_are_recognised_either_way(options):
    home = gallery(method="ubifloor" + options)
    right = 0
    for seed in range(15):
        samples = simulate_pass(seed % 3, seed=seed)
        [there], [back] = finals(samples, home), finals(moved(samples, mirrored=True), home)
        assert there.candidate == back.candidate
        right += there.candidate == f"p{seed % 3}"
    assert right >= 13


def test_scores_are_the_weighted_sum_of_the_two_networks():
    walk = passes(0, 1, 0)[0]
    walking, stepping, fused = (
        gallery(method="ubifloor" + options).begin(walk).scores()
        for options in (
            ":walking_weight=1",
            ":stepping_weight=1",
            ":walking_weight=0.96,stepping_weight=0.92",
        )
    )
    assert fused == pytest.approx((0.96 * walking + 0.92 * stepping) / 1.88)


@pytest.mark.parametrize("steps", [1, 2])
def test_a_short_pass_is_uncertain(steps):
    [decision] = finals(simulate_pass(0, steps=steps), gallery(method="ubifloor"))
    assert decision.outcome == "uncertain"


@pytest.mark.parametrize(
    "option", ["walking_set=6", "footprint=right", "sampling_s=0", "sampling_s=nan", "pca=-1"]
)
def test_a_bad_option_is_named(option):
    with pytest.raises(GaitidError, match=option.partition("=")[0]):
        get_method(Kind.FLOOR, f"ubifloor:{option}")


def test_the_tables_have_the_shape_of_the_papers():
    walking, stepping, classifiers, fusion = studies(simulated(range(4), 12, 4), repeats=1)
    assert [row[0] for row in walking.rows] == [1, 2, 3, 4, 5]
    assert np.shape([row[3:] for row in stepping.rows if row[2] == "here"]) == (4, 6)
    assert [row[1] is None for row in classifiers.rows] == [False] * 5 + [True]
    assert walking.rows[3][2] >= 60
    assert fusion.rows[-1][1] >= 80


def test_tables_cope_with_next_to_no_data():
    assert len(studies(simulated(range(2), 1, 1), repeats=1)) == 4
    assert "two or more" in studies(simulated(range(1), 2, 1))[0].note
    assert "probe" in studies(simulated(range(2), 2, 0))[0].note
