"""From records to episodes and their one alert, with no broker."""

import dataclasses
import random
import time

import pytest

from gaitid.server.episodes import describe
from gaitid.server.ingest import alerts, events
from gaitid.store.history import HistoryFilter
from gaitid_models.episodes.alert import Alert
from tests.app.server.house import ADA, BEN, STRANGER, in_a_row, sighted, walked
from tests.app.server.ingest.test_intake import NAME, IntakeHome
from tests.app.server.ingest.test_sightings import at_door

CLEARLY_UNKNOWN = {"outcome": "unknown", "person": None, "score": 0.3}


@pytest.fixture
def home(tmp_path):
    made = IntakeHome(tmp_path, '[mqtt]\nhost = "127.0.0.1"')
    yield made
    made.store.close()


def stranger(home, count=6, ago_s=0.0, **changes):
    walk = walked(home.context, STRANGER, "phone", ago_s, owner=NAME, **CLEARLY_UNKNOWN | changes)
    return in_a_row(walk, count)


def raised(home, *walks):
    found = []
    for walk in walks:
        home.take(walk.records())
        found += alerts.raise_due(home.context.config, home.store)[0]
    return found


def skip_the_wait(home):
    home.store.database.query("UPDATE alerts SET due = ?", time.time())
    return alerts.raise_due(home.context.config, home.store)[0]


def episodes(home):
    ids = [id_ for _, id_ in home.store.episodes.find(HistoryFilter(home.id), 100)]
    return describe(home.store, home.id, home.store.episodes.read(ids))


def test_a_stranger_on_a_phone_raises_one_alert_at_once_while_another_phone_walks(home):
    home.see(BEN, "bens-phone", ago_s=1, final=False, owner="Ben", start=time.time() - 200)
    walks = stranger(home)
    (alert,) = raised(home, *walks, *walks)
    assert (alert.episode_id, alert.sensor, alert.owner) == (walks[0].id, "phone", NAME)
    due = [content for _, content in events.due_events(home.context.config, home.store)[0]]
    assert [content for content in due if isinstance(content, Alert)] == [alert]
    assert [event.due <= time.time() for event in home.store.outbox.pending()].count(False) == 0
    (episode,) = episodes(home)
    assert (episode.walks, episode.outcome, episode.alerted_at) == (6, "unknown", alert.raised_at)


def test_the_next_stranger_raises_another_once_the_owner_has_had_the_phone_back(home):
    owners = in_a_row(walked(home.context, ADA, "phone", 200), 2)
    assert len(raised(home, *stranger(home, 4, 300), *owners, *stranger(home, 4))) == 2


def test_old_walks_replays_and_enrolments_raise_none(home):
    assert not raised(home, *stranger(home, ago_s=2 * alerts.LATEST_S))
    assert not raised(home, *stranger(home, replay=True))
    home.store.live.renew("enrolment", home.id, "phone")
    assert not raised(home, *stranger(home))


@pytest.mark.parametrize("named", [True, False])
def test_a_floor_waits_for_a_residents_phone_that_is_walking_just_then(home, named):
    phone = home.see(ADA, "phone", final=False)
    door = at_door(home, "forward")
    assert not raised(home, door)
    if named:
        home.take([sighted(door, phone, person=home.ada)])
    assert len(skip_the_wait(home)) == (not named)


def test_a_floor_and_a_phone_that_see_one_stranger_raise_one_alert(home):
    door, walks = at_door(home, "forward", ago_s=100), stranger(home)
    assert len(raised(home, door)) == 1
    home.take([sighted(door, walks[2], outcome="unknown"), *walks[2].records()])
    assert not raised(home, *walks, at_door(home, "backward")) + skip_the_wait(home)
    (episode,) = episodes(home)
    assert (episode.walks, sorted(episode.sensors)) == (7, ["door", "phone"])


def test_any_order_and_batching_of_the_topics_gives_the_same_episodes(home):
    own = in_a_row(walked(home.context, ADA, "phone", 400), 4)
    door, other = at_door(home, "forward", ago_s=410), stranger(home)
    lanes = [[walk.records()[0] for walk in own + other], door.records()[:1]]
    lanes.append([sighted(door, own[3], person=home.ada)])
    for seed in range(5):
        home.store.database.query("DELETE FROM decisions")
        home.store.database.query("DELETE FROM sightings")
        chance, left = random.Random(seed), [list(lane) for lane in lanes]
        while left := [lane for lane in left if lane]:
            lane = chance.choice(left)
            home.take([lane.pop(0) for _ in range(min(len(lane), chance.randint(1, 3)))])
        assert [(one.id, one.walks) for one in episodes(home)] == [(other[0].id, 6), (own[0].id, 4)]
    before = episodes(home)
    home.store.database.query("UPDATE decisions SET episode = NULL")
    home.store.episodes.group_the_rest()
    assert episodes(home) == before


def test_review_asks_once_an_episode_and_not_about_stairs_on_ones_own_phone(home):
    unsure = {"outcome": "uncertain", "person": None, "confidence": 0.5}
    for ago_s, changes in (
        (9000, {"activity": "stairs", "owner": NAME}),
        (7000, {"activity": "running", "owner": NAME}),
        (5000, {"activity": "stairs"}),
        (3000, {"owner": NAME}),
    ):
        raised(home, *in_a_row(walked(home.context, ADA, "phone", ago_s, **unsure | changes), 3))
    mostly_named = in_a_row(walked(home.context, ADA, "phone", owner=NAME, basis="owner"), 3)
    mostly_named[1].decision = dataclasses.replace(mostly_named[1].decision, **unsure)
    raised(home, *mostly_named)
    probable, *others = episodes(home)
    assert home.store.episodes.unnamed(home.id) == [one.id for one in others[:2]]
    assert probable.probably and home.store.episodes.named_by_owner(home.id, 9) == [probable.id]


def test_an_alert_keeps_no_name_and_goes_with_its_walk(home):
    (alert,) = raised(home, *stranger(home))
    home.store.people.rename(home.id, NAME, "Mina")
    assert home.store.alerts.get(alert.id).owner == "Mina"
    home.store.history.expire(home.id, time.time())
    home.store.alerts.expire()
    assert home.store.database.query("SELECT * FROM alerts") == []
