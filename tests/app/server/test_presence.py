"""Beliefs that are worked out again from the store, and the timeline that shows them."""

import math
import time

import pytest

from gaitid.server.presence import rules
from gaitid.server.presence.wearables import carriers
from gaitid_models.presence.cues import ByHand, Tracked
from tests.app.server.house import ADA, BEN, crossed, in_a_row, walked
from tests.app.server.ingest.test_alerts import raised, stranger
from tests.app.server.ingest.test_intake import NAME, IntakeHome

HOUR_S = 3600.0


@pytest.fixture
def home(tmp_path):
    made = IntakeHome(tmp_path)
    yield made
    made.store.close()


def note(home, cue):
    home.store.presence.add_cue(home.id, cue)
    rules.reconsider(home.store, home.id, home.context.config, cue.at)


def test_working_it_all_out_again_changes_nothing_however_many_walks_came_since(home, monkeypatch):
    monkeypatch.setattr(rules, "MAX_WALKS", 10)
    home.see(ADA, ago_s=60 * HOUR_S)
    note(home, ByHand(time.time() - 59 * HOUR_S, home.ada, False))
    for hours in range(48, 0, -2):
        home.see(BEN, "study", hours * HOUR_S)
    home.see(ADA, ago_s=600, owner=NAME, basis="owner")
    before = home.store.presence.everybody(home.id)
    assert [one.whereabouts.state for one in before] == ["away", "home"]
    for _ in range(2):
        rules.reconsider(home.store, home.id, home.context.config)
        assert home.store.presence.everybody(home.id) == before
    home.store.history.expire(home.id, time.time() - 40 * HOUR_S)
    home.store.presence.expire(time.time() - 40 * HOUR_S)
    rules.reconsider(home.store, home.id, home.context.config)
    assert home.store.presence.everybody(home.id) == before


def test_a_day_shows_rooms_and_absences_and_follows_a_correction(home):
    def day():
        found = rules.stays_between(
            home.store, home.id, home.context.config, now - 24 * HOUR_S, now
        )
        return [(round((now - s.start) / HOUR_S), s.state, s.room) for s in found[home.ada]]

    now = time.time()
    home.see(ADA, "study", 30 * HOUR_S)
    home.see(ADA, "kitchen", 20 * HOUR_S)
    out = crossed(home.context, ADA, "backward", ago_s=14 * HOUR_S)
    home.take(out.records())
    home.take(crossed(home.context, ADA, "forward", ago_s=2 * HOUR_S).records())
    indoors = [(24, "home", "Study"), (20, "home", "Kitchen")]
    assert day() == [*indoors, (14, "away", None), (2, "home", "Hall")]
    home.store.review.confirm(out.id, home.id, "Ben", example=False)
    rules.reconsider(home.store, home.id, home.context.config, out.decision.end)
    assert day() == [*indoors, (2, "home", "Hall")]


def test_trackers_are_stored_and_a_cue_about_nobody_is_dropped(home):
    cues = [Tracked(10.0 + n, home.ada, said, "gps") for n, said in enumerate((True, None, False))]
    for cue in (*cues, Tracked(20.0, "nobody", True, "gps")):
        note(home, cue)
    assert home.store.presence.cues(home.id, 0.0, math.inf) == cues
    assert home.store.presence.of(home.ada).state == "away"


def test_a_wearable_is_carried_by_its_latest_episodes_walker_for_ten_minutes(home):
    def carrier(later_s=0.0):
        found = carriers(home.store, home.context.config, home.id, time.time() + later_s)
        return [(one.outcome, one.person, one.probably) for one in found.values()]

    raised(home, *in_a_row(walked(home.context, ADA, "study", 300, basis="owner"), 2))
    assert carrier() == [("identified", NAME, True)]
    walks = stranger(home)
    for walk in walks:
        walk.decision.sensor = "study"
    raised(home, *walks)
    assert (carrier(), carrier(700.0)) == ([("unknown", None, False)], [])
