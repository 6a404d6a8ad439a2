import math
import random

import pytest

from gaitid_models.core.decision import Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.evaluation.household import (
    ActivityFigures,
    household_figures,
    households,
    pool,
    threshold_letting_in,
)
from gaitid_models.evaluation.runs import Run
from gaitid_models.recognition.recognizer import ScoredWalk
from tests.simulated_sets import simulated_set, trial


def said(candidate, score, *, named=False, strides=5, final=True, walk="w"):
    decision = Decision(
        id="",
        walk_id=walk,
        home="",
        sensor="",
        kind="acceleration",
        source=None,
        replay=False,
        start=0,
        end=1,
        strides=strides,
        outcome="identified" if named else "uncertain",
        person=candidate if named else None,
        candidate=candidate,
        score=score,
        final=final,
        method="",
        gallery_version=0,
    )
    return ScoredWalk(decision, [], {}, False, {})


def run(person, *verdicts, role="probe", activity="walking"):
    return Run(Trial(person, role, activity, "", []), ("a", "b"), list(verdicts))


def test_worked_figures():
    runs = [
        run("a", said("a", 5, named=True, strides=2, final=False), said("a", 9, named=True)),
        # The longest walk counts, though another is surer.
        run("a", said("a", 9, named=True, strides=3, walk="x"), said("a", 4, strides=8)),
        run("b", said("a", 9, named=True)),
        run("b"),
        # The highest score counts, though another walk is longer.
        run("s", said("a", 1, strides=20, walk="x"), said("b", 4, named=True)),
        run("s", said("a", 7, named=True, strides=2, final=False), said("a", 2)),
        run("t"),
        run("t", said("b", 0)),
        run("a", said("b", 9, named=True), role="other", activity="stairs"),
        run("s", said("b", 9, named=True, final=False), role="other", activity="stairs"),
        run("s", role="other", activity="sitting"),
    ]
    figures = pool(runs, 2)
    assert (figures.resident_probes, figures.stranger_probes) == (4, 4)
    assert (figures.top1, figures.threshold_at_2pct, figures.named_at_2pct) == (0.5, 4, 0.25)
    assert (figures.named, figures.wrong, figures.no_decision) == (0.25, 0.25, 0.25)
    assert (figures.let_in, figures.let_in_early, figures.early_strides) == (0.25, 0.5, 2)
    assert figures.other == {
        "sitting": ActivityFigures(1, 0, 0, 0, 0, 0, 0, 0),
        "stairs": ActivityFigures(
            runs=2, decided=2, named=0, wrong=1, let_in=0, misnamed_early=2, residents=1, unknown=0
        ),
    }


@pytest.mark.parametrize(("count", "above"), [(1, 0), (49, 0), (50, 1), (99, 1), (350, 7)])
def test_the_threshold_lets_in_no_more_than_2_percent(count, above):
    threshold = threshold_letting_in(range(count), percent=2)
    assert sum(score > threshold for score in range(count)) == above


def test_households_are_drawn_from_the_sorted_people():
    expected = [random.Random(seed).sample("abcdefgh", 5) for seed in range(6)]
    assert households(list("hgfedcba"), 5, range(6)) == expected
    with pytest.raises(GaitidError, match="from 1 to 2"):
        households(["a", "b"], 5, range(6))


def test_only_the_household_is_enrolled_and_only_from_its_enrol_files():
    people = simulated_set(3)
    people = Dataset(people.layout, [*people.trials, trial(9, "probe", 0)])
    assert people.enrolment(["p1"]) == {"p1": [w for t in people.trials[4:7] for w in t.walks]}
    figures = household_figures(people, size=2, seeds=range(2))
    assert (figures.resident_probes, figures.stranger_probes, figures.top1) == (4, 4, 1)
    assert all(set(run.counted.scores) == set(run.household) for run in figures.runs)


def test_strictness_reaches_the_decision_rule():
    lax, strict = (household_figures(simulated_set(2), None, 1, [0], s) for s in (-1e6, 1e6))
    assert (lax.named, lax.let_in, strict.named, strict.let_in) == (1, 1, 0, 0)


def test_without_strangers_nothing_is_claimed_about_them():
    figures = household_figures(simulated_set(2), size=2, seeds=[0])
    assert math.isnan(figures.named_at_2pct)
    assert math.isnan(figures.let_in)
