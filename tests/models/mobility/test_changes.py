import dataclasses
import datetime

import numpy as np
import pytest

from gaitid_models.mobility.changes import HIGHER, LOWER, changes, first_walk_due, usual_range
from gaitid_models.mobility.day import MobilityDay

FIRST = datetime.date(2025, 1, 1)


def days(cadences, **same):
    """None is a gap. The first walk comes between seven and eight."""
    made = []
    for number, cadence in enumerate(cadences):
        date = FIRST + datetime.timedelta(number)
        first = datetime.datetime.combine(date, datetime.time(7, number * 7 % 60), datetime.UTC)
        figures = {"steps": 5000, "covered_s": 86400.0, "first_walk_at": first.timestamp()} | same
        made.append(
            MobilityDay(date, cadence_spm=cadence, **figures) if cadence else MobilityDay(date)
        )
    return made


def usual(count):
    return np.random.default_rng(0).normal(110, 1, count).tolist()


@pytest.mark.parametrize(("cadence", "direction"), [(100, LOWER), (120, HIGHER)])
def test_four_days_outside_the_range_are_one_change_however_long_it_lasts(cadence, direction):
    assert changes(days(usual(30) + [cadence] * 3)) == []
    for lasting in (4, 20, 100):
        (change,) = changes(days(usual(30) + [cadence] * lasting))
        assert (change.what, change.direction, change.value) == ("cadence", direction, cadence)
        assert ((change.since - FIRST).days, (change.seen_on - FIRST).days) == (30, 33)
        assert (change.ended_on is None) == (lasting < 100)


def test_the_range_stays_the_old_one_while_a_change_lasts_and_is_the_new_one_later():
    assert usual_range(days(usual(30) + [100] * 20), "cadence").middle == pytest.approx(110, abs=1)
    assert usual_range(days(usual(30) + [100] * 50), "cadence").middle == pytest.approx(100)


def test_a_relapse_after_a_recovery_is_another_change():
    found = changes(days(usual(30) + [100] * 5 + usual(35) + [100] * 5))
    assert [change.ended_on is None for change in found] == [False, True]


def test_nothing_is_said_before_there_is_a_usual_range():
    assert changes(days(usual(10) + [80] * 5)) == []
    assert usual_range(days(usual(18)), "cadence") is None


def test_gaps_part_days_and_days_without_the_sensor_are_not_less_walking():
    before, later = days(usual(30)), days(usual(40))[30:]
    for figures in (
        {"steps": None, "covered_s": 0},
        {"steps": 900, "covered_s": 9000},
        {"steps": 0},
    ):
        assert changes(before + [dataclasses.replace(day, **figures) for day in later]) == []
    for figures in ({"steps": 900}, {"steps": 0, "unattributed_steps": 4000}):
        (change,) = changes(before + [dataclasses.replace(day, **figures) for day in later])
        assert (change.what, change.direction) == ("steps", LOWER)


def test_a_first_walk_is_due_an_hour_and_a_half_after_the_latest_but_one():
    assert first_walk_due(days(usual(13)), datetime.UTC) is None
    assert first_walk_due(days(usual(14)), datetime.UTC) == datetime.time(9, 19)
