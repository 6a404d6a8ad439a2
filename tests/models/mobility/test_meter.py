import msgspec
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import StrideFound
from gaitid_models.mobility.bout import read_bout
from gaitid_models.mobility.gait import overall
from gaitid_models.mobility.meter import MAX_BOUT_STEPS, MobilityMeter, measure
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators.acceleration import simulate_walk
from tests import simulated

WORN = StreamInfo("home", "s", "r", ACCELERATION)


def gait(samples, info=WORN):
    return overall(bout.gait for bout in measure(info, [samples]))


def with_rest(walk, rest_s=15):
    """The walk, a rest without a gap, and the walk again."""
    rest = Samples.of(
        np.arange(0, rest_s, 0.02), np.tile(walk.values.mean(axis=0), (rest_s * 50, 1))
    )
    return simulated.one_after_another([walk, rest, walk], pause_s=0.02)


@pytest.mark.parametrize("kind", Kind)
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000))
def test_framing_and_restoring_change_no_bout(kind, seed):
    info, walk = StreamInfo("home", "s", "r", simulated.LAYOUTS[kind]), simulated.walk(kind, 0)
    samples = with_rest(walk) if kind.spec.worn else simulated.one_after_another([walk, walk])
    places = np.random.default_rng(seed).integers(1, len(samples), 25).tolist()
    segmenter, meter, bouts = new_segmenter(info.layout), MobilityMeter(info), []
    for piece in simulated.cut(samples, places):
        bouts += meter.push(piece, segmenter.push(piece))
        state, meter = pack(meter.snapshot()), MobilityMeter(info)
        meter.restore(unpack(state))
    bouts += meter.finish(segmenter.finish())
    assert bouts == measure(info, [samples]) and len({bout.id for bout in bouts}) == 2
    assert [read_bout(msgspec.json.encode(bout)) for bout in bouts] == bouts


@settings(max_examples=20)
@given(st.integers(0, 10_000))
def test_no_sample_raises_or_makes_an_unreadable_bout(seed):
    chance, walk = np.random.default_rng(seed), simulate_walk(0, 20.0)
    time_s, values = walk.time_s.copy(), walk.values.copy()
    for damaged in (time_s, values):
        rows = chance.integers(len(walk), size=4)
        damaged[rows] = chance.choice([np.nan, np.inf, -1e30, 0, 3.0, 1e18])
    bouts = measure(WORN, [Samples(time_s, values)])
    assert [read_bout(msgspec.json.encode(bout)) for bout in bouts] == bouts != []


def test_long_walking_comes_in_pieces_that_lose_no_step():
    bouts = measure(WORN, [simulate_walk(0, 120.0)])
    assert [bout.steps for bout in bouts[:-1]] == [MAX_BOUT_STEPS] * (len(bouts) - 1) != []
    step_s = 60 / bouts[0].cadence_spm
    for first, later in zip(bouts, bouts[1:], strict=False):
        assert later.start - first.end == pytest.approx(step_s, rel=0.2)


def test_the_count_hardly_depends_on_orientation_rate_or_gravity():
    walk = simulate_walk(1, 60.0)
    expected = gait(walk)
    turned = Rotation.from_rotvec([1.0, -2.0, 0.5]).apply(walk.values)
    for other in (
        Samples.of(walk.time_s, turned),
        Samples.of(walk.time_s[::8], walk.values[::8]),
        Samples.of(walk.time_s, walk.values - walk.values.mean(axis=0)),
    ):
        assert gait(other).steps == pytest.approx(expected.steps, rel=0.04)
        assert gait(other).cadence_spm == pytest.approx(expected.cadence_spm, abs=3)
    assert expected.speed_mps is None and expected.stride_length_m is None


@pytest.mark.parametrize("person", [1, 3, 6])
def test_steady_strides_overrule_a_counter_that_follows_the_wrong_beat(person):
    walk = simulate_walk(person, 30.0)
    found = [e.stride for e in segment(ACCELERATION, [walk]) if isinstance(e, StrideFound)]
    cadence_spm = 120 / np.mean([stride.end_s - stride.start_s for stride in found])
    assert gait(walk).cadence_spm == pytest.approx(cadence_spm, abs=3)


def test_a_treadmill_gives_no_speed():
    layout, walk = simulated.LAYOUTS[Kind.MARKERS], simulated.walk(Kind.MARKERS, 0)
    info, points = StreamInfo("home", "s", "r", layout), walk.values.reshape(len(walk), -1, 3)
    travel = np.outer(np.linspace(0, 1, len(walk)), (points[-1] - points[0]).mean(axis=0))
    on_belt = gait(Samples.of(walk.time_s, (points - travel[:, None]).reshape(len(walk), -1)), info)
    assert on_belt.steps > 0 and on_belt.speed_mps is None
    speed_mps = np.linalg.norm(travel[-1]) / np.ptp(walk.time_s)
    assert gait(walk, info).speed_mps == pytest.approx(speed_mps, rel=0.05)


@pytest.mark.parametrize(
    "change", [{"steps": 0}, {"schema": 2}, {"kind": "radar"}, {"end": -5}, {"type": "other"}]
)
def test_a_record_that_is_no_bout_is_refused(change):
    event = msgspec.to_builtins(measure(WORN, [simulate_walk(0, 10.0)])[0])
    with pytest.raises(ValueError, match="not a bout"):
        read_bout(msgspec.json.encode(event | change))
