from hypothesis import given
from hypothesis import strategies as st

from gaitid.config.home import PresenceSettings
from gaitid.server.presence.rules import Sighting, lapse, observe
from gaitid.store.presence import Whereabouts

SETTINGS = PresenceSettings()


def seen(room, at, sure=True, worn=False, seconds=3):
    return Sighting(at - seconds, at, f"{room}-{worn}", room, sure, worn)


def after(*sightings):
    now = Whereabouts()
    for sighting in sightings:
        now = observe(now, sighting, SETTINGS)
    return now


def place(*sightings):
    now = after(*sightings)
    return now.state, now.room


def test_a_clear_walk_places_a_person_and_the_outside_means_away():
    assert place() == ("unknown", None)
    assert place(seen("hall", 100)) == ("home", "hall")
    assert place(seen("hall", 100), seen("outside", 104)) == ("away", None)


def test_sitting_still_is_not_leaving_unless_asked_for():
    now = after(seen("den", 100))
    assert lapse(now, 1e9, SETTINGS) == now
    timed = PresenceSettings(away_after_hours=1)
    assert lapse(now, 3699, timed) == now
    assert (lapse(now, 9000, timed).state, lapse(now, 9000, timed).since) == ("away", 3700)


def test_two_weak_walks_move_a_person_only_if_they_agree_in_time():
    start = seen("den", 100)
    weak = [seen("hall", at, sure=False) for at in (200, 220, 900)]
    assert place(start, weak[0]) == ("home", "den")
    assert place(start, weak[0], weak[1]) == ("home", "hall")
    assert place(start, weak[0], weak[2]) == ("home", "den")
    assert place(start, weak[0], seen("den", 210), weak[1]) == ("home", "den")
    assert place(start, weak[0], seen("outside", 210, sure=False)) == ("home", "den")


def test_a_weak_walk_in_the_same_room_counts_as_seen():
    now = after(seen("den", 100), seen("den", 200, sure=False))
    assert (now.since, now.last_seen) == (100, 200)


def test_a_wearable_without_a_room_keeps_the_room_and_can_bring_somebody_home():
    assert place(seen("den", 100), seen(None, 200, worn=True)) == ("home", "den")
    assert place(seen("outside", 100), seen(None, 900, worn=True)) == ("home", None)


def test_the_walk_out_of_the_door_does_not_bring_its_wearer_back():
    down_the_street = [seen("den", at, worn=True, seconds=30) for at in (120, 150, 180)]
    assert place(seen("outside", 100), *down_the_street) == ("away", None)


def test_stopping_to_lock_the_door_does_not_bring_a_wearer_back():
    assert place(seen("outside", 100), seen(None, 130, worn=True, seconds=10)) == ("away", None)
    assert place(seen("outside", 100), seen("hall", 130)) == ("home", "hall")


def test_a_walk_that_is_delivered_late_moves_nobody():
    assert place(seen("hall", 200), seen("outside", 100)) == ("home", "hall")


def test_a_floor_that_reports_just_after_a_wearable_still_counts():
    walks = (seen("den", 50), seen(None, 110, worn=True, seconds=30), seen("outside", 105))
    assert place(*walks) == ("away", None)


sightings = st.builds(
    seen,
    st.sampled_from(["den", "hall", "outside", None]),
    st.floats(10, 2000),
    st.booleans(),
    st.booleans(),
)


@given(st.lists(sightings), sightings)
def test_one_weak_walk_moves_nobody(history, last):
    clear = [sighting._replace(sure=True) for sighting in history]
    assert place(*clear, last._replace(sure=False)) == place(*clear)


@given(st.lists(sightings), sightings)
def test_last_seen_never_runs_backwards_and_nobody_away_has_a_room(history, last):
    before, now = after(*history), after(*history, last)
    assert (now.last_seen or 0) >= (before.last_seen or 0)
    assert now.state == "home" or now.room is None
