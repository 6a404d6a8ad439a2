import dataclasses

import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import MAX_WALK_STRIDES, StrideFound, WalkEnded
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import Decider, recognize, segment, walks_to_enrol
from gaitid_producers.simulators.acceleration import simulate_walk
from tests import simulated

KIND = Kind.ACCELERATION
INFO = StreamInfo("home", "hip", "one", ACCELERATION)


def events_of(person):
    return list(segment(ACCELERATION, [simulated.walk(KIND, person)]))


def decide(events, gallery=None, info=INFO, **settings):
    rule = DecisionRule(gallery or simulated.gallery(KIND), **settings)
    return [verdict.decision for verdict in recognize(info, events, rule)]


def test_a_resident_gets_an_early_and_one_final_decision():
    early, *_, final = found = decide(events_of(1))
    assert [decision.final for decision in found].count(True) == 1
    assert (early.person, early.final, final.person, final.final) == ("p1", False, "p1", True)
    assert early.walk_id == final.walk_id and early.id != final.id
    assert early.strides < final.strides and early.start == final.start < early.end < final.end


def test_a_stranger_has_a_candidate_and_no_name():
    found = decide(events_of(7))
    assert found[-1].outcome == "unknown"
    assert all(decision.person is None and decision.candidate for decision in found)


def test_an_empty_gallery_knows_nobody_and_a_missing_one_rules_nobody_out():
    empty = Gallery.build(KIND, None, {})
    final = decide(events_of(0), empty)[-1]
    assert (final.outcome, final.candidate, final.score) == ("unknown", None, None)
    assert {d.outcome for d in decide(events_of(0), empty, version=None)} == {"uncertain"}


def test_one_resident_is_named_and_a_stranger_is_not():
    alone = simulated.gallery(KIND, people=(0,))
    assert decide(events_of(0), alone)[-1].person == "p0"
    assert decide(events_of(7), alone)[-1].person is None


def test_long_walking_is_cut_into_bounded_walks_and_loses_no_stride():
    events = list(segment(ACCELERATION, [simulate_walk(0, 100.0)]))
    finals = [decision for decision in decide(events) if decision.final]
    assert len({decision.walk_id for decision in finals}) == len(finals) >= 3
    assert max(decision.strides for decision in finals) == MAX_WALK_STRIDES
    assert sum(d.strides for d in finals) == sum(isinstance(e, StrideFound) for e in events)
    assert [len(walk) for walk in walks_to_enrol(events)] == [d.strides for d in finals]


def test_ids_come_from_the_input():
    ids = [decision.id for decision in decide(events_of(0))]
    assert [decision.id for decision in decide(events_of(0))] == ids
    other = decide(events_of(0), info=dataclasses.replace(INFO, stream="two"))
    assert not set(ids) & {decision.id for decision in other}


def test_a_crowded_walk_is_uncertain_and_never_enrolled():
    events = [*events_of(0)[:-1], WalkEnded(crowded=True)]
    assert decide(events)[-1].outcome == "uncertain"
    assert list(walks_to_enrol(events)) == []


def as_tentative(events):
    return [e._replace(tentative=True) if isinstance(e, StrideFound) else e for e in events]


def test_a_tentative_walk_gets_a_decision_only_if_it_is_like_a_residents():
    assert decide(as_tentative(events_of(1))) == decide(events_of(1))
    assert decide(as_tentative(events_of(7))) == []
    assert decide(as_tentative(events_of(1)), Gallery.build(KIND, None, {})) == []
    assert list(walks_to_enrol(as_tentative(events_of(7))))


def test_a_walk_stays_tentative_through_a_restore_until_a_stride_that_is_sure():
    events, rule = events_of(7), DecisionRule(simulated.gallery(KIND))
    first = Decider(INFO)
    assert first.decide(as_tentative(events[:4]), rule) == []
    for rest, outcomes in (([WalkEnded()], []), (events[4:], ["unknown"])):
        second = Decider(INFO)
        second.restore(unpack(pack(first.snapshot())))
        finals = [walk.decision for walk in second.decide(rest, rule) if walk.decision.final]
        assert [decision.outcome for decision in finals] == outcomes


def test_simultaneous_tracks_are_decided_apart():
    first, second = events_of(0), [event._replace(track=1) for event in events_of(1)]
    mixed = [e for n in range(40) for events in (first, second) for e in events[n : n + 1]]
    assert sorted(d.person for d in decide(mixed) if d.final) == ["p0", "p1"]


@pytest.mark.parametrize(("walker", "answer"), [(0, True), (1, False), (7, False)])
def test_a_sensor_with_an_owner_says_whether_it_is_them(walker, answer):
    final = decide(events_of(walker), owner="P0")[-1]
    assert (final.owner, final.is_owner) == ("P0", answer)


def test_an_owner_who_is_not_enrolled_gets_no_answer():
    assert decide(events_of(0), owner="nobody")[-1].is_owner is None


def test_only_a_walker_who_would_be_unknown_has_the_basis_incomplete():
    for person, outcome, basis in ((0, "identified", "walk"), (7, "uncertain", "incomplete")):
        final = decide(events_of(person), complete=False)[-1]
        assert (final.outcome, final.basis) == (outcome, basis)
    assert decide(events_of(7))[-1].basis == "walk"


def test_strictness_moves_the_bar_for_a_name():
    gallery = simulated.gallery(KIND)
    scores = [gallery.thresholds.accept + gallery.thresholds.step / 2, -99.0, -99.0]
    outcomes = [
        DecisionRule(gallery, strictness=s).apply(scores, 10, False).outcome for s in (0, 1)
    ]
    assert outcomes[0] == "identified" != outcomes[1]


def test_a_negative_example_vetoes_that_name_only_for_walks_like_it():
    people = {f"p{n}": simulated.enrolled_walks(KIND, n) for n in range(3)}
    mistaken = list(walks_to_enrol(events_of(0)))
    gallery = Gallery.build(KIND, None, people, {"p0": mistaken})
    assert decide(events_of(0), gallery)[-1].person is None
    assert decide(events_of(1), gallery) == decide(events_of(1))
    gallery = Gallery.build(KIND, None, people, {"p0": list(walks_to_enrol(events_of(7)))})
    assert decide(events_of(0), gallery)[-1].person == "p0"


def test_a_new_gallery_rescores_the_open_walk():
    events, decider = events_of(0), Decider(INFO)
    decider.decide(events[:4], DecisionRule(simulated.gallery(KIND)))
    without = simulated.gallery(KIND, people=(1, 2))
    final = decider.decide(events[4:], DecisionRule(without))[-1].decision
    assert final == decide(events, without)[-1] and final.person is None


def test_a_restored_decider_goes_on_the_same():
    events, rule = events_of(0), DecisionRule(simulated.gallery(KIND))
    for place in range(len(events)):
        before, after = Decider(INFO), Decider(INFO)
        found = before.decide(events[:place], rule)
        after.restore(unpack(pack(before.snapshot())))
        found += after.decide(events[place:], rule)
        assert [verdict.decision for verdict in found] == decide(events)


@pytest.mark.parametrize(
    ("spec", "words"),
    [
        ("fda", "choose from stride-match"),
        ("hypersphere:sphere=3", "no option 'sphere'"),
        ("hypersphere:spheres=many", "a whole number"),
    ],
)
def test_a_wrong_method_is_explained(spec, words):
    with pytest.raises(GaitidError, match=words):
        get_method(KIND, spec)


def test_packing_takes_numeric_arrays_and_nothing_that_could_run():
    array = np.arange(6, dtype=np.float32).reshape(2, 3).T
    assert np.array_equal(unpack(pack({"a": array}))["a"], array)
    with pytest.raises(TypeError):
        pack(np.array([object()]))
    with pytest.raises(ValueError):
        unpack(pack({"a": array})[:-3])
