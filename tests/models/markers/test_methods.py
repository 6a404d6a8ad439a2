"""On simulated people, so these show behaviour, not accuracy."""

import dataclasses

import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.markers.picture import picture
from gaitid_models.markers.signatures import signatures
from gaitid_models.recognition.gallery import Gallery
from tests.models.markers.helpers import LEFT_LEG, NAMES, RIGHT_LEG, simulated, walk, walks

METHODS = ("kinematic", "fda:multiple=3")


def gallery(method=None, people=range(3), keep=NAMES, seconds=6):
    enrolled = {str(person): [walk(person, seconds, keep)] for person in people}
    return Gallery.from_bytes(Gallery.build(Kind.MARKERS, method, enrolled).to_bytes())


def scores(built, strides):
    return built.begin(strides).scores()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("enrolled", "probed"), [(NAMES, LEFT_LEG), (RIGHT_LEG, NAMES), (LEFT_LEG, RIGHT_LEG)]
)
def test_enrolment_and_walk_may_have_other_markers_or_legs(method, enrolled, probed):
    built = gallery(method, keep=enrolled)
    for person in range(3):
        found = scores(built, walk(person, keep=probed, seed=1))
        assert found.argmax() == person and found.max() >= built.thresholds.accept


@pytest.mark.parametrize("method", METHODS)
def test_one_resident_with_one_stride_is_told_from_strangers(method):
    built = gallery(method, [0], seconds=1.7)
    assert scores(built, walk(0, seed=1))[0] >= built.thresholds.accept
    assert max(scores(built, walk(p))[0] for p in range(1, 9)) < built.thresholds.accept


@pytest.mark.parametrize("method", METHODS)
def test_without_a_marker_in_common_nobody_is_named_or_ruled_out(method):
    thigh, shank = ("LASI", "LTHI", "LTIB"), ("LKNE", "LANK", "LHEE")
    probe = walk(0, keep=shank)
    assert scores(gallery(method, keep=thigh), probe) is None
    people = {"0": [walk(0, keep=thigh)], "1": [walk(1, keep=shank)]}
    mixed = Gallery.build(Kind.MARKERS, method, people)
    assert scores(mixed, probe)[0] == mixed.thresholds.reject


@pytest.mark.parametrize("method", METHODS)
def test_early_scores_are_more_cautious(method):
    tally = gallery(method).begin(walk(0, seed=1)[:2])
    assert (tally.scores(final=False) < tally.scores(final=True)).all()


def test_the_default_survives_markers_moved_by_centimetres_and_a_treadmill():
    built = gallery()
    time_s, positions = simulated(1, seed=1, treadmill=True)
    positions += np.random.default_rng(0).normal(0, 0.015, positions.shape[1:])
    found = scores(built, walks(time_s, positions)[0])
    assert found.argmax() == 1 and found.max() >= built.thresholds.accept


@pytest.mark.parametrize("noise_m", [0, 0.01])
@pytest.mark.parametrize("size", [0.4, 0.7])
def test_a_small_household_is_scored_no_higher_than_a_tall_one(size, noise_m):
    def everybody(size):
        def one(person, seed):
            time_s, positions = simulated(person, seed=seed)
            noisy = np.random.default_rng(seed).normal(positions, noise_m)
            return [
                dataclasses.replace(s, data=s.data | {"positions_m": size * s.data["positions_m"]})
                for s in walks(time_s, noisy)[0]
            ]

        built = Gallery.build(Kind.MARKERS, None, {str(p): [one(p, 0)] for p in range(2)})
        return np.array([scores(built, one(person, 1)) for person in range(4)])

    small, tall = everybody(size), everybody(0.9)
    assert (small < tall + 0.1).all()
    assert small.diagonal() == pytest.approx(tall.diagonal(), rel=0.2)


def test_the_lengths_of_a_rigid_skeleton_are_no_evidence():
    def rigid(stride):
        names, positions = stride.data["markers"], stride.data["positions_m"].astype(float)
        knee, ankle = (positions[:, names.index(name)] for name in ("LKNE", "LANK"))
        ankle[:] = knee + 0.4 * (ankle - knee) / np.linalg.norm(ankle - knee, axis=1)[:, None]
        return dataclasses.replace(stride, data={"markers": names, "positions_m": positions})

    enrolled, probe = ([rigid(s) for s in walk(p, keep=("LKNE", "LANK"))] for p in (0, 1))
    both = [
        scores(Gallery.build(Kind.MARKERS, method, {"0": [enrolled]}), probe)
        for method in ("kinematic", "kinematic:lengths=false")
    ]
    assert both[0] == pytest.approx(both[1])


def test_fda_takes_markers_and_a_multiple():
    built = gallery("fda:markers=R.Elbow+LSHO,multiple=4")
    assert set(built.matcher.bands) == {"RELB", "LSHO"} and built.thresholds.accept == -4
    for spec, word in (("fda:markers=NOSE", "NOSE"), ("fda:multiple=0", "multiple")):
        with pytest.raises(GaitidError, match=word):
            gallery(spec)


def test_signatures_lose_the_height_and_start_at_their_own_heel_strike():
    time_s, positions = simulated()
    low, high = (signatures(walks(time_s, positions + [0, 0, z])[0][1]) for z in (0, 0.3))
    np.testing.assert_allclose(low["LHEE"], high["LHEE"], atol=0.01)
    assert np.ptp(low["LHEE"]) > 100
    assert np.corrcoef(low["LHEE"], low["RHEE"])[0, 1] > 0.99


def test_the_picture_lays_a_walk_over_the_other_leg():
    panels = picture(walk(keep=LEFT_LEG, seed=1), [walk(keep=RIGHT_LEG)])["panels"]
    assert [panel["unit"] for panel in panels] == ["°", "mm", "mm", "mm"]
    for panel in panels:
        assert np.corrcoef(np.mean(panel["walk"], axis=0), panel["template"])[0, 1] > 0.95
    assert picture(walk(), [])["panels"][0]["template"] is None
