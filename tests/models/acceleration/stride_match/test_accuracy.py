"""The default method's figures on real recordings, as shipped: it is fitted on these sets too."""

import functools

import pytest
from scipy.spatial.transform import Rotation

from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride
from gaitid_models.evaluation.household import household_figures
from gaitid_models.recognition.gallery import Gallery
from tests.accuracy import dataset

SETS = ["thigh", "pocket", "ankle", "knee"]


@functools.cache
def figures(name, size):
    return household_figures(dataset(name), size=size)


@pytest.mark.parametrize(
    ("name", "top1", "named_at_2pct", "named", "early_strides"),
    [
        ("thigh", 0.99, 0.93, 0.87, 3),
        ("pocket", 0.99, 0.97, 0.99, 3),
        # These three name less, or later, than they would if housemates could raise a score.
        ("ankle", 0.99, 0.94, 0.77, 9),
        ("knee", 0.90, 0.65, 0.24, 3),
        ("pocket-days", 0.78, 0.45, 0.36, 3),
    ],
)
def test_households_of_five(name, top1, named_at_2pct, named, early_strides):
    found = figures(name, 5)
    assert found.top1 >= top1
    assert found.named_at_2pct >= named_at_2pct
    assert found.named >= named
    assert found.early_strides <= early_strides


@pytest.mark.parametrize("size", [1, 2, 5])
@pytest.mark.parametrize("name", SETS)
def test_hardly_anybody_is_misnamed_even_early(name, size):
    found = figures(name, size)
    assert found.let_in_early <= 0.02
    assert found.wrong_early == 0
    assert not any(activity.misnamed_early for activity in found.other.values())


@pytest.mark.parametrize("size", [1, 2])
@pytest.mark.parametrize(("name", "named"), [("thigh", 0.80), ("pocket", 0.90)])
def test_small_households_are_named_as_well(name, named, size):
    assert figures(name, size).named >= named


def test_a_twisted_sensor_changes_no_real_score():
    thigh = dataset("thigh")
    home = Gallery.build(Kind.ACCELERATION, None, thigh.enrolment(thigh.people[:5]))
    trials = thigh.with_role("probe")[::5]
    for trial, turn in zip(trials, Rotation.random(30, random_state=0).as_matrix(), strict=True):
        (walk,) = trial.walks
        twisted = [Stride(0, 1, {"acc_mps2": s.data["acc_mps2"] @ turn}) for s in walk]
        assert home.begin(twisted).scores() == pytest.approx(home.begin(walk).scores(), abs=0.005)
