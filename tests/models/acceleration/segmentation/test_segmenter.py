import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.segmentation.segmenter import AccelerationSegmenter
from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import StrideFound, WalkEnded
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.files.manifest import read_manifest
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk
from tests.accuracy import dataset
from tests.shared import shared_data

WALK = simulate_walk(3, 14)
TIME_S = np.arange(1500) / 100


def walks(time_s, values):
    return list(walks_to_enrol(segment(ACCELERATION, [Samples.of(time_s, values)])))


def durations(time_s, values):
    return np.array([s.end_s - s.start_s for walk in walks(time_s, values) for s in walk])


def assert_same_gait(time_s, values, lost=1):
    found, expected = durations(time_s, values), durations(WALK.time_s, WALK.values)
    assert len(expected) - lost <= len(found) <= len(expected) + 1
    assert np.median(found) == pytest.approx(np.median(expected), abs=0.025)


def as_bytes(events):
    return pack(
        [
            (e.stride.start_s, e.stride.end_s, e.stride.data) if isinstance(e, StrideFound) else 0
            for e in events
        ]
    )


def noisy(*axes):
    values = np.column_stack(axes) + [0, 9.81, 0]
    return values + np.random.default_rng(0).normal(0, 0.1, values.shape)


def test_strides_are_contiguous_pieces_of_the_signal():
    (walk,) = walks(WALK.time_s, WALK.values)
    assert walk[-1].end_s - walk[0].start_s > 10.5
    assert [s.end_s for s in walk[:-1]] == [s.start_s for s in walk[1:]]
    for stride in walk:
        rows = slice(round(stride.start_s * RATE_HZ), round(stride.end_s * RATE_HZ))
        assert np.abs(stride.data["acc_mps2"] - WALK.values[rows]).mean() < 0.15


@pytest.mark.parametrize("rate_hz", [16, 20, 52, 100, 416, 1000])
def test_any_rate_with_jitter(rate_hz):
    samples = simulate_walk(3, 14, rate_hz=rate_hz)
    jitter_s = np.random.default_rng(0).uniform(-0.3, 0.3, len(samples)) / rate_hz
    assert_same_gait(samples.time_s + jitter_s + 1.8e9, samples.values, lost=2)


def test_the_rate_may_change_within_a_walk():
    kept = (WALK.time_s < 7) | (np.arange(len(WALK)) % 4 == 0)
    assert_same_gait(WALK.time_s[kept], WALK.values[kept])


def test_fast_input_is_averaged_so_that_vibration_does_not_alias():
    samples = simulate_walk(3, 14, rate_hz=1000)
    hum = 5 * np.sin(2 * np.pi * 199 * samples.time_s)[:, None]
    plain, humming = (walks(samples.time_s, samples.values + k * hum)[0][3] for k in (0, 1))
    assert np.abs(plain.data["acc_mps2"] - humming.data["acc_mps2"]).max() < 0.2


def test_bad_samples_are_skipped():
    time_s, values = WALK.time_s.copy(), WALK.values.copy()
    time_s[5::50] = time_s[4::50]
    time_s[15::50] -= 0.2
    time_s[25::50] = np.nan
    values[35::50, 1] = np.nan
    values[45::50, 0] = 3e38
    assert_same_gait(time_s, values)


def test_samples_of_the_wrong_width_are_refused():
    with pytest.raises(ValueError, match="three values"):
        AccelerationSegmenter().push(Samples.of([0.0], [[1.0, 2.0]]))


@pytest.mark.parametrize("jump_s", [0.6, 1e6, -100])
def test_a_gap_ends_the_walk(jump_s):
    assert len(walks(WALK.time_s + jump_s * (WALK.time_s > 7), WALK.values)) == 2


def test_a_walk_outlasts_a_turn():
    values = WALK.values.copy()
    values[600:800] = np.random.default_rng(0).normal([0, 9.81, 0], 2, (200, 3))
    assert len(walks(WALK.time_s, values)) == 1


def test_a_walk_is_reported_soon_after_it_starts_and_stops():
    stream = Samples.of(np.arange(1700) / 100, np.vstack([WALK.values, *[WALK.values[-50:]] * 6]))
    segmenter = AccelerationSegmenter()
    told = [(i / 100, e) for i in range(0, 1700, 5) for e in segmenter.push(stream[i : i + 5])]
    assert told[0][0] < 4.2
    assert all(at_s - event.stride.end_s < 0.35 for at_s, event in told[3:-1])
    assert told[-1][1] == WalkEnded()
    assert told[-1][0] < 15


def test_gravity_is_not_needed():
    assert_same_gait(WALK.time_s, WALK.values - WALK.values.mean(axis=0))


@pytest.mark.parametrize("seed", range(4))
def test_orientation_moves_no_cut(seed):
    turned = Rotation.random(random_state=seed).apply(WALK.values.astype(float))
    assert durations(WALK.time_s, turned).tolist() == durations(WALK.time_s, WALK.values).tolist()


@pytest.mark.parametrize("stride_s", [0.9, 1.1, 1.5, 1.7, 2.0])
def test_on_the_trunk_two_like_steps_make_one_stride(stride_s):
    step = 4 * np.pi * TIME_S / stride_s
    forward, up = 1.2 * np.sin(step + 1), 2 * np.sin(step) + 0.7 * np.sin(2 * step + 2)
    found = durations(TIME_S, noisy(forward, up, 0.4 * np.sin(step / 2)))
    assert len(found) >= 15 / stride_s - 2
    assert found == pytest.approx(stride_s, abs=0.02)


def test_an_arm_swing_is_one_stride():
    swing = 2 * np.pi * TIME_S / 1.1
    found = durations(TIME_S, noisy(2 * np.sin(swing), 1.5 * np.sin(2 * swing), 0 * swing))
    assert len(found) >= 12
    assert found == pytest.approx(1.1, abs=0.02)


@pytest.mark.parametrize("frequency_hz", [0.5, 1, 3, 4.3, 7, 11, 50])
def test_swings_and_machines_do_not_walk(frequency_hz):
    angle = 2 * np.pi * frequency_hz * TIME_S
    assert not walks(TIME_S, noisy(3 * np.sin(angle), 2 * np.cos(angle), 0 * angle))


def test_a_snapshot_stays_small():
    noise = Samples.of(TIME_S, np.random.default_rng(0).normal(0, 3, (1500, 3)))
    for samples, limit in ((simulate_rest(60), 1200), (WALK[:1200], 4000), (noise, 9500)):
        segmenter = AccelerationSegmenter()
        segmenter.push(samples)
        assert len(pack(segmenter.snapshot())) < limit


def test_a_foreign_snapshot_is_refused():
    segmenter = AccelerationSegmenter()
    with pytest.raises(ValueError, match="not a snapshot"):
        segmenter.restore({**segmenter.snapshot(), "format": 0})


@given(st.sampled_from([18, 100, 400]), st.integers(0, 99), st.lists(st.floats(0, 1), max_size=30))
def test_framing_heartbeats_and_restores_change_no_bit(rate_hz, seed, shares):
    samples = simulate_walk(seed, 12, rate_hz=rate_hz)
    random = np.random.default_rng(seed)
    pauses_s = random.choice(
        [0, 0.4, 0.7], len(samples), p=[1 - 0.2 / rate_hz, *[0.1 / rate_hz] * 2]
    )
    samples = Samples.of(samples.time_s + np.cumsum(pauses_s), samples.values)
    expected = as_bytes(segment(ACCELERATION, [samples]))
    samples.time_s.flags.writeable = samples.values.flags.writeable = False

    cuts = sorted(int(share * (len(samples) - 1)) for share in shares)
    segmenter, events = AccelerationSegmenter(), []
    for first, last in zip([0, *cuts], [*cuts, len(samples)], strict=True):
        events += segmenter.advance(samples.time_s[first])
        state, segmenter = unpack(pack(segmenter.snapshot())), AccelerationSegmenter()
        segmenter.restore(state)
        events += segmenter.push(samples[first:last])
    assert as_bytes(events + segmenter.finish()) == expected


def test_a_real_sensor_on_the_foot():
    path = shared_data("formats", "acceleration", "xio_foot_walk.csv")
    rows = np.loadtxt(path, delimiter=",", skiprows=1)
    found = durations(rows[:, 0], rows[:, 4:7] * 9.81)
    assert 15 <= len(found) <= 17
    assert found == pytest.approx(1.17, abs=0.15)


def test_real_six_second_walks_give_four_strides():
    counts = [[len(walk) for walk in trial.walks] for trial in dataset("thigh").trials]
    assert all(len(count) == 1 and count[0] >= 3 for count in counts)
    assert np.mean(counts) > 4.1


@pytest.mark.parametrize("name", ["pocket", "ankle", "knee"])
def test_real_sitting_standing_and_lying_give_nothing(name):
    still = [t for t in dataset(name).trials if t.activity in ("sitting", "standing", "lying")]
    assert len(still) >= 16
    assert not [trial.source for trial in still if trial.events]


def recordings(name, role):
    manifest = read_manifest(shared_data(name, "manifest.csv"))
    files = [entry.file for entry in manifest if entry.role == role]
    return [np.loadtxt(file, delimiter=",", skiprows=1) for file in files]


@pytest.mark.parametrize("stride_s", [0.62, 0.7, 0.8, 1.6])
@pytest.mark.parametrize("name", ["pocket", "hip", "waist-pace", "wrist"])
def test_real_walks_played_faster_and_slower_give_the_same_strides(name, stride_s):
    shares = []
    for rows in recordings(name, "enrol")[:12]:
        usual = durations(rows[:, 0], rows[:, 1:])
        played = durations(rows[:, 0] * stride_s / np.median(usual), rows[:, 1:])
        shares.append(np.sum(np.abs(played / stride_s - 1) < 0.25) / len(usual))
    assert min(shares) > 0.5 and np.mean(shares) > 0.9


def test_no_real_walk_on_the_waist_is_cut_into_steps_or_double_strides():
    for trial in dataset("waist-pace").with_role("probe"):
        found = [s.end_s - s.start_s for walk in trial.walks for s in walk]
        assert 0.8 < min(found) <= max(found) < min(1.8, 1.4 * min(found))


def test_a_few_metres_indoors_are_found_on_the_wrist():
    trials = dataset("short-wrist").trials
    assert sum(not trial.walks for trial in trials) <= 0.04 * len(trials)


def times_put_down(*pieces):
    values = np.vstack([piece.values for piece in pieces])
    events = segment(ACCELERATION, [Samples.of(np.arange(len(values)) / 100, values)])
    return sum(event == WalkEnded(put_down=True) for event in events)


def test_the_sensor_is_put_down_once_and_only_after_a_walk():
    table, other_table = simulate_rest(20), simulate_rest(20, seed=1)
    assert times_put_down(table, other_table) == 0
    assert times_put_down(WALK, simulate_rest(2), WALK) == 0
    assert times_put_down(table, WALK, table, other_table) == 1
    assert times_put_down(WALK, table, WALK, table) == 2


def test_a_tilted_sensor_must_lie_longer():
    level = simulate_rest(24)
    tilted = Samples.of(level.time_s, Rotation.from_rotvec([0.5, 0, 0]).apply(level.values))
    assert times_put_down(WALK, level[:1000]) == 1
    assert times_put_down(WALK, tilted[:1400]) == 0
    assert times_put_down(WALK, tilted) == 1


def test_a_snapshot_of_the_first_format_goes_on_with_its_walk():
    segmenter = AccelerationSegmenter()
    segmenter.push(WALK[:700])
    now, restored = segmenter.snapshot(), AccelerationSegmenter()
    restored.restore({"format": 1, "state": now["state"][:23], "signal": now["signal"]})
    assert as_bytes(restored.push(WALK[700:])) == as_bytes(segmenter.push(WALK[700:]))
    assert restored.finish() == segmenter.finish()


def test_a_sensor_on_a_standing_person_is_not_put_down():
    trials = [t for t in dataset("pocket").trials if t.activity == "standing"]
    rows = [np.loadtxt(trial.source, delimiter=",", skiprows=1) for trial in trials]
    standing = [Samples.of(row[:, 0] + 14, row[:, 1:]) for row in rows]
    events = [event for samples in standing for event in segment(ACCELERATION, [WALK, samples])]
    assert len(standing) == 16 and WalkEnded(put_down=True) not in events
