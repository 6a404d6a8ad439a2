import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.samples import Samples
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import StrideFound, WalkEnded
from gaitid_models.floor.segmentation.segmenter import FloorSegmenter
from gaitid_models.recognition.open_walk import events_to_state
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.floor import (
    LAYOUT,
    Placement,
    overlay,
    simulate_pass,
    simulate_steps,
)
from tests.models.floor.scenes import ROOM, finals, held, line, moved, verdicts, walks

BOX = [(x, y) for x in range(40, 46) for y in range(13, 16)]


def lengths(samples, layout=LAYOUT):
    return [len(walk) for walk in walks(samples, layout)]


def contacts(samples):
    return {(round(t, 2), x, y) for t, (x, y, on) in zip(*astuple(samples), strict=True) if on}


def astuple(samples):
    return samples.time_s.tolist(), samples.values.astype(int).tolist()


def contacts_of(strides):
    return {
        (round(step.start_s + on_s, 2), x, y)
        for step in strides
        for (x, y), on_s in zip(
            step.data["cells"].tolist(), step.data["on_s"].tolist(), strict=True
        )
    }


@pytest.mark.parametrize("backward", [False, True])
@pytest.mark.parametrize("steps", range(1, 7))
def test_a_pass_is_one_walk_with_every_contact_and_its_direction(steps, backward):
    for person in range(6):
        samples = simulate_pass(person, seed=steps, steps=steps, backward=backward, layout=ROOM)
        *found, ended = segment(ROOM, [samples])
        direction = "backward" if backward else "forward"
        assert [type(event) for event in found] == [StrideFound] * steps
        assert contacts_of(event.stride for event in found) == contacts(samples)
        assert {event.direction for event in found} == {direction}
        assert ended == WalkEnded(0, direction, crowded=False)


def test_a_heel_that_lifts_before_its_forefoot_lands_is_the_same_step():
    samples = overlay([held([(10, 7)], 0.5, 0.7), held([(14, 7), (15, 8)], 0.8, 1.1)])
    [[step]] = walks(samples)
    assert (step.start_s, step.end_s, len(step.data["cells"])) == (0.5, 1.1, 3)


@pytest.mark.parametrize("first_m", [-0.2, -0.15, -0.1])
def test_feet_partly_off_either_end_are_left_out(first_m):
    step_m = (3.6 - 0.1 - first_m) / 5
    samples = simulate_steps(0, line(0, 6, x_m=first_m, step_m=step_m))
    [walk] = walks(samples)
    assert len(walk) == 4
    assert contacts_of(walk) < contacts(samples)


def test_feet_over_the_side_still_make_a_walk():
    assert lengths(simulate_steps(0, line(0, 5, y_m=0.08))) == [5]


def test_short_slow_steps_are_told_apart():
    assert lengths(simulate_steps(0, line(0, 8, step_m=0.38, step_s=0.9))) == [8]


def test_a_step_that_the_floor_missed_does_not_break_the_walk():
    steps = line(0, 5)
    assert lengths(simulate_steps(0, steps[:2] + steps[3:])) == [4]


@pytest.mark.parametrize("heading_deg", [30, 45, 90, 135, 200])
def test_a_room_can_be_crossed_any_way(heading_deg):
    angle = math.radians(heading_deg)
    steps = line(0, 5, 2.4 - 1.5 * math.cos(angle), 2.4 - 1.5 * math.sin(angle), angle)
    [decision] = finals(simulate_steps(0, steps, layout=ROOM), layout=ROOM)
    assert (decision.strides, decision.candidate) == (5, "p0")
    assert decision.score > 0
    assert decision.direction == {30: "forward", 45: "forward", 90: None}.get(
        heading_deg, "backward"
    )


def test_standing_is_no_step_and_parts_two_walks():
    feet = [
        Placement(1.55, 0.3 + side * 0.08, 0.0, side, 1.6 + side * 0.05, 9.0) for side in (1, -1)
    ]
    assert lengths(simulate_steps(0, feet)) == []
    steps = line(0, 2) + feet + line(0, 2, x_m=2.2, start_s=10.6)
    assert lengths(simulate_steps(0, steps)) == [2, 2]


def test_swaying_on_the_spot_is_no_step():
    foot = held([(x, y) for x in range(21, 26) for y in (7, 8)], 0.0, 20.0)
    sway = [
        held([(20 + 6 * (n % 2), 7)], 3 + 0.4 * n, 3.35 + 0.4 * n + 0.3 * (n % 2)) for n in range(2)
    ]
    assert lengths(overlay([foot, *sway])) == []


def test_turning_back_ends_one_walk_and_starts_another():
    there = line(0, 4)
    last = there[-1]
    pivot = Placement(last.x_m + 0.3, 0.3, math.pi / 2, 1, last.start_s + 0.6, 0.8)
    back = line(0, 4, x_m=last.x_m + 0.1, heading_rad=math.pi, start_s=pivot.start_s + 0.7)
    found = finals(simulate_steps(0, [*there, pivot, *back]))
    assert [(d.direction, d.strides, d.candidate) for d in found] == [
        ("forward", 4, "p0"),
        ("backward", 4, "p0"),
    ]


@pytest.mark.parametrize("on_s", [0.0, 1.0, 2.0])
@pytest.mark.parametrize("off_s", [None, 2.6, 30.0])
def test_an_object_beside_the_way_changes_nothing(on_s, off_s):
    samples = simulate_pass(1)
    assert finals(overlay([samples, held(BOX, on_s, off_s)])) == finals(samples)


def test_an_object_alone_is_never_a_walk():
    assert lengths(overlay([held(BOX, 0.0, 0.6), held(BOX, 2.0, 60.0), held(BOX, 70.0)])) == []


@pytest.mark.parametrize("since_s", [-60.0, 0.0, None])
def test_a_stuck_sensor_under_a_foot_costs_at_most_that_step(since_s):
    samples = simulate_pass(1, steps=5)
    third = walks(samples)[0][2]
    stuck = held([third.data["cells"][0]], third.start_s if since_s is None else since_s)
    [decision] = finals(overlay([samples, stuck]))
    assert decision.strides >= (4 if since_s is None else 5)
    assert decision.person == "p1"


def test_flickering_sensors_are_no_steps():
    random = np.random.default_rng(0)
    blips = [held([random.integers((96, 16))], t, t + 0.02) for t in random.uniform(0, 60, 300)]
    assert lengths(overlay(blips)) == []


@pytest.mark.parametrize(
    "second",
    [
        {"lane_m": 3.4},
        {"lane_m": 3.4, "backward": True},
        {"lane_m": 2.0, "start_s": 2.2},
    ],
    ids=["abreast", "passing", "following"],
)
def test_two_people_with_room_between_them_are_separated(second):
    people = [simulate_pass(0, lane_m=2.0, layout=ROOM), simulate_pass(1, layout=ROOM, **second)]
    alone = [decision for samples in people for decision in finals(samples, layout=ROOM)]
    together = finals(overlay(people), layout=ROOM)
    assert [d.candidate for d in alone] == ["p0", "p1"]
    assert sorted((d.candidate, d.outcome, d.score) for d in together) == [
        (d.candidate, d.outcome, d.score) for d in alone
    ]


def test_two_people_in_step_shoulder_to_shoulder_are_uncertain_and_not_enrolled():
    pace = {"step_m": 0.65, "step_s": 0.55}
    both = overlay(
        [simulate_steps(p, line(p, 5, y_m=y_m, **pace)) for p, y_m in ((0, 0.15), (1, 0.45))]
    )
    assert {v.decision.outcome for v in verdicts(both)} == {"uncertain"}
    assert lengths(both) == []


@given(
    later_s=st.integers(0, 200).map(lambda n: n / 100),
    apart=st.integers(0, 4),
    backward=st.booleans(),
    seed=st.integers(0, 5),
)
def test_a_name_never_rests_on_another_persons_steps(later_s, apart, backward, seed):
    people = {
        "p0": moved(simulate_pass(0, seed=seed), dy=-apart),
        "p1": moved(simulate_pass(1, seed=seed, backward=backward), dy=apart, later_s=later_s),
    }
    for verdict in verdicts(overlay(list(people.values()))):
        if name := verdict.decision.person:
            used = contacts_of(verdict.strides)
            assert len(used & contacts(people[name])) >= 0.9 * len(used)


def test_a_heartbeat_ends_the_walk_soon_after_its_last_step():
    samples, segmenter = simulate_pass(0, steps=4), FloorSegmenter(LAYOUT)
    events = segmenter.push(samples) + segmenter.advance(samples.time_s[-1] + 0.2)
    assert [type(event) for event in events] == [StrideFound] * 4
    assert segmenter.advance(samples.time_s[-1] + 1.05) == [WalkEnded(0, "forward")]


changes = st.tuples(
    st.sampled_from([0, 0, 0.01, 0.05, 0.15, 0.4, 2.0]),
    st.integers(-1, 40),
    st.integers(5, 9),
    st.integers(0, 1),
)


@settings(max_examples=40)
@given(noise=st.lists(changes, max_size=120), cuts=st.sets(st.integers(1, 300), max_size=40))
def test_events_depend_on_the_samples_alone(noise, cuts):
    rows = np.reshape(noise, (-1, 4))
    samples = Samples.join(
        [
            simulate_pass(0),
            simulate_pass(1, backward=True),
            Samples.of(rows[:, 0].cumsum(), rows[:, 1:]),
        ]
    )
    order = np.argsort(samples.time_s, kind="stable")
    samples = Samples(samples.time_s[order], samples.values[order])
    edges = [0, *sorted(cut for cut in cuts if cut < len(samples)), len(samples)]
    segmenter, events = FloorSegmenter(LAYOUT), []
    for start, end in zip(edges, edges[1:], strict=False):
        events += segmenter.advance(samples.time_s[start]) + segmenter.push(samples[start:end])
        saved, segmenter = pack(segmenter.snapshot()), FloorSegmenter(LAYOUT)
        segmenter.restore(unpack(saved))
    events += segmenter.finish()
    assert pack(events_to_state(events)) == pack(events_to_state(segment(LAYOUT, [samples])))


def test_a_floor_gone_mad_stays_small_and_recovers():
    random, segmenter = np.random.default_rng(0), FloorSegmenter(LAYOUT)
    noise = Samples.of(np.arange(20_000) / 2000, random.integers((96, 16, 2), size=(20_000, 3)))
    events = segmenter.push(noise)
    assert len(pack(segmenter.snapshot())) < 200_000
    cleared = Samples.of([10.0] * 1536, [(x, y, 0) for x in range(96) for y in range(16)])
    events += segmenter.push(cleared) + segmenter.advance(20.0)
    assert all(event.crowded for event in events)
    events = segmenter.push(simulate_pass(0, steps=4, start_s=20.0)) + segmenter.finish()
    assert [event.crowded for event in events] == [False] * 5
