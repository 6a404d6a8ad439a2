"""The default method on simulated people."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Layout
from gaitid_models.evaluation.household import household_figures
from gaitid_models.floor.footstep.method import Footstep
from gaitid_models.recognition.gallery import Gallery
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.floor import LAYOUT, simulate_pass
from studies.floor_simulated import simulated
from tests.models.floor.scenes import finals, gallery, moved, passes, verdicts, walks

STRANGERS = range(20, 40)


def named(person, home, seeds=range(6), layout=LAYOUT, **options):
    probes = [
        simulate_pass(person, seed=s, backward=s % 2, layout=layout, **options) for s in seeds
    ]
    return [d.person for samples in probes for d in finals(samples, home, layout)]


def ever_named(people, home, layout=LAYOUT, **options):
    return [
        verdict.decision.person
        for person in people
        for verdict in verdicts(simulate_pass(person, layout=layout, **options), home, layout)
        if verdict.decision.person
    ]


def test_residents_are_named_and_strangers_are_unknown():
    names = [name == f"p{person}" for person in range(3) for name in named(person, gallery())]
    assert np.mean(names) >= 0.85
    outcomes = [d.outcome for person in STRANGERS for d in finals(simulate_pass(person))]
    assert outcomes.count("unknown") >= 18
    assert ever_named(STRANGERS, gallery()) == []


def test_the_first_footstep_gives_a_candidate_but_hardly_a_verdict():
    first = [finals(simulate_pass(p % 3, seed=p, steps=1))[0] for p in range(18)]
    assert sum(d.candidate == f"p{p % 3}" for p, d in enumerate(first)) >= 16
    assert "unknown" not in {d.outcome for d in first}
    assert ever_named(STRANGERS, gallery(), steps=1) == []


def test_a_name_comes_before_the_walk_ends():
    early, *_, final = (v.decision for v in verdicts(simulate_pass(0, steps=5)))
    assert (early.person, early.final, final.person) == ("p0", False, "p0")
    assert early.strides < final.strides


def test_direction_and_clock_do_not_change_the_score():
    for person in (0, 1, 20):
        samples = simulate_pass(person)
        [there], [back] = finals(samples), finals(moved(samples, mirrored=True, later_s=1.8e9))
        assert (there.direction, back.direction) == ("forward", "backward")
        assert back.score == pytest.approx(there.score, abs=0.01)


def test_somebody_who_lives_alone_is_told_from_strangers():
    assert named(0, gallery((0,))).count("p0") >= 5
    assert ever_named(STRANGERS, gallery((0,))) == []


@pytest.mark.parametrize("count", [1, 3])
def test_a_thin_enrolment_is_cautious_both_ways(count):
    home = gallery(count=count)
    found = [
        (f"p{p}", d)
        for p in range(3)
        for s in range(4)
        for d in finals(simulate_pass(p, seed=s), home)
    ]
    assert sum(d.candidate == name for name, d in found) >= 11
    assert all(d.person in (None, name) for name, d in found)
    assert sum(d.outcome == "unknown" for _, d in found) <= 1
    assert ever_named(STRANGERS, home) == []


@pytest.mark.parametrize(
    ("pitch_m", "grid"), [(0.015, (200, 40)), (0.025, (144, 24)), (0.05, (96, 16))]
)
def test_other_pitches_and_sizes_work(pitch_m, grid):
    layout = Layout(Kind.FLOOR, pitch_m=pitch_m, grid=grid)
    home = gallery((0, 1), count=12, layout=layout)
    assert named(0, home, range(10), layout).count("p0") >= 7
    assert ever_named(STRANGERS[:8], home, layout) == []


def test_one_person_enrolled_under_two_names_gets_neither():
    home = Gallery.build(Kind.FLOOR, None, {"a": passes(0, 14), "b": passes(0, 14, 200)})
    assert named(0, home, range(8)).count(None) >= 7


@pytest.fixture
def twins(monkeypatch):
    """Person 1 has the feet of person 0 and another stride; 2 has the stride and other feet."""
    own, other = floor.walker(0), floor.walker(2)
    people = [
        own,
        dataclasses.replace(own, step_m=own.step_m - 0.14, width_m=own.width_m + 0.05),
        dataclasses.replace(own, foot_m=other.foot_m, pads=other.pads),
    ]
    monkeypatch.setattr(floor, "walker", people.__getitem__)
    return [[w for s in range(14) for w in walks(simulate_pass(p, seed=50 + s))] for p in range(3)]


def test_each_pattern_is_weighed_by_how_well_it_separates_the_residents(twins):
    stepping, walking = Footstep().fit(twins[:2])["weights"]
    assert walking > 0.7 > 0.3 > stepping
    stepping, walking = Footstep().fit(twins[::2])["weights"]
    assert stepping > 0.9 > 0.75 > walking


def test_people_with_the_same_feet_are_told_apart_by_their_walk(twins):
    home = Gallery.build(Kind.FLOOR, None, {"p0": twins[0], "p1": twins[1]})
    for person in (0, 1):
        names = named(person, home)
        assert set(names) <= {f"p{person}", None}
        assert names.count(None) <= 2


@pytest.mark.parametrize("method", ["footstep", "ubifloor"])
def test_scoring_needs_neither_scikit_learn_nor_more_of_scipy_than_numba_does(tmp_path, method):
    (tmp_path / "gallery").write_bytes(gallery(method=method).to_bytes())
    script = f"""
import sys
if {method == "footstep"}:
    import numba
    numba.njit(lambda: 0)()
before = set(sys.modules)
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators.floor import LAYOUT, simulate_pass
[walk] = walks_to_enrol(segment(LAYOUT, [simulate_pass(1)]))
home = Gallery.from_bytes(open({str(tmp_path / "gallery")!r}, "rb").read())
best = home.begin(walk).scores().argmax()
loaded = sys.modules.keys() - before
print(best, *(name for name in loaded if name.startswith(("sklearn", "scipy"))))
"""
    assert subprocess.check_output([sys.executable, "-c", script]).split() == [b"1"]


def test_the_walking_pattern_alone_ranks_well_and_names_with_care():
    figures = household_figures(simulated(range(200, 210), 14, 6, same_feet=True), seeds=range(2))
    assert figures.top1 >= 0.85
    assert figures.wrong == 0
    assert figures.let_in <= 0.1
