"""The knee and ankle methods as a whole: their workings on simulated walks, then real accuracy."""

import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitid_models.acceleration.papers.body_axes import stretches
from gaitid_models.acceleration.papers.hang_2011.hypersphere import Hypersphere
from gaitid_models.acceleration.papers.sun_2012.features import SCORES
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method
from gaitid_models.core.strides import Stride, pack_strides
from gaitid_models.evaluation.dataset import Dataset
from gaitid_models.evaluation.household import household_figures
from gaitid_models.recognition.gallery import Gallery
from tests.accuracy import dataset, further
from tests.simulated_sets import simulated_set, walk

both = pytest.mark.parametrize("method", ["hypersphere", "curve-fusion"])


def build(method, people=3):
    enrolled = simulated_set(people)
    return Gallery.build(Kind.ACCELERATION, method, enrolled.enrolment(enrolled.people))


def changed(strides, change):
    return [Stride(s.start_s, s.end_s, {"acc_mps2": change(s.data["acc_mps2"])}) for s in strides]


@pytest.mark.parametrize(
    "method",
    [
        "hypersphere",
        "hypersphere:spheres=1,sensitivity=1",
        "hypersphere:spheres=24,sensitivity=0.5,axes=yxz",
        "curve-fusion",
        "curve-fusion:scores=" + "".join(SCORES),
        *(f"curve-fusion:scores={name}" for name in SCORES),
    ],
)
def test_the_walker_is_the_best_match(method):
    gallery = build(method)
    assert [gallery.begin(walk(person, 7)).scores().argmax() for person in range(3)] == [0, 1, 2]


@both
def test_a_lone_resident_outscores_strangers_who_stay_out(method):
    gallery = build(method, people=1)
    own, *strangers = (gallery.begin(walk(person, 7)).scores().item() for person in range(6))
    assert max(strangers) < min(own, gallery.thresholds.accept)


@both
def test_turning_the_sensor_changes_nothing(method):
    gallery, strides = build(method), walk(1, 7)
    rotation = Rotation.from_euler("xyz", [170, 40, -75], degrees=True).as_matrix()
    turned = gallery.begin(changed(strides, lambda acc: acc @ rotation)).scores()
    assert turned == pytest.approx(gallery.begin(strides).scores(), abs=1e-3)


@both
def test_asking_after_every_stride_changes_nothing(method):
    gallery, strides = build(method), walk(1, 7, seconds=24)
    tally = gallery.begin()
    for count, stride in enumerate(strides, 1):
        tally.add(stride)
        for final in (False, True):
            assert (tally.scores(final) == gallery.begin(strides[:count]).scores(final)).all()


@both
def test_one_recording_enrolled_twice_is_like_once(method):
    once, twice = (
        Gallery.build(Kind.ACCELERATION, method, {"a": [walk(0, 0, 30)] * n}) for n in (1, 2)
    )
    probe = walk(0, 7)
    assert twice.begin(probe).scores() == pytest.approx(once.begin(probe).scores(), abs=0.8)


@both
@settings(max_examples=25)
@given(st.lists(st.integers(40, 240), min_size=1, max_size=7), st.sampled_from([0, 1e-3, 3, 500]))
def test_any_strides_can_be_enrolled_and_scored(method, lengths, size):
    rng = np.random.default_rng(lengths)
    edges_s = np.cumsum([0, *lengths]) / 100
    odd = [
        Stride(*edges_s[i : i + 2], {"acc_mps2": rng.normal(0, size, (n, 3)).astype("float32")})
        for i, n in enumerate(lengths)
    ]
    gallery = Gallery.build(Kind.ACCELERATION, method, {"odd": [odd], "brief": [walk(0, 0)[3:4]]})
    assert np.isfinite(gallery.begin(walk(0, 7)).scores()).all()
    scores = gallery.begin(odd).scores()
    assert scores is None or np.isfinite(scores).all()


def test_a_lower_sensitivity_gives_smaller_spheres():
    people = [[walk(0, 0, 30)]]
    wide, narrow = (Hypersphere(1, share).fit(people)["people"][0] for share in (0.95, 0.5))
    assert narrow["radii"] < wide["radii"]


def test_stated_axes_are_used_as_they_are_and_holes_split_a_walk():
    strides = walk(0, 0)
    found = stretches(strides[:2] + strides[3:6], "y-xz")
    assert [len(stretch) for stretch in found] == [2, 3]
    x, y, z = strides[0].data["acc_mps2"].T / 9.80665
    assert found[0][0] == pytest.approx(np.column_stack([y, -x, z]), abs=1e-6)


@pytest.mark.parametrize(
    "spec",
    [
        "hypersphere:spheres=0",
        "hypersphere:sensitivity=90",
        "hypersphere:sensitivity=nan",
        "hypersphere:axes=xxz",
        "curve-fusion:scores=",
        "curve-fusion:scores=AyD",
        "curve-fusion:axes=up",
    ],
)
def test_a_bad_option_is_named(spec):
    with pytest.raises(GaitidError, match=spec.split(":")[1].split("=")[0]):
        get_method(Kind.ACCELERATION, spec)


def test_a_stored_fusion_scores_alike_without_scikit_learn(tmp_path):
    gallery = build("curve-fusion")
    (tmp_path / "gallery").write_bytes(gallery.to_bytes())
    (tmp_path / "walk").write_bytes(pack_strides(walk(1, 7)))
    script = """
import sys
sys.modules["sklearn"] = None
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.core.strides import unpack_strides
gallery = Gallery.from_bytes(open("gallery", "rb").read())
print(*gallery.begin(unpack_strides(open("walk", "rb").read())).scores())
"""
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    assert list(map(float, printed.split())) == pytest.approx(gallery.begin(walk(1, 7)).scores())


@pytest.mark.parametrize(
    ("method", "name", "top1", "named_at_2pct"),
    [
        ("hypersphere", "knee", 0.35, 0.15),
        further("hypersphere", "thigh", 0.65, 0.11),
        further("hypersphere", "pocket", 0.95, 0.35),
        ("curve-fusion", "ankle", 0.60, 0.17),
        further("curve-fusion", "thigh", 0.77, 0.09),
    ],
)
def test_accuracy_on_real_recordings(method, name, top1, named_at_2pct):
    recordings = dataset(name)
    level_walking = Dataset(recordings.layout, recordings.with_role("enrol", "probe"))
    figures = household_figures(level_walking, method)
    assert figures.top1 >= top1
    assert figures.named_at_2pct >= named_at_2pct
    assert figures.let_in <= 0.02
    assert figures.wrong <= 0.005
