import numpy as np
import pytest

from gaitid_models.acceleration.curves import curves
from gaitid_models.acceleration.picture import picture
from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators.acceleration import simulate_walk


def walks(person, seed, axes=(1, 1, 1)):
    samples = simulate_walk(person, 10, seed=seed)
    return list(
        walks_to_enrol(segment(ACCELERATION, [Samples.of(samples.time_s, samples.values * axes)]))
    )


def fit(walk, enrolled):
    panels = picture(walk, enrolled)["panels"]
    return min(np.corrcoef(np.mean(p["walk"], axis=0), p["template"])[0, 1] for p in panels)


def test_a_walk_lies_on_its_own_template_even_upside_down():
    (walk,) = walks(0, 1, (1, -1, -1))
    assert fit(walk, walks(0, 0)) > 0.95
    assert fit(walk, walks(1, 0)) < 0.7


def test_either_half_of_a_picture_may_be_missing():
    enrolled = walks(0, 0)
    assert picture(enrolled[0], [])["panels"][0]["template"] is None
    assert len(picture([], enrolled)["panels"][0]["template"]) == 100
    assert picture([], [])["panels"][0]["walk"] == []


def test_curves_are_one_closed_cycle_from_the_impact():
    found = curves(walks(0, 0)[0][3], points=51)
    assert {name: len(curve) for name, curve in found.items()} == dict.fromkeys(
        ("magnitude", "x", "y", "z"), 51
    )
    assert found["magnitude"][[0, -1]] == pytest.approx(found["magnitude"].max())
