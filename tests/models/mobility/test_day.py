"""Whose a bout is, and how the bouts of several sensors make a day."""

import datetime
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.mobility.attribution import DecidedWalk, SensedBout, attribute
from gaitid_models.mobility.day import MobilityDay, sum_up
from gaitid_models.mobility.gait import Gait

DATE, ZONE = datetime.date(2025, 6, 2), ZoneInfo("Asia/Kolkata")
NOON = datetime.datetime.combine(DATE, datetime.time(12), ZONE).timestamp()


def bout(start, seconds=10, sensor="phone", cadence=120.0, speed=None, **fields):
    gait = Gait(round(seconds * cadence / 60), seconds, cadence, None, speed)
    span = NOON + start, NOON + start + seconds
    return SensedBout(f"{sensor}{start}", sensor, sensor != "floor", span[1], *span, gait, **fields)


def walk(start, seconds=10, **fields):
    return DecidedWalk(NOON + start + seconds, NOON + start, NOON + start + seconds, **fields)


def day(*theirs, nobodys=()):
    return sum_up(DATE, ZONE, theirs, nobodys, 900.0)


@pytest.mark.parametrize(
    ("owner", "walks", "person", "assumed"),
    [
        ("ada", [], "ada", True),
        ("ada", [walk(0)], "ada", True),
        ("ada", [walk(0, walker="ada")], "ada", False),
        ("ada", [walk(0, walker="ben")], "ben", False),
        ("ada", [walk(-300, walker="ben")], "ben", True),
        ("ada", [walk(-300, walker="ben"), walk(60, walker="ada")], "ada", True),
        ("ada", [walk(-3000, walker="ben")], "ada", True),
        ("ada", [walk(0, unknown=True)], None, False),
        ("ada", [walk(60, unknown=True)], None, False),
        ("ada", [walk(300, unknown=True)], "ada", True),
        ("ada", [walk(0, unknown=True, walker="ada")], "ada", False),
        ("ada", [walk(0, denied=["ada"])], None, False),
        ("ada", [walk(0, denied=["ben"])], "ada", True),
        (None, [], None, False),
        (None, [walk(-9000, walker="ben")], "ben", True),
        (None, [walk(-9000, walker="ben"), walk(9000, walker="ada")], None, False),
    ],
)
def test_a_wearables_bout_goes_to_whoever_carried_it(owner, walks, person, assumed):
    (found,) = attribute([bout(0, owner=owner)], walks)
    assert (found.person, found.assumed) == (person, assumed)


def test_two_people_on_a_floor_each_keep_their_own_steps():
    bouts = [bout(0, 3, "floor"), bout(1, 3, "floor"), bout(20, 3, "floor")]
    found = attribute(bouts, [walk(0, 3, walker="ada"), walk(1, 3), walk(20, 3)])
    assert [one.person for one in found] == ["ada", None, None]


def test_no_data_is_a_gap_and_rest_is_zero():
    assert sum_up(DATE, ZONE, [], [], 0.0) == MobilityDay(DATE)
    assert (day().steps, day().cadence_spm) == (0, None)


def test_a_walk_seen_by_three_sensors_counts_once_and_has_the_floors_speed():
    found = day(bout(0, 20), bout(0.5, 19, "watch"), bout(8, 3, "floor", speed=1.2))
    assert (found.steps, found.walking_s, found.bouts, found.speed_mps) == (40, 20, 1, 1.2)


def test_a_floor_adds_the_walks_made_without_the_phone():
    found = day(bout(0, 20), bout(100, 3, "floor"), nobodys=[bout(5, 3, "floor"), bout(50, 4)])
    assert (found.steps, found.bouts, found.unattributed_steps) == (46, 2, 8)


def test_recordings_sent_at_once_are_one_walk_only_if_they_were_joined():
    assert day(bout(0, replay=True), bout(0, sensor="other", replay=True)).steps == 40
    both = [bout(0, sensor=sensor, replay=True, joined=True) for sensor in ("one", "other")]
    assert day(*both).steps == 20


def test_cadence_leaves_out_runs_and_short_bouts():
    found = day(
        bout(0, cadence=100), bout(50, 30, cadence=170, level=False), bout(99, 4, cadence=60)
    )
    assert (found.cadence_spm, found.steps) == (100, 17 + 85 + 4)


def test_a_walk_in_the_night_is_not_the_days_first():
    found = day(bout(-10 * 3600), bout(-4 * 3600), bout(0))
    assert (found.first_walk_at, found.last_walk_at) == (NOON - 4 * 3600, NOON + 10)


@given(st.sets(st.tuples(st.integers(0, 8), st.sampled_from(["phone", "watch", "floor"]))))
def test_steps_lie_between_one_sensors_and_all_sensors(seen):
    bouts = [bout(7 * slot + len(sensor), 5, sensor) for slot, sensor in sorted(seen)]
    phone = sum(one.gait.steps for one in bouts if one.sensor == "phone")
    assert phone <= day(*bouts).steps == day(*reversed(bouts)).steps <= 10 * len(bouts)
