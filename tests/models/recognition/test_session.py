"""How evidence carries on a worn sensor, on simulated people."""

import dataclasses
import functools

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import Stride, StrideFound, WalkEnded
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import Decider, recognize, segment
from gaitid_models.recognition.session import LAPSE_S
from gaitid_producers.simulators.acceleration import simulate_walk
from tests import simulated

INFO = StreamInfo("home", "phone", "one", ACCELERATION)
GALLERY = simulated.gallery(Kind.ACCELERATION)
RULE = GALLERY.thresholds.session
STRANGER = 7
PUT_DOWN = WalkEnded(put_down=True)


@functools.cache
def strides_of(person, seed):
    events = segment(ACCELERATION, [simulate_walk(person, 40, seed=seed)])
    return [event.stride for event in events if isinstance(event, StrideFound)]


def walk(person, at_s, strides=10, activity="walking", ends=True):
    chosen = strides_of(person, int(at_s) % 3)[:strides]
    shift = at_s - chosen[0].start_s
    moved = [Stride(s.start_s + shift, s.end_s + shift, s.data) for s in chosen]
    return [StrideFound(stride, activity=activity) for stride in moved] + [WalkEnded()] * ends


def walks(person, count):
    return [event for number in range(count) for event in walk(person, 20 * number)]


def finals(events, gallery=GALLERY, **settings):
    return [
        w for w in recognize(INFO, events, DecisionRule(gallery, **settings)) if w.decision.final
    ]


def strictness_for(score):
    """The strictness at which a name needs this score."""
    return (score - GALLERY.thresholds.accept) / GALLERY.thresholds.step


def test_walks_that_are_too_weak_alone_add_up_to_a_name_and_level_off():
    same = [event for number in range(40) for event in walk(0, 21 * number)]
    alone = finals(same)[0].decision.score
    found = [w.decision for w in finals(same, strictness=strictness_for(alone + RULE.gain / 2))]
    assert (found[0].person, found[0].basis) == (None, "walk")
    assert (found[-1].person, found[-1].basis) == ("p0", "wearing")
    assert found[0].confidence <= found[-1].confidence and found[-1].score < alone + RULE.gain


@pytest.mark.parametrize("taker", [1, STRANGER])
def test_a_hand_over_passes_no_name_on_even_early(taker):
    events = [*walks(0, 5), *walk(taker, 95), *walk(taker, 115)]
    later = [
        w for w in recognize(INFO, events, DecisionRule(GALLERY, owner="p0")) if w.decision.end > 95
    ]
    assert {w.decision.person for w in later} <= {None, f"p{taker}"}
    assert [w.decision.basis for w in later if w.decision.final] == ["walk", "wearing"]
    assert not any(w.decision.is_owner for w in later)


@pytest.mark.parametrize(
    ("between", "at_s", "basis"),
    [
        ([], 600, "wearing"),
        (walk(STRANGER, 50, activity="stairs"), 100, "wearing"),
        (walk(STRANGER, 50, strides=2), 100, "wearing"),
        (walk(STRANGER, 50), 100, "walk"),
        ([PUT_DOWN], 100, "walk"),
        ([], 40 + LAPSE_S, "walk"),
        ([], -100, "walk"),
    ],
    ids=["pause", "stairs", "odd steps", "another", "put down", "lapse", "clock set back"],
)
def test_what_ends_a_session(between, at_s, basis):
    assert finals([*walks(0, 2), *between, *walk(0, at_s)])[-1].decision.basis == basis


@pytest.mark.parametrize(("stood_still", "person"), [(False, "p0"), (True, None)])
def test_stairs_keep_the_name_only_if_the_wearer_walked_on(stood_still, person):
    level = walk(0, 0, strides=30, ends=stood_still)
    # Another's strides stand for a way of moving that matches nobody.
    stairs = walk(STRANGER, level[29].stride.end_s, activity="stairs")
    last = finals([*level, *stairs])[-1]
    assert (last.decision.person, last.decision.activity) == (person, "stairs")
    assert last.decision.outcome != "unknown" and last.verified is None


def test_the_owner_is_a_prior_and_no_verdict():
    alone = finals(walk(0, 0))[0].decision.score
    close, far = (strictness_for(alone + RULE.owner_gain * share) for share in (0.5, 1.5))
    owned = finals(walk(0, 0), strictness=close, owner="p0")[0].decision
    assert (owned.person, owned.basis, owned.is_owner, owned.score) == ("p0", "owner", True, alone)
    assert finals(walk(0, 0), strictness=close, owner="p1")[0].decision.person is None
    assert finals(walk(0, 0), strictness=far, owner="p0")[0].decision.person is None


def test_the_owner_changes_no_confidence():
    owned, unowned = (finals(walk(0, 0), owner=owner)[0] for owner in ("p0", None))
    assert owned.decision.confidence == unowned.decision.confidence


def test_only_a_walks_own_match_verifies_and_never_a_strangers():
    assert [w.verified for w in finals(walks(0, 3))] == ["p0"] * 3
    carried = finals(walks(STRANGER, 8), owner="p0")
    assert {(w.verified, w.decision.outcome) for w in carried} == {(None, "unknown")}


def test_learned_strides_name_but_never_verify():
    enrolled, learned = {"p0": [strides_of(0, 5)]}, {"p0": [strides_of(STRANGER, 5)]}
    misled = Gallery.build(Kind.ACCELERATION, None, enrolled, learned=learned)
    (found,) = finals(walk(STRANGER, 0), Gallery.from_bytes(misled.to_bytes()))
    assert (found.decision.person, found.verified) == ("p0", None)
    assert finals(walk(0, 0), misled)[0].verified == "p0"


def test_an_odd_walk_in_a_named_session_is_uncertain_until_it_goes_on():
    odd = [event for number in range(4) for event in walk(STRANGER, 100 + 20 * number)]
    found = [w.decision.outcome for w in finals([*walks(0, 2), *odd])]
    assert found[2:] == ["uncertain"] * 3 + ["unknown"]
    assert finals([*walks(0, 2), PUT_DOWN, *odd])[2].decision.outcome == "unknown"


@pytest.mark.parametrize(
    ("at_s", "strides", "outcome"), [(30, 6, "uncertain"), (30, 20, "unknown"), (900, 6, "unknown")]
)
def test_a_short_walk_among_chores_is_uncertain(at_s, strides, outcome):
    chore = [event._replace(tentative=True) for event in walk(STRANGER, 0, 4, ends=False)]
    (found,) = finals([*chore, WalkEnded(), *walk(STRANGER, at_s, strides)])
    assert found.decision.outcome == outcome


def test_a_session_has_one_id_until_another_takes_over():
    events = [*walks(0, 2), *walk(1, 60), *walk(1, 80), PUT_DOWN, *walk(1, 100)]
    a, b, c, d, e = (w.decision.session for w in finals(events))
    assert a == b != c == d != e


def test_scores_are_not_carried_to_whoever_has_that_place_in_another_gallery():
    decider = Decider(INFO)
    before, after = (simulated.gallery(Kind.ACCELERATION, people=ids) for ids in [(0, 2), (1, 0)])
    earlier = decider.decide(walks(0, 5), DecisionRule(before, version=1))[-1].decision
    later = [w.decision for w in decider.decide(walk(0, 100), DecisionRule(after, version=1))]
    assert {decision.person for decision in later} == {"p0"}
    assert (later[-1].basis, later[-1].session) == ("walk", earlier.session)


def test_scores_under_an_older_gallery_are_not_carried():
    decider = Decider(INFO)
    decider.decide(walks(0, 4), DecisionRule(GALLERY, version=1))
    others = simulated.gallery(Kind.ACCELERATION, people=(1, 2, 3))
    last = decider.decide(walk(0, 80), DecisionRule(others, version=2))[-1].decision
    assert (last.person, last.basis) == (None, "walk")


def test_a_floor_carries_nothing():
    layout = simulated.LAYOUTS[Kind.FLOOR]
    passes = simulated.one_after_another(simulated.walk(Kind.FLOOR, 0, n) for n in range(3))
    info, rule = (
        dataclasses.replace(INFO, layout=layout),
        DecisionRule(simulated.gallery(Kind.FLOOR)),
    )
    found = [w.decision for w in recognize(info, segment(layout, [passes]), rule)]
    assert [decision.basis for decision in found if decision.final] == ["walk"] * 3


@settings(max_examples=15)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0, 0, 1, STRANGER]),
            st.integers(1, 12),
            st.sampled_from(["walking", "walking", "stairs"]),
            st.sampled_from([[], [WalkEnded()], [PUT_DOWN]]),
        ),
        max_size=7,
    )
)
def test_a_restore_after_every_event_changes_no_decision(plan):
    events = [
        event
        for number, (person, strides, activity, end) in enumerate(plan)
        for event in [*walk(person, 20 * number, strides, activity, ends=False), *end]
    ]
    rule, decider, found = DecisionRule(GALLERY, owner="p0"), Decider(INFO), []
    for event in events:
        found += decider.decide([event], rule)
        saved, decider = pack(decider.snapshot()), Decider(INFO)
        decider.restore(unpack(saved))
    assert [w.decision for w in found] == [w.decision for w in recognize(INFO, events, rule)]


def test_the_state_stays_small_however_long_the_session():
    decider = Decider(INFO)
    decider.decide(walks(0, 30), DecisionRule(GALLERY))
    assert 1000 < len(pack(decider.snapshot())) < 2000
