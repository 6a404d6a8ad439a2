import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import WalkEnded
from gaitid_models.markers import FORWARD, LEFT, UP
from gaitid_models.markers.segmentation.segmenter import MarkerSegmenter
from gaitid_models.recognition.open_walk import events_to_state
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.markers import LAYOUT, simulate_walk
from tests.models.markers.helpers import (
    LEFT_LEG,
    NAMES,
    assert_same_strides,
    path,
    simulated,
    walk,
    walks,
)


def test_cycles_follow_one_another_from_heel_strike():
    strides = walk()
    assert len(strides) == 5
    assert [s.start_s for s in strides[1:]] == [s.end_s for s in strides[:-1]]
    for stride in strides:
        ahead = [(path(stride, s + "HEE") - path(stride, s + "ASI"))[:, FORWARD] for s in "LR"]
        assert min(reach.max() - reach[0] for reach in ahead) < 0.003


@pytest.mark.parametrize(
    "axes",
    [
        [[-1, 0, 0], [0, -1, 0], [0, 0, 1]],
        [[0, 1, 0], [0, 0, 1], [1, 0, 0]],
        [[0.6, 0.8, 0], [0.8, -0.6, 0], [0, 0, -1]],
        [[1, 0, 0], [0, 0, 1], [0, 1, 0]],
    ],
    ids=["back", "y up", "z down and askew", "left-handed"],
)
def test_the_labs_axes_do_not_matter(axes):
    time_s, positions = simulated()
    (found,) = walks(time_s + 1.7e9, positions @ np.array(axes).T)
    assert_same_strides(found, walk(), 0.001)


@pytest.mark.parametrize("keep", [NAMES, LEFT_LEG[:4]], ids=["body", "thigh"])
@pytest.mark.parametrize("turn", [1, -1])
def test_forward_is_found_on_a_treadmill(keep, turn):
    time_s, positions = simulated(treadmill=True)
    (found,) = walks(time_s, positions * [turn, turn, 1], keep)
    assert len(found) >= 4
    for stride in found:
        pelvis = (path(stride, "LASI") - path(stride, "LPSI")).mean(axis=0)
        assert pelvis[FORWARD] > 0.15 and pelvis[LEFT] > 0.05


def test_other_names_and_rates_give_the_same_cycles():
    labels = ["S:L_IAS", "S:L.PSIS", "S:left thigh", "S:L_FLE", "S:L.Shank", "S:L_FAL"]
    (renamed,) = walks(*simulated(), LEFT_LEG, labels)
    assert_same_strides(renamed, walk(keep=LEFT_LEG), 0)
    for rate_hz in (30, 480):
        found = walk(keep=LEFT_LEG, rate_hz=rate_hz)
        assert [s.end_s for s in found] == pytest.approx([s.end_s for s in renamed], abs=0.02)


@pytest.mark.parametrize("seed", range(6))
def test_a_cycle_and_a_fifth_is_enough_wherever_it_begins(seed):
    usual_s = np.mean([s.end_s - s.start_s for s in walk(seed=seed)])
    (stride,) = walk(seconds=1.2 * usual_s, keep=LEFT_LEG, seed=seed)
    assert stride.end_s - stride.start_s == pytest.approx(usual_s, abs=0.03)


@pytest.mark.parametrize("missing", [np.nan, 0.0, np.inf])
def test_short_gaps_are_filled(missing):
    time_s, positions = simulated()
    positions[250:260, NAMES.index("LKNE")] = positions[350:355] = missing
    assert_same_strides(walks(time_s, positions)[0], walk(), 0.012)


def test_a_long_gap_or_a_jump_costs_that_marker_in_that_cycle():
    whole = walk()
    time_s, positions = simulated()
    first, second = (round(100 * whole[at].start_s) + 30 for at in (1, 3))
    positions[first : first + 40, NAMES.index("LWRB")] = np.nan
    positions[second, NAMES.index("RSHO"), UP] += 0.5
    lost = [set(NAMES) - set(stride.data["markers"]) for stride in walks(time_s, positions)[0]]
    assert lost == [set(), {"LWRB"}, set(), {"RSHO"}, set()]


def test_no_cycle_spans_a_blackout():
    time_s, positions = simulated(seconds=8)
    positions[350:420] = np.nan
    before, after = walks(time_s, positions)
    assert before[-1].end_s <= 3.5 and after[0].start_s >= 4.2


def test_walking_there_and_back_goes_forward_both_ways():
    time_s, positions = simulated(seconds=12)
    positions[600:, :, :2] = 2 * positions[600, :, :2].mean(axis=0) - positions[600:, :, :2]
    strides = [stride for found in walks(time_s, positions) for stride in found]
    assert sum(s.start_s > 6 for s in strides) >= 3
    assert all(np.diff(path(s, "LASI")[:, FORWARD]).min() > 0 for s in strides)


def test_what_is_not_level_walking_gives_no_cycle():
    time_s, walking = simulated(treadmill=True)
    right = [name[0] == "R" for name in NAMES]
    one_leg = np.where(np.array(right)[:, None], walking[:1], walking)
    climbing = walking + np.multiply.outer(time_s, [0.5, 0, 0.3])[:, None]
    noise = np.random.default_rng(0).normal(0, 1, walking.shape)
    for positions in (walking[:1] + 0.002 * noise, noise, one_leg, climbing, 1000 * walking):
        assert walks(time_s, positions) == []
    assert walks(time_s, walking, ("LSHO", "LELB", "LWRB", "LHEE")) == []


def test_standing_ends_the_walk_and_memory_stays_bounded():
    walking = simulate_walk(0, 4)
    still = Samples.of(4 + np.arange(2000) / 100, np.tile(walking.values[-1], (2000, 1)))
    segmenter = MarkerSegmenter(LAYOUT)
    assert segmenter.push(Samples.join([walking, still]))[-1] == WalkEnded()
    assert len(segmenter.snapshot()["time_s"]) < 400


@settings(max_examples=40)
@given(st.integers(0, 2**32 - 1), st.booleans())
def test_spoiled_samples_give_the_same_events_however_they_are_framed(seed, skeleton):
    rng, layout = np.random.default_rng(seed), LAYOUT
    time_s, positions = simulated(seconds=5)
    if skeleton:
        joints = tuple(name.replace("ASI", "HIP").replace("PSI", "X") for name in NAMES)
        layout = Layout(LAYOUT.kind, joints)
        positions += rng.normal(0, 0.01, positions.shape)
        positions[rng.integers(500) :] += 1
    for at in rng.integers(0, 500, 12):
        markers = rng.random(len(NAMES)) < rng.choice([0.1, 1.0], p=[0.9, 0.1])
        positions[at : at + rng.integers(60), markers] = rng.choice([np.nan, np.inf, 0, 1e30])
    time_s[rng.integers(500)] = np.nan
    time_s[rng.integers(500) :] += rng.choice([-3, -0.01, 0.3, 2])
    samples = Samples.of(time_s, positions.reshape(500, -1))
    segmenter, events = MarkerSegmenter(layout), []
    cuts = [0, *sorted(rng.integers(0, 500, 25)), 500]
    for start, end in zip(cuts, cuts[1:], strict=False):
        events += segmenter.advance(np.nanmin(np.append(time_s[start:], np.inf)))
        events += segmenter.push(samples[start:end])
        state, segmenter = unpack(pack(segmenter.snapshot())), MarkerSegmenter(layout)
        segmenter.restore(state)
    events += segmenter.finish()
    assert pack(events_to_state(events)) == pack(events_to_state(segment(layout, [samples])))
