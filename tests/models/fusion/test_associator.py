"""A phone and a floor, both driven by one simulated walker."""

import dataclasses
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.decision import BY_OWNER, BY_WALK, IDENTIFIED, STAIRS, UNCERTAIN, UNKNOWN
from gaitid_models.core.kinds import Kind
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import Stride
from gaitid_models.fusion.associator import HOLD_S, TrackAssociator, join_recordings
from gaitid_models.fusion.motion import motion_of
from gaitid_models.fusion.score_fusion import Partner, sighting_of
from gaitid_models.fusion.sighting import BY_SENSORS
from tests.models.fusion.walks import ADA, BEN, NOBODY, RESIDENTS, door, phone, report, strides

LEANING = {"a": 2.0, "b": -3.0}
CLEARLY_IN_STEP = {"seed": 19}
AS_OWNER = {
    "llr": {"a": 0.0, "b": -5.0},
    "outcome": IDENTIFIED,
    "confidence": 0.33,
    "basis": BY_OWNER,
}


def first(*reports):
    return join_recordings(reports)[0]


def test_a_walk_alone_has_a_sighting_at_once_that_repeats_its_decision():
    alone = phone(LEANING)
    (sighting,) = TrackAssociator().add(alone, 0.0)
    for field in ("walk_id", "outcome", "person", "candidate", "confidence", "basis"):
        assert getattr(sighting, field) == getattr(alone.decision, field)
    assert (sighting.revision, len(sighting.walks), sighting.walk.established) == (0, 1, None)


def test_a_late_phone_names_the_walk_on_a_floor_that_has_nobody_enrolled():
    associator = TrackAssociator()
    (before,) = associator.add(door(), 0.0)
    own, after = associator.add(phone(), 40.0)
    assert (before.outcome, after.outcome, after.person) == (UNKNOWN, IDENTIFIED, "Ada")
    assert (after.walk_id, after.revision, after.basis) == (before.walk_id, 1, BY_SENSORS)
    assert after.id != before.id and after.walk.outcome == UNKNOWN
    assert [walk.sensor for walk in own.walks] == ["phone", "door"] and own.person == "Ada"


def so_far(whole, count, llr=ADA):
    """A report of the first strides of the walk whose final report is `whole`."""
    (walk,) = strides(Kind.ACCELERATION, **CLEARLY_IN_STEP)
    going_on = {"final": False, "walk_id": whole.decision.walk_id}
    return report(Kind.ACCELERATION, walk[:count], llr, "phone", **going_on)


def test_a_phone_that_walks_on_names_the_crossing_once_it_is_over_and_establishes_only_at_its_end():
    associator, whole, seen = (
        TrackAssociator(),
        phone(crossing=CLEARLY_IN_STEP),
        door(crossing=CLEARLY_IN_STEP),
    )
    associator.add(seen, 0.0)
    assert associator.add(so_far(whole, 4), 1.0) == []
    (early,) = associator.add(so_far(whole, -1), 2.0)
    assert (early.person, early.walks[1].final, early.walk.established) == ("Ada", False, None)
    assert associator.add(so_far(whole, 4), 3.0) == []
    own, late = associator.add(whole, 4.0)
    assert associator.add(so_far(whole, -1), 5.0) == associator.add(whole, 5.0) == []
    assert (own.revision, late.revision, late.walk.established) == (0, 2, "a")
    assert late.walks == first(seen, whole).walks


@pytest.mark.parametrize("crowded", [False, True])
def test_the_end_of_a_walk_can_withdraw_the_name_that_its_start_lent(crowded):
    associator, whole = TrackAssociator(), phone(NOBODY, crossing=CLEARLY_IN_STEP)
    associator.add(so_far(whole, -1), 0.0)
    assert [s.person for s in associator.add(door(crossing=CLEARLY_IN_STEP), 1.0)] == ["Ada"]
    whole = dataclasses.replace(whole, motion=None) if crowded else whole
    assert [sighting.outcome for sighting in associator.add(whole, 2.0)] == [UNKNOWN] * 2


def test_a_phone_that_is_too_late_revises_nothing():
    associator = TrackAssociator()
    associator.add(door(), 0.0)
    assert [len(sighting.walks) for sighting in associator.add(phone(), HOLD_S + 1)] == [1]


def test_two_sensors_in_doubt_can_be_sure_together():
    assert [s.outcome for s in join_recordings([door(LEANING), phone(LEANING)])] == [IDENTIFIED] * 2
    assert first(door(LEANING)).outcome == UNCERTAIN


def test_a_resident_who_walks_elsewhere_lends_strangers_nothing_but_by_a_rare_accident():
    times_s = np.random.default_rng(0).uniform(3, 6, 50).tolist()
    seen = [door(person=n, crossing={"at_s": at_s}) for n, at_s in enumerate(times_s, 1)]
    found = [first(walk, phone()) for walk in seen]
    assert sum(sighting.person is not None for sighting in found) <= 1
    assert sum(one == first(walk) for one, walk in zip(found, seen, strict=True)) >= 42


@pytest.mark.parametrize("size", [1, 2, 5])
def test_the_odds_that_a_name_and_adaptation_need_do_not_fall_in_a_small_home(size):
    residents = dict(list((RESIDENTS | {id_: id_ for id_ in "cde"}).items())[:size])
    worn = phone(dict.fromkeys(residents, -9.0) | {"a": 12.0}, residents=residents)
    found = [sighting_of(door(), [Partner(worn, odds)], 0) for odds in (8.5, 11, 18.5, 21)]
    assert [sighting.person for sighting in found] == [None, "Ada", "Ada", "Ada"]
    assert [sighting.walk.established for sighting in found] == [None, None, None, "a"]


def test_a_floor_that_is_sure_of_somebody_else_is_not_overruled_by_being_in_step():
    assert [s.person for s in join_recordings([door(BEN), phone(ADA)])] == ["Ben", "Ada"]
    assert [s.person for s in join_recordings([door(NOBODY), phone(ADA)])] == [None, "Ada"]


def test_a_name_that_rests_on_an_owner_survives_joining_and_passes_to_the_floor():
    found = join_recordings([door(), phone(**AS_OWNER)])
    assert [(s.person, s.basis) for s in found] == [("Ada", BY_OWNER)] * 2
    assert all(s.confidence < 0.5 and s.walk.established is None for s in found)


def test_what_is_surely_one_walk_has_one_name():
    both = [phone({"a": 4.0, "b": -9.0}), phone({"a": -2.0, "b": -9.0}, sensor="watch")]
    assert [s.person for s in join_recordings(both)] == ["Ada", "Ada"]


@pytest.mark.parametrize("llr", [NOBODY, {"a": -1.0, "b": -1.0}])
def test_a_stranger_with_a_phone_stays_unknown(llr):
    both = [door(), phone(llr, outcome=UNKNOWN)]
    assert [s.outcome for s in join_recordings(both)] == [UNKNOWN] * 2


def test_two_phones_in_step_with_one_crossing_name_nobody():
    assert first(door(), phone(ADA), phone(BEN, sensor="other")).outcome == UNCERTAIN


def test_of_two_walkers_in_step_on_a_floor_neither_gets_the_phones_name():
    associator = TrackAssociator()
    associator.add(phone(), 0.0)
    named, _ = associator.add(door(), 0.0)
    revised = {sighting.walk_id: sighting for sighting in associator.add(door(), 0.0)}
    assert named.person == "Ada" and revised[named.walk_id].person is None
    assert not any(s.person for s in revised.values() if s.walk.sensor == "door")


def test_a_late_floor_is_joined_after_more_of_the_phones_walks_in_a_new_home():
    associator = TrackAssociator()
    associator.add(phone(crossing=CLEARLY_IN_STEP), 0.0)
    for number in range(1, 21):
        later = phone(crossing={"clock_s": 20.0 * number})
        associator.add(replace(later, other_sensors=True), 20.0 * number)
    assert associator.add(door(crossing=CLEARLY_IN_STEP), 420.0)[0].person == "Ada"


def test_a_phone_and_a_watch_on_one_person_are_one_accident():
    seen = door(crossing={"seed": 5})
    worn = [phone(sensor=sensor, crossing={"seed": 5}) for sensor in ("phone", "watch")]
    both, one = first(seen, *worn), first(seen, worn[0])
    assert len(both.walks) == 3 and both.confidence == pytest.approx(one.confidence, abs=0.001)
    assert both.outcome == UNCERTAIN


def test_a_crossing_at_the_cut_between_a_phones_walks_is_joined():
    (whole,), (steps,) = strides(Kind.ACCELERATION), strides(Kind.FLOOR)
    cut = next(at for at, stride in enumerate(whole) if stride.start_s > steps[1].start_s)
    worn = [report(Kind.ACCELERATION, walk, ADA, "phone") for walk in (whole[:cut], whole[cut:])]
    found = first(report(Kind.FLOOR, steps, {}, "door"), *worn)
    assert [walk.walk_id for walk in found.walks[1:]] == [worn[1].decision.walk_id]
    assert found.person == "Ada"


def test_clocks_that_differ_are_learned_from_the_crossings():
    reports = []
    for seed in range(12):
        reports.append(door(crossing={"seed": seed, "clock_s": 60.0 * seed + 1.3}))
        reports.append(phone(crossing={"seed": seed, "clock_s": 60.0 * seed}))
    doors = join_recordings(reports)[::2]
    assert doors[0].person is None and [s.person for s in doors[-6:]].count("Ada") >= 5
    assert first(door(crossing={"clock_s": 20.0}), phone()).outcome == UNKNOWN


def test_only_walks_of_one_occasion_and_of_different_sensors_are_joined():
    replayed = {"replay": True, "occasion": "one"}
    assert first(door(**replayed), phone(**replayed)).person == "Ada"
    assert first(door(**replayed), phone(replay=True, occasion="two")).person is None
    assert first(door(**replayed), phone()).person is None
    assert len(first(phone(), phone()).walks) == 1


@pytest.mark.parametrize(
    ("own", "partner", "established"),
    [
        ({}, {}, "a"),
        ({"llr": ADA}, {"llr": LEANING}, None),
        ({"llr": BEN}, {}, None),
        ({}, AS_OWNER, None),
        ({}, AS_OWNER | {"basis": BY_WALK}, None),
        ({}, {"verified": None}, None),
        ({}, {"activity": STAIRS}, None),
        ({"replay": True}, {"replay": True}, None),
        ({"llr": ADA}, {"person": 1, "llr": BEN}, None),
    ],
)
def test_only_sure_evidence_from_elsewhere_establishes_a_walk(own, partner, established):
    found = first(phone(**{"llr": {}, "sensor": "watch"} | own), phone(**partner))
    assert found.walk.established == established


def test_a_forgotten_person_leaves_the_held_walks_and_names_no_later_one():
    associator = TrackAssociator()
    associator.add(phone(owner="Ada"), 0.0)
    sightings = associator.add(door(residents={"b": "Ben"}, gallery_version=2), 1.0)
    sightings += associator.add(phone(sensor="judged-before"), 2.0)
    assert "Ada" not in repr(sightings) and "'a'" not in repr(sightings)
    assert b"Ada" not in pack(associator.snapshot())


def test_what_is_held_is_bounded():
    associator = TrackAssociator()
    for _ in range(30):
        associator.add(phone(), 0.0)
    assert len(pack(associator.snapshot())) < 50_000
    assert associator.expire(HOLD_S + 1) and associator.empty


@settings(max_examples=10)
@given(st.permutations(range(4)), st.integers(0, 3))
def test_neither_the_order_of_arrival_nor_a_restart_changes_the_names(order, restart_at):
    other = {"person": 1, "crossing": {"seed": 0, "at_s": 5.3}}
    reports = [door(), phone(), door(sensor="stairs", **other), phone(BEN, sensor="watch", **other)]

    def play(restart_at):
        associator, sightings = TrackAssociator(), []
        for at, index in enumerate(order):
            if at == restart_at:
                associator = TrackAssociator.restored(unpack(pack(associator.snapshot())))
            sightings += associator.add(reports[index], at)
        return sightings

    assert (sightings := play(restart_at)) == play(None)
    last = {sighting.walk.sensor: sighting.person for sighting in sightings}
    assert last == {"door": "Ada", "phone": "Ada", "stairs": "Ben", "watch": "Ben"}


@given(st.integers(0, 2**32), st.sampled_from([0.0, 1.0, 1e6]), st.sampled_from([0.0, 0.3, 7.0]))
def test_no_signal_makes_the_associator_fail(seed, size_mps2, pause_s):
    rng, walk, start_s = np.random.default_rng(seed), [], 0.0
    for count in rng.integers(40, 220, rng.integers(1, 6)):
        acc = (size_mps2 * rng.normal(size=(count, 3))).astype(np.float32)
        walk.append(Stride(start_s, start_s + count / 100, {"acc_mps2": acc}))
        start_s = walk[-1].end_s + pause_s
    at_once = motion_of(Kind.FLOOR, [Stride(4.0, 4.6, {})] * 4)
    odd = [report(Kind.ACCELERATION, walk, {}, "odd"), door(sensor="jump")]
    odd[1] = dataclasses.replace(odd[1], motion=at_once)
    assert [s.person for s in join_recordings([*odd, door(), phone()])[:2]] == [None, None]
