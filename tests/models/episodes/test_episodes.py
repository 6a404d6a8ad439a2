"""Grouping walks, and when an episode is a stranger's. A letter stands for a walk of 30 strides."""

import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st
from msgspec.structs import replace

from gaitid_models.core.kinds import Kind
from gaitid_models.episodes.grouping import FIXED_PAUSE_S, MAX_WALKS, WORN_PAUSE_S, group
from gaitid_models.episodes.strangers import alerting_walks
from gaitid_models.episodes.walks import EpisodeWalk

LETTERS = {
    "A": {"outcome": "identified", "candidate": "ada", "score": 1.5},
    "a": {"outcome": "identified", "candidate": "ada", "score": 0.95, "by_owner": True},
    "B": {"outcome": "identified", "candidate": "ben", "score": 1.5},
    "?": {"outcome": "uncertain", "candidate": "ada", "score": 0.9},
    "U": {"outcome": "unknown", "candidate": "ada", "score": 0.3},
    "u": {"outcome": "unknown", "candidate": "ada", "score": 0.3, "strides": 6},
    "o": {"outcome": "uncertain", "candidate": "ada", "score": 0.3},
    "S": {"outcome": "uncertain", "candidate": "ada", "score": 0.3, "activity": "stairs"},
    "R": {"outcome": "uncertain", "candidate": "ada", "score": 0.3, "activity": "running"},
}


def walks(text, sensor="phone", start_s=0.0, **changes):
    """`|` begins a new wear session, and `_` is a pause that ends any episode."""
    found, session = [], 0
    for index, letter in enumerate(text):
        session += letter == "|"
        start_s += WORN_PAUSE_S + 1 if letter == "_" else 0.0
        if letter in LETTERS:
            place = {"sensor": sensor, "start_s": start_s, "end_s": start_s + 30, "strides": 30}
            fields = {"session": f"{sensor}{session}", **place, **LETTERS[letter], **changes}
            found.append(EpisodeWalk(walk_id=f"{letter}{sensor}{index}", **fields))
            start_s += 30
    return found


def passes(text, sensor="door", start_s=0.0):
    return walks(text, sensor, start_s, kind=Kind.FLOOR, session=None, strides=4)


def letters(*lanes):
    ordered = sorted(itertools.chain(*lanes), key=lambda walk: walk.end_s)
    return " ".join("".join(walk.walk_id[0] for walk in episode) for episode in group(ordered))


@pytest.mark.parametrize(
    ("seen", "episodes"),
    [
        ("AA??SSRA", "AA??SSRA"),
        ("AA_AA", "AA AA"),
        ("AA|AA", "AAAA"),
        ("AA|?|AA", "AA?AA"),
        ("AA|BB", "AA BB"),
        ("AABB", "AA BB"),
        ("AA|?UU|AA", "AA ?UU AA"),
        ("AAUUU", "AA UUU"),
        ("UU|??|U", "UU??U"),
        ("UU|a|UU", "UUaUU"),
        ("AA|???", "AA ???"),
        ("???|AA", "??? AA"),
        ("AA|aaa", "AA aaa"),
        ("AA|SS", "AASS"),
        ("AA|SSSSSS", "AA SSSSSS"),
    ],
)
def test_a_wearables_episode_ends_at_a_long_pause_or_where_somebody_else_may_take_over(
    seen, episodes
):
    assert letters(walks(seen)) == episodes


def test_walks_of_an_older_worker_are_grouped_by_their_outcomes():
    assert letters(walks("AA?AUUU?U???AA", session=None)) == "AA?A UUU?U??? AA"


def test_passes_are_one_episode_while_their_outcome_is_the_same_on_any_fixed_sensor():
    assert letters(passes("UAUBA"), passes("U", "hall", 100.0)) == "UUU AA B"
    assert letters(passes("U"), passes("U", "hall", FIXED_PAUSE_S + 31)) == "U U"


def test_a_joined_pass_belongs_to_the_wearers_episode_but_ties_no_two_residents():
    adas, bens, (door,) = walks("AAA"), walks("BB", "watch"), passes("A", start_s=40.0)
    door = replace(door, joined=(adas[1].walk_id, bens[1].walk_id))
    assert letters(adas, bens, [door]) == "AAAA BB"


def test_a_recording_that_is_played_again_is_another_episode():
    twice = walks("AA", recording="a.csv") + walks("|AA", recording="a.csv")
    assert list(map(len, group(twice))) == [2, 2]


def test_an_endless_walk_is_cut():
    assert list(map(len, group(walks("A" * (MAX_WALKS + 1))))) == [MAX_WALKS, 1]


@given(st.text([*LETTERS, "|", "_"], max_size=30), st.text("AB?U_", max_size=8))
def test_each_walk_is_in_one_episode_and_none_holds_two_names(worn, fixed):
    given_walks = sorted(walks(worn) + passes(fixed), key=lambda walk: walk.end_s)
    episodes = group(given_walks)
    assert sorted(w.walk_id for e in episodes for w in e) == sorted(w.walk_id for w in given_walks)
    assert all(len({walk.person for walk in episode} - {None}) <= 1 for episode in episodes)


@pytest.mark.parametrize(
    ("seen", "alerts"),
    [
        ("UUUU", True),
        ("SSSSSS", True),
        ("U", True),
        ("u", False),
        ("AA|o|AA", False),
        ("uAuAuAuA", False),
        ("????????", False),
        ("RRRRRRRR", False),
    ],
)
def test_evidence_against_the_wearer_adds_up_to_an_alert(seen, alerts):
    assert any(alerting_walks(walks(seen))) == alerts


def test_one_unknown_pass_is_enough_and_a_wearable_that_knows_nobody_says_nothing():
    assert next(alerting_walks(passes("?UU"))).walk_id == "Udoor1"
    assert not any(alerting_walks(walks("UUUU", candidate=None, score=None)))
    assert any(alerting_walks(walks("UUUU", method="of-a-newer-worker")))
