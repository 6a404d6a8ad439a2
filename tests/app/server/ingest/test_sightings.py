"""A walk's decision and sightings, in any order, into history, presence, events and adaptations."""

import itertools
import json
import time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid.server.ingest import intake
from gaitid.server.ingest.events import is_to_be_sent
from gaitid.server.presence import rules
from gaitid.server.views import decision_json
from gaitid.store.history import HistoryFilter
from gaitid_models.presence.cues import ByHand, Reach
from tests.app.server.house import ADA, BEN, STRANGER, crossed, sighted, walked
from tests.app.server.ingest.test_intake import NAME, IntakeHome


@pytest.fixture
def home(tmp_path):
    made = IntakeHome(tmp_path, '[mqtt]\nhost = "127.0.0.1"')
    yield made
    made.store.close()


def at_door(home, direction, **changes):
    nobody = {"outcome": "unknown", "person": None, "candidate": None, "candidate_id": None}
    return crossed(home.context, STRANGER, direction, **nobody | changes)


def events(home):
    return [event.id for event in home.store.outbox.pending()]


def test_the_highest_revision_stands_in_any_order_and_acts_once(home):
    phone = walked(home.context, ADA)
    for order in itertools.permutations(range(3)):
        door = at_door(home, "forward")
        revisions = [
            sighted(door, phone, person=p, revision=n) for n, p in ((1, home.ben), (2, home.ada))
        ]
        records = [door.records()[0], *revisions]
        for index in order:
            home.take([records[index]])
        entry = home.store.history.walk(door.id)
        assert (entry.walker, entry.decision.outcome) == (NAME, "unknown")
        assert [home.store.presence.of(p).state for p in (home.ada, home.ben)] == [
            "home",
            "unknown",
        ]
        assert events(home) == [f"{door.id}-2"]
        home.store.outbox.done(home.store.outbox.pending())
        assert home.take(records) == intake.Taken() and events(home) == []
    shown = decision_json(entry)["sighting"]
    assert (shown["person"], [walk["walk_id"] for walk in shown["walks"]]) == (NAME, [phone.id])
    found = {
        o: home.store.history.count(HistoryFilter(home.id, outcome=o))
        for o in ("identified", "unknown")
    }
    assert found == {"identified": 6, "unknown": 0}


def test_a_revision_can_withdraw_a_name_and_a_correction_stands_above_it(home):
    home.take(crossed(home.context, BEN, "forward", ago_s=3000).records())
    door, phone = crossed(home.context, BEN, "backward"), walked(home.context, ADA)
    home.take(door.records())
    assert home.store.presence.of(home.ben).state == "away"
    home.take([sighted(door, phone)])
    assert (home.history()[0].walker, home.store.presence.of(home.ben).state) == (None, "home")
    assert events(home) == []
    home.store.review.confirm(door.id, home.id, "Ben")
    home.take([sighted(door, phone, person=home.ada, revision=2)])
    assert (home.history()[0].walker, home.store.presence.of(home.ben).state) == ("Ben", "away")


def test_a_sighting_that_agrees_fires_no_second_event(home):
    door = crossed(home.context, ADA, "forward")
    home.take(door.records())
    home.store.outbox.done(home.store.outbox.pending())
    home.take(
        [sighted(door, revision=0), sighted(door, walked(home.context, ADA), person=home.ada)]
    )
    assert events(home) == []


def test_an_alarm_waits_only_while_another_sensor_may_yet_name_the_walker(home):
    home.take(at_door(home, "forward").records())
    home.see(ADA, final=False)
    home.take(at_door(home, "forward").records())
    assert [event.due > time.time() for event in home.store.outbox.pending()] == [False, True]


def test_a_floor_that_awaits_residents_raises_the_alarm_once_they_are_all_elsewhere(home):
    def alarmed(*cues):
        walk = at_door(home, "forward", outcome="uncertain", basis="incomplete")
        home.take(walk.records())
        for cue in cues:
            home.store.presence.add_cue(home.id, cue)
            rules.reconsider(home.store, home.id, config, cue.at)
        assert walk.decision.id in events(home)
        return is_to_be_sent(home.store, config, home.store.history.walk(walk.id))

    config, now = home.context.config, time.time()
    home.see(ADA, ago_s=600)
    assert not alarmed()
    home.see(BEN, sensor="study", ago_s=500)
    assert alarmed()
    assert alarmed(ByHand(now - 400, home.ben, False), Reach(now - 390, "study", False))
    assert not alarmed(Reach(now + 20, "study", True))


def test_somebody_who_is_being_enrolled_raises_no_alarm(home):
    home.store.live.renew("enrolment", home.id, "kitchen")
    walk = walked(home.context, STRANGER)
    assert home.take(walk.records()).hushed == {walk.decision.id} and events(home) == []


def test_an_established_walk_is_learned(home):
    walk = home.see(ADA)
    home.take([sighted(walk, revision=0, person=home.ada, established=home.ada)])
    home.store.learned.learn(home.id, time.time())
    assert home.store.learned.learned_as(walk.id) == home.ada


def test_forget_takes_the_walks_that_only_a_sighting_named(home):
    phone, doors = walked(home.context, ADA), [at_door(home, "forward") for _ in range(3)]
    named = [sighted(door, phone, person=home.ada, established=home.ada) for door in doors]
    home.take([*doors[0].records(), named[0], named[1], *doors[2].records()])
    home.store.people.forget(home.id, NAME)
    home.take([*doors[1].records(), *named])
    assert home.history() == [] and home.ada.encode() not in home.bytes_on_disk()


def test_a_guest_is_named_but_has_no_presence(home):
    home.store.people.set_guest(home.store.people.get(home.id, NAME), True)
    home.see(ADA)
    assert home.history()[0].walker == NAME
    assert [resident.name for resident in home.store.presence.everybody()] == ["Ben"]


def test_a_walk_that_comes_hours_late_undoes_nothing_newer(home):
    home.take(crossed(home.context, BEN, "backward", ago_s=90_000).records())
    home.store.history.expire(home.id, time.time())
    home.store.presence.add_cue(home.id, ByHand(time.time() - 2000, home.ada, False))
    rules.reconsider(home.store, home.id, home.context.config, time.time() - 2000)
    home.see(STRANGER)
    home.take(crossed(home.context, ADA, "forward", ago_s=9000).records())
    assert [home.store.presence.of(p).state for p in (home.ada, home.ben)] == ["away", "away"]


def test_no_sighting_stops_the_intake_or_the_walks_beside_it(home):
    door = at_door(home, "forward")
    home.take(door.records())
    record = sighted(door, walked(home.context, ADA), person=home.ada)
    event, revisions = json.loads(record.value), itertools.count(1)
    values = st.none() | st.integers() | st.floats() | st.text()

    @settings(max_examples=60)
    @given(st.dictionaries(st.sampled_from(sorted(event)), values, max_size=2))
    def changed_fields(changes):
        fresh = {**event, "revision": next(revisions), **changes}
        home.take([record._replace(value=json.dumps(fresh).encode())])
        json.dumps(decision_json(home.history()[0]), allow_nan=False)

    changed_fields()
    huge = record._replace(value=json.dumps(event | {"revision": 1 << 70}).encode())
    taken = home.take(
        [huge, record._replace(key=None, value=b""), *walked(home.context, BEN).records()]
    )
    assert len(taken.entries) == 1 and ["Overflow" in fault for fault in taken.faults] == [
        True,
        False,
    ]


def test_a_batch_costs_the_same_however_many_homes_there_are(home):
    def steps(walk):
        counted = itertools.count()
        home.store.database._connection.set_progress_handler(lambda: next(counted) < 0, 1)
        home.take(walk.records())
        home.store.database._connection.set_progress_handler(None, 1)
        return next(counted)

    home.see(ADA)
    alone = steps(walked(home.context, ADA))
    with home.store.database.transaction():
        for number in range(1000):
            home.store.people.find_or_create(f"other-{number}", "Somebody")
            home.store.people.changed(f"other-{number}")
    assert steps(walked(home.context, ADA)) < 1.3 * alone
