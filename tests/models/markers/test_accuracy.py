"""The figures of docs/methods/markers.md and docs/methods/analysis.md, on real recordings."""

import functools
from dataclasses import replace

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.dataset import Dataset
from gaitid_models.evaluation.household import household_figures
from gaitid_models.evaluation.protocols import alone_figures, mixed_figures
from gaitid_models.functional.analysis import analyse
from gaitid_models.recognition.gallery import Gallery
from gaitid_producers.files import open_recordings
from studies import trackers
from studies.fitting import Labelled, cut, read_set
from tests.accuracy import dataset
from tests.shared import manifest_rows, shared_data

SETS = ("markers", "full-body", "skeleton", "skeleton-views")


@functools.cache
def marker_set(name):
    """The whole set, but for `skeleton`, whose first fifteen people must do."""
    if name != "skeleton":
        return dataset(name)
    opened = [(row, open_recordings(row["file"])[0]) for row in manifest_rows(name)[:75]]
    return cut([Labelled(row["person"], row["role"], "", r.layout, r.read()) for row, r in opened])


def scaled(whole, size):
    def smaller(event):
        if (stride := getattr(event, "stride", None)) is None:
            return event
        data = stride.data | {"positions_m": size * stride.data["positions_m"]}
        return event._replace(stride=replace(stride, data=data))

    trials = [replace(trial, events=list(map(smaller, trial.events))) for trial in whole.trials]
    return Dataset(whole.layout, trials)


def assert_safe(figures, let_in=0.01):
    assert figures.wrong_early == 0
    assert figures.let_in_early <= let_in


def test_another_day():
    figures = household_figures(dataset("markers"))
    assert figures.top1 >= 0.985
    assert figures.named_at_2pct >= 0.912
    assert figures.named >= 0.85
    assert figures.no_decision == 0
    assert_safe(figures)


def test_one_resident():
    figures = household_figures(dataset("markers"), size=1, seeds=range(10))
    assert figures.named >= 0.6
    assert_safe(figures)


def test_the_other_leg_on_another_day():
    whole = dataset("markers")
    trials = [t for t in whole.trials if (t.role == "enrol") == (t.note == "left")]
    figures = household_figures(Dataset(whole.layout, trials))
    assert figures.top1 >= 0.96 and figures.named >= 0.45
    assert_safe(figures)


def test_a_faster_walk_after_one_stride_of_enrolment():
    figures = household_figures(dataset("full-body"))
    assert figures.top1 == 1 and figures.named >= 0.95 and figures.no_decision == 0
    assert_safe(figures, let_in=0)


def test_the_papers_method_ranks_a_faster_walk_but_needs_a_wider_band_to_name_it():
    usual, wider = (household_figures(dataset("full-body"), m) for m in ("fda", "fda:multiple=4"))
    assert usual.top1 >= 0.85 and usual.named_at_2pct >= 0.4 and usual.no_decision == 0
    assert wider.named > usual.named and wider.named >= 0.1
    assert_safe(usual, let_in=0)
    assert_safe(wider, let_in=0)


def test_a_depth_cameras_skeleton():
    figures = household_figures(marker_set("skeleton"), seeds=range(3))
    assert figures.top1 >= 0.97 and figures.named_at_2pct >= 0.9 and figures.named >= 0.8
    assert figures.wrong == 0 and figures.let_in <= 0.01 and figures.let_in_early <= 0.02
    assert figures.called_unknown <= 0.04


def test_a_skeleton_seen_from_the_side_that_was_not_enrolled():
    figures = household_figures(dataset("skeleton-views"))
    other_side = [run for run in figures.runs if run.resident and run.trial.note == "other-side"]
    assert figures.top1 >= 0.98 and figures.named >= 0.7
    assert np.mean([run.named == run.trial.person for run in other_side]) >= 0.5
    assert_safe(figures)


@pytest.mark.parametrize("name", SETS)
def test_few_strangers_pass_for_somebody_who_lives_alone(name):
    figures = alone_figures(marker_set(name), residents=marker_set(name).people[::2])
    assert figures.named >= 0.7
    assert_safe(figures)


@pytest.mark.parametrize("name", SETS)
def test_few_strangers_are_let_in_where_everybody_is_a_childs_size(name):
    figures = household_figures(scaled(marker_set(name), 0.55), seeds=range(3))
    assert figures.named >= 0.7
    assert_safe(figures, let_in=0.02)


@pytest.mark.parametrize(("name", "housemates"), list(zip(SETS, SETS[2:] + SETS[:2], strict=True)))
@pytest.mark.parametrize("size", [0.55, 1])
def test_unlike_housemates_raise_no_score(name, housemates, size):
    people, unlike = marker_set(name), scaled(marker_set(housemates), size)
    resident = people.people[0]
    alone = alone_figures(people, residents=[resident])
    mixed = mixed_figures(people, unlike, residents=[resident])
    for without, beside in zip(alone.runs, mixed.runs, strict=True):
        assert beside.counted.scores[resident] <= without.counted.scores[resident] + 1e-6
    assert_safe(mixed, let_in=0.02)


def test_joints_from_another_lab_at_another_pace():
    changes = (trackers.as_joints, trackers.at_rate(25), trackers.noisy(0.005), trackers.tilted)
    joints = trackers.changed(read_set(shared_data("full-body").parent, "full-body"), *changes)
    figures = household_figures(cut(joints))
    assert figures.top1 >= 0.9 and figures.named >= 0.5
    assert_safe(figures, let_in=0.02)


@pytest.mark.parametrize(("home", "away"), [("markers", "full-body"), ("full-body", "markers")])
def test_people_from_another_lab_are_strangers(home, away):
    gallery = Gallery.build(Kind.MARKERS, None, dataset(home).enrolment(dataset(home).people))
    best = max(gallery.begin(walk).scores().max() for t in dataset(away).trials for walk in t.walks)
    assert best < gallery.thresholds.accept


def test_the_papers_method_on_another_day():
    figures = household_figures(dataset("markers"), "fda")
    assert figures.top1 >= 0.85 and figures.named >= 0.15
    assert figures.wrong <= 0.005 and figures.let_in_early <= 0.02


def test_the_papers_study():
    studies = analyse(dataset("markers"), by="role").studies
    assert len(studies) == 24 and all(one.anova.rejected for one in studies)
    assert np.mean([one.share_apart for one in studies]) > 0.5
    assert np.mean([one.roc.eer for one in studies]) < 0.17
