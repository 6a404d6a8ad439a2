import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitid_models.acceleration.segmentation.activity import stride_features
from gaitid_models.acceleration.segmentation.segmenter import AccelerationSegmenter
from gaitid_models.core.decision import RUNNING, STAIRS, WALKING
from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import Stride, StrideFound, WalkEnded
from gaitid_models.evaluation.household import pool
from gaitid_models.evaluation.runs import run_trials
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.accuracy import dataset
from tests.shared import shared_data

LOCOMOTION = ("walking", "stairs", "jogging")


def found(events):
    return [event for event in events if isinstance(event, StrideFound)]


def in_turn(name, *files):
    """Real recordings, one after the other without a pause."""
    pieces, start_s = [], 0.0
    for file in files:
        rows = np.loadtxt(shared_data(name, file), delimiter=",", skiprows=1)[:1500]
        pieces.append(Samples.of(rows[:, 0] - rows[0, 0] + start_s, rows[:, 1:]))
        start_s = pieces[-1].time_s[-1] + 0.02
    return pieces


@pytest.mark.parametrize("rate_hz", [20, 100])
def test_simulated_people_walk_from_their_first_stride(rate_hz):
    for person in range(60):
        events = found(segment(ACCELERATION, [simulate_walk(person, 10, rate_hz=rate_hz)]))
        assert len(events) >= 5
        assert {event.activity for event in events} == {WALKING}


@pytest.mark.parametrize("name", ["wrist", "pocket-chores"])
def test_real_chores_give_no_decision(name):
    chores = [trial for trial in dataset(name).trials if trial.activity not in LOCOMOTION]
    runs = run_trials(dataset(name), dataset(name).people[:5], chores)
    assert np.mean([bool(run.verdicts) for run in runs]) <= 0.03


@pytest.mark.parametrize("name", ["pocket", "waist-pace", "wrist", "pocket-chores"])
def test_residents_on_real_stairs_or_running_are_seldom_unknown(name):
    household = dataset(name).people[:8]
    for activity in LOCOMOTION[1:]:
        own = [t for t in dataset(name).trials if t.activity == activity and t.person in household]
        counts = pool(run_trials(dataset(name), household, own), 8).other[activity]
        assert counts.unknown <= 0.15 * counts.residents
        assert not counts.misnamed_early


def test_brushing_teeth_is_not_even_tentative_and_so_enrols_nobody():
    assert not any(trial.walks for trial in dataset("wrist").trials if trial.activity == "teeth")


@pytest.mark.parametrize("name", ["pocket", "waist-pace", "wrist", "pocket-chores"])
def test_real_walking_stairs_and_running_are_told_apart(name):
    for activity, expected, least in zip(
        LOCOMOTION, (WALKING, STAIRS, RUNNING), (0.95, 0.8, 0.9), strict=True
    ):
        trials = [found(t.events) for t in dataset(name).trials if t.activity == activity]
        assert np.mean([bool(e) and e[-1].activity == expected for e in trials]) >= least


def test_level_walking_shows_soon_after_stairs():
    stairs, level = in_turn("pocket", "p01/ups_12.csv", "p01/wlk_15.csv")
    events = found(segment(ACCELERATION, [stairs, level]))
    after = [event.activity for event in events if event.stride.start_s > level.time_s[0]]
    assert events[-len(after) - 2].activity == STAIRS
    assert set(after[10:]) == {WALKING}


def test_a_chore_ends_the_walk_before_it_however_the_stream_is_restored():
    pieces = in_turn("wrist", "p01/probe_1.csv", "p01/dribbling.csv", "p01/probe_2.csv")
    events = list(segment(ACCELERATION, pieces))
    assert events.count(WalkEnded()) == 2
    from_s, to_s = pieces[1].time_s[[60, -60]]
    assert not [e for e in found(events) if from_s < e.stride.start_s < to_s]

    segmenter, restored = AccelerationSegmenter(), []
    for frame in (piece[at : at + 9] for piece in pieces for at in range(0, len(piece), 9)):
        state, segmenter = unpack(pack(segmenter.snapshot())), AccelerationSegmenter()
        segmenter.restore(state)
        restored += segmenter.push(frame)
    told = [[(e.stride.start_s, *e[1:]) for e in found(x)] for x in (events, restored)]
    assert told[1] + told[0][len(told[1]) :] == told[0] and len(told[0]) - len(told[1]) <= 1


@pytest.mark.parametrize("gravity", [0, 1])
def test_the_features_ignore_a_twist_and_a_mirror(gravity):
    acc = found(segment(ACCELERATION, [simulate_walk(3, 10)]))[2].stride.data["acc_mps2"]
    acc = acc - (1 - gravity) * acc.mean(axis=0)
    turned = -Rotation.random(random_state=0).apply(acc)
    one, other = (stride_features(Stride(0, 1, {"acc_mps2": a}))[0] for a in (acc, turned))
    assert other == pytest.approx(one, abs=1e-3)
