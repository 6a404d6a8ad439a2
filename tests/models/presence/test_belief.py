import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.presence.belief import (
    LOST_S,
    NIGHT_S,
    Belief,
    Surroundings,
    follow,
    lapse,
    was_elsewhere,
)
from gaitid_models.presence.cues import ByHand, Reach, SeenWalk, Tracked

DOOR, NO_DOOR = Surroundings(door=True), Surroundings()
T = 10_000.0
NEAREST = {"outcome": "uncertain", "confidence": 0.1, "sure": False}
NEAREST_ADA = NEAREST | {"candidate": "ada"}


def floor(room, at, seconds=3, **changes):
    named = {"outcome": "identified", "candidate": "ben", "sure": True, "sensor": "floor"}
    return SeenWalk(T + at, T + at - seconds, room=room, **named | changes)


def out(at, **changes):
    return floor("outside", at, sensor="door", **changes)


def back(at, **changes):
    return floor("hall", at, sensor="door", entering=True, **changes)


def phone(at, seconds=10, room=None, **changes):
    return floor(room, at, seconds, **{"sensor": "phone", "worn": True, "owner": "ben"} | changes)


def silent(at):
    return Reach(T + at, "phone", False)


def reports(at):
    return Reach(T + at, "phone", True)


def after(*cues, around=DOOR):
    return follow(Belief(), "ben", cues, around)


def place(*cues, around=DOOR):
    belief = after(*cues, around=around)
    return belief.state, belief.room


def test_a_clear_walk_places_a_person_and_the_outside_means_away():
    assert (place(), after().doubt) == (("unknown", None), None)
    assert place(back(100)) == ("home", "hall")
    left = after(back(100), out(104))
    assert (left.state, left.room, left.doubt, left.sensor) == ("away", None, None, "door")


@pytest.mark.parametrize("door", [NEAREST, NEAREST_ADA, {"outcome": "unknown", "sure": False}])
@pytest.mark.parametrize("phone_ends", [498, 520])
def test_an_unnamed_exit_is_his_whose_phone_names_him_just_then(door, phone_ends):
    assert place(back(0), out(500, **door), phone(phone_ends, 25)) == ("away", None)
    assert place(back(0), out(500, **door)) == ("home", "hall")


def test_an_exit_that_names_somebody_else_is_not_his_though_he_walks():
    assert place(back(0), out(500, candidate="ada"), phone(505)) == ("home", "hall")


def test_a_weak_exit_needs_no_second_walk_and_shows_its_doubt():
    left = after(back(0), out(500, sure=False))
    assert (left.state, left.doubt) == ("away", "The walk at door was not clearly theirs.")


def test_a_phone_that_falls_silent_settles_a_doubtful_exit():
    tentative = (phone(0), out(500, **NEAREST))
    assert "may have been them" in after(*tentative).doubt
    assert place(*tentative, silent(530)) == ("away", None)


@pytest.mark.parametrize("door", [NEAREST, NEAREST_ADA])
def test_coming_back_within_five_minutes_unnamed_at_the_door_but_named_by_the_phone(door):
    errand = (back(0), out(500), phone(510), back(620, **door), phone(630, 20))
    assert (place(*errand), after(*errand).doubt) == (("home", "hall"), None)


@pytest.mark.parametrize("nearest", ["ben", "ada", None])
def test_an_owner_who_is_uncertain_on_their_own_phone_is_probably_home(nearest):
    walk = NEAREST | {"candidate": nearest}
    belief = after(phone(100, 24, **walk))
    assert (belief.state, belief.last_seen) == ("home", T + 100)
    assert "has not recognised them" in belief.doubt
    assert after(phone(100, 24, **walk, owner=None)) == Belief()


def test_a_phone_carried_out_of_reach_has_left_and_brings_its_wearer_back():
    gone = after(phone(100), silent(110), around=NO_DOOR)
    assert (gone.state, gone.since) == ("away", T + 110)
    assert gone.doubt == "phone stopped reporting just after a walk."
    assert place(phone(100), silent(110), reports(9000), around=NO_DOOR) == ("home", None)


@pytest.mark.parametrize("around", [DOOR, NO_DOOR])
def test_sitting_still_is_not_leaving(around):
    belief = after(phone(100), around=around)
    assert lapse(belief, 1e9, around) == belief and belief.doubt is None


def test_a_phone_that_dies_on_the_table_leaves_doubt_and_then_no_claim_unless_a_door_is_watched():
    dead = after(phone(100), silent(5000), around=NO_DOOR)
    assert (dead.state, dead.doubt) == ("home", "phone has stopped reporting.")
    later = lapse(dead, T + 5000 + LOST_S, NO_DOOR)
    assert (later.state, later.confidence, later.doubt) == ("unknown", None, dead.doubt)
    assert lapse(after(phone(100), silent(5000)), 1e9, DOOR).state == "home"


def test_a_phone_left_at_home_or_handed_over_says_nothing_of_its_owner():
    assert place(phone(0), out(500), silent(5000), reports(6000)) == ("away", None)
    fused_llr = (phone(0), phone(500, candidate="ada"), silent(510))
    assert place(*fused_llr, around=NO_DOOR) == ("home", None)


def test_away_after_hours():
    timed = Surroundings(away_after_s=3600)
    belief = after(floor("den", 100), around=timed)
    assert lapse(belief, T + 3699, timed) == belief
    gone = lapse(belief, T + 9000, timed)
    assert (gone.state, gone.room, gone.since) == ("away", None, T + 3700)
    assert place(floor("den", 100), floor("den", 9000, sure=False), around=timed) == ("home", "den")


def test_what_is_set_by_hand_holds_until_the_next_clear_cue():
    said = (phone(0), ByHand(T + 5, "ben", False), phone(30), ByHand(T + 40, "ada", True))
    assert (after(*said).state, after(*said).by_hand, after(*said).doubt) == ("away", True, None)
    assert (place(*said, back(900)), after(*said, back(900)).by_hand) == (("home", "hall"), False)
    home = after(phone(0), silent(10), ByHand(T + 500, "ben", True), around=NO_DOOR)
    assert lapse(home, 1e9, NO_DOOR).state == "home"


def test_two_weak_walks_change_the_room_only_if_they_agree_in_time():
    start = floor("den", 100)
    weak = [floor("hall", at, sure=False) for at in (200, 220, 900)]
    assert place(start, weak[0]) == ("home", "den")
    assert place(start, weak[0], weak[1]) == ("home", "hall")
    assert place(start, weak[0], weak[2]) == ("home", "den")
    assert place(start, weak[0], floor("den", 210), weak[1]) == ("home", "den")
    seen = after(start, floor("den", 200, sure=False))
    assert (seen.since, seen.last_seen) == (T + 100, T + 200)


def test_a_wearable_without_a_room_keeps_the_room_and_can_bring_somebody_home():
    assert place(floor("den", 100), phone(200)) == ("home", "den")
    assert place(out(100), phone(900)) == ("home", None)


def test_the_walk_out_of_the_door_does_not_bring_its_wearer_back():
    down_the_street = [phone(at, 30, "den") for at in range(120, 600, 30)]
    assert place(out(100), *down_the_street) == ("away", None)
    assert place(out(100), phone(130)) == ("away", None)
    assert place(out(100), floor("hall", 130)) == ("home", "hall")


UNNAMED = NEAREST | {"candidate": None}
GONE = (phone(0), out(500, **UNNAMED), phone(505), silent(520))


@pytest.mark.parametrize(
    ("before", "entering", "elsewhere"),
    [
        ((), True, False),
        (GONE, True, True),
        (GONE, False, True),
        ((*GONE, reports(9020)), True, False),
        ((phone(0), out(500), silent(5000)), True, False),
        ((phone(0),), True, True),
        ((phone(0),), False, False),
        ((phone(0), out(500, **UNNAMED)), True, False),
        ((phone(0), phone(9005)), True, False),
    ],
)
def test_an_unnamed_walk_is_not_his_who_is_known_to_be_elsewhere(before, entering, elsewhere):
    walk = floor("hall", 9000, entering=entering, **UNNAMED)
    assert was_elsewhere(after(*before, walk), walk.began, entering) == elsewhere


times = st.integers(0, 20_000)
doubts = st.sampled_from(
    [{}, {"sure": False}, NEAREST, NEAREST | {"confidence": 1.0}, {"outcome": "unknown"}]
)
walks = st.builds(
    lambda make, at, doubt: make(at, **doubt), st.sampled_from([out, back, phone]), times, doubts
)
cues = walks | st.builds(silent, times) | st.builds(reports, times)
homes = st.sampled_from([DOOR, NO_DOOR, Surroundings(away_after_s=1000)])


@given(st.lists(cues, unique_by=lambda cue: cue.at), homes)
def test_the_order_of_delivery_is_nothing_and_only_somebody_at_home_has_a_room(seen, around):
    belief = after(*seen, around=around)
    assert after(*random.Random(0).sample(seen, len(seen)), around=around) == belief
    assert belief.state == "home" or belief.room is None
    assert belief.state == "unknown" or belief.confidence >= 0.95 or belief.doubt


@given(st.lists(times), st.floats(0, 1))
def test_walks_without_a_name_bring_nobody_home(seen, confidence):
    unnamed = [back(at + 1, **NEAREST | {"confidence": confidence}) for at in seen]
    assert after(*unnamed).state == "unknown" and after(out(0), *unnamed).state != "home"


STRANGERS = {"outcome": "unknown", "sure": False}
PROBABLY = {"by_owner": True, "sure": False}


def gps(at, home, source="gps"):
    return Tracked(T + at, "ben", home, source)


def test_a_phone_that_was_put_down_before_its_silence_leaves_him_home_for_the_night():
    assert place(phone(0), silent(20), around=NO_DOOR) == ("away", None)
    asleep = after(phone(0), Reach(T + 20, "phone", False, resting=True), around=NO_DOOR)
    assert "was put down" in asleep.doubt
    states = [lapse(asleep, T + at, NO_DOOR).state for at in (NIGHT_S, NIGHT_S + 60)]
    assert states == ["home", "unknown"]


@pytest.mark.parametrize("last", [STRANGERS, NEAREST, PROBABLY, {"ruled_out": ("ben",)}])
def test_a_stranger_who_leaves_with_his_phone_does_not_take_him_along(last):
    lent = [phone(0), phone(100, **STRANGERS), phone(130, **last)]
    assert place(*lent, silent(140), around=NO_DOOR) == ("home", None)
    assert place(*lent, phone(160), silent(170), around=NO_DOOR) == ("away", None)


@pytest.mark.parametrize("home", [True, False])
@pytest.mark.parametrize("weak", [PROBABLY, NEAREST])
def test_only_a_name_from_his_gait_overrides_what_was_set_by_hand(home, weak):
    by_hand = ByHand(T, "ben", home)
    walks = [phone(at, **weak) for at in range(1000, 1300, 30)]
    belief = after(by_hand, *walks, silent(1300), around=NO_DOOR)
    assert (belief.state, belief.by_hand) == ("home" if home else "away", True)
    assert place(by_hand, phone(1000), around=NO_DOOR) == ("home", None)


@pytest.mark.parametrize(
    ("cues", "state", "by_tracker"),
    [
        ([gps(0, True)], "home", True),
        ([gps(0, True), phone(50)], "home", False),
        ([gps(0, True), phone(50), silent(60), gps(9000, True)], "home", True),
        ([gps(0, True), gps(1, False, "wifi")], "home", True),
        ([gps(0, True), gps(1, None)], "unknown", False),
        ([phone(0), gps(500, False)], "away", True),
        ([phone(0), gps(30, False), phone(900), phone(2000)], "away", True),
        ([phone(0), gps(30, False), silent(40), reports(5000), phone(5030)], "home", False),
        ([phone(0), gps(600, False), phone(2000)], "home", False),
        ([phone(0), gps(30, False), Reach(T + 900, "phone", False, True)], "away", True),
        ([gps(0, False), phone(900)], "home", False),
        ([gps(0, True), ByHand(T + 5, "ben", False), gps(10, True)], "away", False),
    ],
)
def test_outside_trackers_say_what_walks_cannot(cues, state, by_tracker):
    belief = lapse(after(*cues, around=NO_DOOR), T + 2 * LOST_S, NO_DOOR)
    assert (belief.state, belief.by_tracker) == (state, by_tracker)
