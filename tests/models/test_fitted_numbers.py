"""The shipped numbers are what the studies fit, and the studies hold people out."""

import contextlib
import dataclasses

import numpy as np
import pytest

from gaitid_models.core.method import Thresholds
from gaitid_models.markers.kinematic.parameters import parameters
from studies.fitting import (
    HOME,
    STRANGER,
    fit_thresholds,
    held_out_alone_runs,
    held_out_runs,
    log_loss,
)
from studies.markers import LabStudy
from tests.accuracy import dataset


def test_the_laboratorys_numbers_are_the_fitted_ones():
    fitted, shipped = LabStudy(dataset("markers")).fit(), parameters()
    for ours, theirs in zip(fitted, (shipped.laboratory, shipped.thresholds), strict=True):
        assert dataclasses.asdict(ours) == pytest.approx(dataclasses.asdict(theirs), abs=0.02)


def test_a_held_out_run_has_numbers_fitted_on_neither_the_home_nor_the_walker():
    whole, left_out = dataset("full-body"), []

    def without(people):
        left_out.append(people)
        return contextlib.nullcontext()

    runs = held_out_runs(whole, without, folds=3)
    assert len({(run.household, run.trial) for run in runs}) == len(runs) == 6 * 18
    assert all(any({run.trial.person, *run.household} <= out for out in left_out) for run in runs)
    assert max(map(len, left_out)) == HOME + 5


def test_living_alone_held_out_meets_every_pair_once():
    whole, left_out = dataset("full-body"), []

    def without(people):
        left_out.append(people)
        return contextlib.nullcontext()

    runs = held_out_alone_runs(whole, without, folds=4)
    assert len({(run.household, run.trial) for run in runs}) == len(runs) == 18 * 18
    assert all(any({run.trial.person, *run.household} <= out for out in left_out) for run in runs)


def test_true_evidence_loses_least():
    truth = np.repeat([0, STRANGER], 5000)
    scores = np.random.default_rng(0).normal(np.where(truth == 0, 1, -1))[:, None]
    losses = [log_loss(slope * scores, truth) for slope in (1, 2, 4)]
    assert losses[1] == min(losses)


def test_a_name_needs_confidence_even_where_no_stranger_came_close():
    like = Thresholds(accept=0, reject=0, slope=1.0, even=0.0)
    fitted = fit_thresholds(np.array([[9.0], [-9.0]]), np.array([0, STRANGER]), like)
    assert (fitted.accept, fitted.reject) == (pytest.approx(np.log(45), abs=0.01), -1)
