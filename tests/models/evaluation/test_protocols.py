from dataclasses import replace

import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.dataset import Dataset
from gaitid_models.evaluation.pairs import Pair, pairs
from gaitid_models.evaluation.protocols import alone_figures, mixed_figures
from tests.models.evaluation.test_household import run, said
from tests.simulated_sets import simulated_set


def test_everybody_lives_alone_in_turn_and_meets_everybody_else():
    figures = alone_figures(simulated_set(3))
    assert (figures.resident_probes, figures.stranger_probes) == (3, 6)
    assert {run.household for run in figures.runs} == {("p0",), ("p1",), ("p2",)}
    assert {run.counted.decision.owner for run in figures.runs} == {None}


def test_the_resident_owns_the_sensor():
    figures = alone_figures(simulated_set(3), owner=True, residents=["p1"])
    assert [run.counted.decision.owner for run in figures.runs] == ["p1"] * 3


def test_a_housemate_is_nobody_of_the_set_though_their_label_is_the_same():
    figures = mixed_figures(simulated_set(2), simulated_set(3))
    assert (figures.size, figures.resident_probes, figures.stranger_probes) == (4, 2, 2)
    assert all(set(run.counted.scores) == set(run.household) for run in figures.runs)


def test_housemates_need_walks_of_the_same_kind():
    people = simulated_set(2)
    with pytest.raises(GaitidError, match="role enrol"):
        mixed_figures(people, Dataset(people.layout, people.with_role("probe")))
    floor = replace(people.layout, kind=Kind.FLOOR)
    with pytest.raises(GaitidError, match="one kind"):
        mixed_figures(people, Dataset(floor, people.trials))


def test_the_worst_pair_is_by_the_share_let_in_and_then_by_the_score():
    def scored(name, score, named):
        return said(name, score, named=named)._replace(scores={name: score})

    runs = [
        run("a", scored("b", 9, True)),
        *[run("s", scored("a", 8, named)) for named in (True, False, False)],
        *[run("t", scored("b", 5, named)) for named in (True, False)],
        run("u", scored("a", 2, False)),
    ]
    assert pairs(runs)[:3] == [
        Pair("t", "b", 2, 1, 5),
        Pair("s", "a", 3, 1, 8),
        Pair("u", "a", 1, 0, 2),
    ]
