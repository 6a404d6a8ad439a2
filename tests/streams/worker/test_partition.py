"""The worker's logic on one partition. The tests in tests/system run it on Kafka."""

import dataclasses
import itertools
import json
import random
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from prometheus_client import REGISTRY

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_models.core.state import pack
from gaitid_models.mobility.bout import Bout, Coverage, read_bout
from gaitid_models.mobility.meter import measure
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import recognize, segment
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk
from gaitid_streams import frames, topics
from gaitid_streams.sightings.reports import decode_report
from gaitid_streams.walks import WalkDetail
from gaitid_streams.worker.ordering import REORDER_FRAMES
from gaitid_streams.worker.partition import Partition
from gaitid_streams.worker.settings import WorkerOptions
from tests import simulated

KIND = Kind.ACCELERATION
TOPIC = topics.SAMPLES[KIND]


class Bench:
    """A partition with its input fed by hand and its output kept."""

    def __init__(self, **options):
        self.available = True
        self.sent = []
        self.options = WorkerOptions(**options)
        self.partition = Partition(TOPIC, 0, self, self.send, self.options)

    def get(self, info):
        return DecisionRule(simulated.gallery(info.layout.kind)) if self.available else None

    def send(self, topic, partition, key, value):
        self.sent.append((topic, value))

    def feed(self, records, key=b"home/s"):
        for record in records:
            data = record if isinstance(record, bytes) else frames.encode(record)
            self.partition.handle(self.partition.next_offset, key, data)
        return self

    def fetch(self, sent):
        first = self.partition.next_offset
        values = enumerate(map(frames.encode, sent), first)
        records = [SimpleNamespace(offset=n, key=b"home/s", value=value) for n, value in values]
        list(self.partition.handle_all(records))
        return self

    def restart(self):
        old, self.partition = self.partition, Partition(TOPIC, 0, self, self.send, self.options)
        self.partition.restore(old.next_offset, old.snapshot())

    def values(self, topic):
        return [value for name, value in self.sent if name == topic]

    def decisions(self, sensor=None):
        found = map(json.loads, self.values(topics.DECISIONS))
        return [decision for decision in found if sensor in (None, decision["sensor"])]

    def bouts(self, sensor=None):
        found = map(read_bout, self.values(topics.BOUTS))
        return [one for one in found if isinstance(one, Bout) and sensor in (None, one.sensor)]

    def reasons(self):
        return [json.loads(value)["reason"] for value in self.values(topics.REJECTED)]


def stream(sensor="s", kind=KIND, person=0):
    """A walk's frames, and the decisions that the offline core makes of it."""
    info, samples = (
        StreamInfo("home", sensor, "r", simulated.LAYOUTS[kind]),
        simulated.walk(kind, person),
    )
    verdicts = recognize(
        info, segment(info.layout, [samples]), DecisionRule(simulated.gallery(kind))
    )
    return simulated.frames_of(info, samples), [verdict.decision.to_dict() for verdict in verdicts]


def test_a_wearable_that_lends_its_name_reports_while_it_walks_and_decides_the_same():
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[KIND])
    sent, plain, reporting = simulated.frames_of(info, simulate_walk(0, 28.0)), Bench(), Bench()
    reporting.get = lambda _: DecisionRule(simulated.gallery(KIND), reports_open_walks=True)
    assert reporting.feed(sent).decisions() == plain.feed(sent).decisions()
    *going_on, last = (decode_report(value)[0].decision for value in reporting.values(topics.HOMES))
    assert [one.strides for one in going_on] == list(range(8, last.strides + 1, 8)) != []
    assert last.final and len(plain.values(topics.HOMES)) == 1


def faults(name):
    return REGISTRY.get_sample_value("gaitid_frame_faults_total", {"fault": name})


@settings(max_examples=15)
@given(st.integers(0, 10_000))
def test_interleaving_duplicates_lateness_and_restarts_change_no_decision(seed):
    chance, bench = random.Random(seed), Bench()
    streams = {str(kind): stream(str(kind), kind, seed % 3) for kind in Kind}
    arrivals = [
        (frame.seq + chance.uniform(0, REORDER_FRAMES - 2), frame)
        for sent, _ in streams.values()
        for frame in sent
        for _ in range(chance.choice((1, 1, 2)))
    ]
    for _, frame in sorted(arrivals, key=lambda arrival: arrival[0]):
        bench.feed([frame])
        if chance.random() < 0.1:
            bench.restart()
    for sensor, (sent, expected) in streams.items():
        assert bench.decisions(sensor) == expected != []
        whole = simulated.walk(Kind(sensor), seed % 3)
        assert bench.bouts(sensor) == measure(sent[0].info, [whole]) != []
    assert bench.reasons() == []


@settings(max_examples=12)
@given(st.integers(0, 10_000))
def test_how_records_fall_into_fetches_changes_nothing(seed):
    """With gaps, timeouts, true and false promises, and a partition that is too small."""
    chance, arrivals = random.Random(seed), []
    for number, kind in enumerate([*Kind, KIND, KIND]):
        for frame in stream(f"s{number}", kind, seed % 3)[0]:
            at = frame.seq + 8 * number + chance.choice((0,) * 9 + (3,))
            if chance.random() < 0.2 and len(frame.samples):
                ahead_s = chance.choice((0.001,) * 9 + (9,))
                frame = dataclasses.replace(frame, until_s=frame.samples.time_s[-1] + ahead_s)
            arrivals += [(at, frame)] * chance.choice((1,) * 30 + (0, 2))
            if chance.random() < 0.01:
                arrivals += [(at, dataclasses.replace(frame, seq=frame.seq + 1, timeout=True))]
    values = [frames.encode(frame) for _, frame in sorted(arrivals, key=lambda pair: pair[0])]
    singly, fetched = Bench(max_streams=4).feed(values), Bench(max_streams=4)
    records = [SimpleNamespace(offset=n, key=b"home/s", value=v) for n, v in enumerate(values)]
    while (done := fetched.partition.next_offset) < len(records):
        for _ in fetched.partition.handle_all(records[max(done - 2, 0) :][: chance.randint(3, 90)]):
            if chance.random() < 0.03:
                fetched.restart()
                break
    for sensor in range(5):
        assert fetched.decisions(f"s{sensor}") == singly.decisions(f"s{sensor}")
        assert fetched.bouts(f"s{sensor}") == singly.bouts(f"s{sensor}")
    assert fetched.values(topics.REJECTED) == singly.values(topics.REJECTED)
    assert fetched.partition.streams.keys() == singly.partition.streams.keys()


@pytest.mark.parametrize("person", range(4))
@pytest.mark.parametrize("clock_set_s", [0, -100, 100])
def test_saving_frames_up_delays_no_decision(person, clock_set_s):
    walk, rest = simulate_walk(person, 12.0, seed=person), simulate_rest(3.0)
    parts = ((rest, 0), (walk[:900], 3), (walk[900:], 3 + clock_set_s), (rest, 15 + clock_set_s))
    samples = Samples.join([Samples(part.time_s + 1000 + s, part.values) for part, s in parts])
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[KIND])
    sent = [
        frames.Frame(info, seq, samples[first : first + 25])
        for seq, first in enumerate(range(0, len(samples), 25))
    ]
    singly, fetched, waited = Bench(), Bench(), 0
    for frame in sent:
        assert fetched.fetch([frame]).decisions() == singly.feed([frame]).decisions()
        waited += bool(fetched.partition.streams["home", "s", "r"].run.counts)
    assert fetched.decisions()[-1]["final"] and waited > 0.4 * len(sent)


def test_frames_that_were_saved_up_are_taken_when_the_sensor_pauses():
    (sent, _), bench = stream(), Bench()
    run = bench.fetch(sent[:20]).partition.streams["home", "s", "r"].run
    for frame in itertools.takewhile(lambda _: not run.counts, sent[20:]):
        bench.fetch([frame])
    bench.partition.sweep(0.0, time.monotonic())
    assert run.counts
    bench.partition.sweep(0.0, time.monotonic() + 2)
    assert not run.counts and bench.values(TOPIC) == []


@settings(max_examples=8)
@given(st.integers(0, 10_000))
def test_frames_that_come_while_a_snapshot_is_made_are_not_in_it(seed):
    chance = random.Random(seed)
    each = (stream(f"s{number}", person=number % 3)[0] for number in range(5))
    sent = sorted(itertools.chain(*each), key=lambda frame: frame.seq)
    cut = chance.randrange(30, len(sent) - 30)
    bench, parts, later = Bench().fetch(sent[:cut]), [], iter(sent[cut:])
    for part in bench.partition.snapshot():
        parts.append(part)
        bench.fetch(itertools.islice(later, chance.randrange(6)))
    undisturbed = Bench().fetch(sent[:cut])
    assert sorted(parts) == sorted(undisturbed.partition.snapshot())
    bench.fetch(later), undisturbed.fetch(sent[cut:])
    for sensor in (f"s{number}" for number in range(5)):
        assert bench.decisions(sensor) == undisturbed.decisions(sensor) != []


def test_going_on_from_any_checkpoint_loses_no_step_and_repeats_only_ids():
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[KIND])
    samples = simulate_walk(0, 50.0)
    sent, expected = simulated.frames_of(info, samples), measure(info, [samples])
    for saved_at in (5, len(sent) // 2, len(sent) - 20):
        bench = Bench().feed(sent[:saved_at])
        checkpoint = list(bench.partition.snapshot())
        bench.feed(sent[saved_at:-10])  # The worker is killed here.
        bench.partition.restore(saved_at, checkpoint)
        bouts = bench.feed(sent[saved_at:]).bouts()
        assert list({bout.id: bout for bout in bouts}.values()) == expected
        assert all(bout in expected for bout in bouts) and len(expected) == 2


def test_steps_are_counted_without_a_gallery_and_when_the_sensor_dies():
    (sent, _), bench = stream(), Bench()
    bench.available = False
    bench.feed([*sent[:-1], dataclasses.replace(sent[-1], end=False, timeout=True)])
    assert bench.decisions() == [] and bench.bouts()[0].steps > 15


@pytest.mark.parametrize(("replay", "quarters"), [(False, [0, 900, 3600]), (True, [])])
def test_a_live_sensor_at_rest_reports_each_quarter_of_an_hour_with_data(replay, quarters):
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[Kind.FLOOR], replay=replay)
    times_s = [10, 890, 910, 920, 4000]
    sent = [frames.Frame(info, n, Samples.empty(), until_s=at) for n, at in enumerate(times_s)]
    found = list(map(read_bout, Bench().feed(sent).values(topics.BOUTS)))
    assert [one.start for one in found if isinstance(one, Coverage)] == quarters


def test_a_stream_sent_twice_is_decided_once():
    sent, expected = stream()
    before = faults("duplicate")
    assert Bench().feed(sent + sent).decisions() == expected
    assert faults("duplicate") - before == len(sent)


def test_a_missing_frame_is_counted_and_the_walk_still_decided():
    (sent, _), before = stream(), (faults("missing"), faults("late"))
    bench = Bench().feed([*sent[:20], *sent[21:], sent[20]])
    assert (faults("missing"), faults("late")) == (before[0] + 1, before[1] + 1)
    assert "p0" in [decision["person"] for decision in bench.decisions() if decision["final"]]


@pytest.mark.parametrize(
    ("fault", "damage"),
    [
        ("not_finite", lambda s: Samples(s.time_s, s.values * np.float32("inf"))),
        ("clock_jump", lambda s: Samples(s.time_s - 1000, s.values)),
        ("rate_change", lambda s: s[::4]),
    ],
)
def test_a_flawed_signal_is_counted_and_spares_its_neighbour(fault, damage):
    (flawed, _), (sound, expected), before = stream("flawed"), stream("sound"), faults(fault)
    flawed[20] = dataclasses.replace(flawed[20], samples=damage(flawed[20].samples))
    bench = Bench().feed(frame for pair in zip(flawed, sound, strict=True) for frame in pair)
    assert faults(fault) > before
    assert bench.decisions("sound") == expected and bench.decisions("flawed")


def test_bad_frames_are_rejected_with_their_reasons_and_the_stream_goes_on():
    sent, expected = stream()
    good, info = frames.encode(sent[5]), sent[5].info
    changed = dataclasses.replace(sent[5], info=dataclasses.replace(info, placement="ankle"))
    unheard = dataclasses.replace(sent[5], info=dataclasses.replace(info, stream="x", method="x"))
    bench = Bench().feed([*sent[:5], b"junk", good[:50], b"GF\x09" + good[3:], changed, unheard])
    bench.feed([good], key=None).feed(sent[5:])
    assert bench.reasons() == [
        "malformed",
        "truncated",
        "unknown_version",
        "stream_changed",
        "unknown_method",
        "no_key",
    ]
    assert bench.decisions() == expected


def test_strides_wait_for_a_gallery_even_across_a_restart():
    (sent, expected), bench = stream(), Bench()
    bench.available = False
    assert bench.feed(sent).decisions() == []
    bench.restart()
    bench.available = True
    list(bench.partition.decide_waiting())
    assert bench.decisions() == expected


def test_decisions_of_an_earlier_owner_are_not_sent_again():
    (sent, expected), bench = stream(), Bench()
    bench.partition.published = {expected[0]["id"]}
    assert bench.feed(sent).decisions() == expected[1:]


def test_a_final_decision_comes_with_its_strides_and_every_score():
    sent, expected = stream()
    (detail,) = map(WalkDetail.decode, Bench().feed(sent).values(topics.WALKS))
    assert (detail.walk_id, len(detail.strides())) == (
        expected[-1]["walk_id"],
        expected[-1]["strides"],
    )
    assert max(detail.scores, key=detail.scores.get) == "p0" and len(detail.scores) == 3


def test_silence_closes_a_walk_through_the_log_and_then_expires_the_stream():
    bench, now = Bench(silence_s=20, expire_s=100).feed(stream()[0][:30]), time.monotonic()
    bench.partition.sweep(0.0, now + 10)
    bench.partition.sweep(now + 15, now + 30)  # Kafka was away for half of that time.
    assert bench.values(TOPIC) == []
    bench.partition.sweep(0.0, now + 30)
    assert not any(decision["final"] for decision in bench.decisions())
    assert bench.feed(bench.values(TOPIC)).decisions()[-1]["final"]
    bench.partition.sweep(0.0, now + 300)
    assert bench.partition.streams == {}


def test_a_timeout_that_a_frame_overtook_does_nothing():
    (sent, expected), bench = stream(), Bench()
    bench.feed(sent[:30]).partition.sweep(0.0, time.monotonic() + 60)
    assert bench.feed([sent[30], *bench.values(TOPIC), *sent[31:]]).decisions() == expected


def test_a_flood_of_new_sensors_is_bounded_and_pushes_out_only_itself():
    (sent, expected), bench = stream(), Bench(max_streams=20)
    for frame in sent:
        bench.feed([frame])
        for number in range(3 if frame.seq < 4 else 30):
            info = dataclasses.replace(frame.info, sensor=f"new-{frame.seq}-{number}")
            bench.feed([dataclasses.replace(sent[0], info=info)])
        assert len(bench.partition.streams) <= 20
    assert bench.decisions() == expected


def test_a_partition_full_of_live_sensors_refuses_one_more():
    bench = Bench(max_streams=2)
    for sensor in "abc":
        bench.feed(stream(sensor)[0][:6])
    assert set(bench.reasons()) == {"too_many_streams"}
    assert {sensor for _, sensor, _ in bench.partition.streams} == {"a", "b"}


def test_held_strides_are_decided_in_steps_and_in_order_with_new_frames():
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[KIND])
    sent, bench = simulated.frames_of(info, simulated.enrolment(KIND, 0)), Bench()
    bench.available = False
    bench.feed(sent[:-60]).available = True
    rest, sizes = iter(sent[-60:]), [len(bench.partition.waiting["home", "s", "r"].events)]
    for _ in bench.partition.decide_waiting():
        sizes.append(len(bench.partition.streams["home", "s", "r"].events))
        bench.feed([next(rest)])
    assert sizes[0] > 30 and max(np.abs(np.diff(sizes))) <= 8
    assert bench.feed(rest).decisions() == Bench().feed(sent).decisions()


@pytest.mark.parametrize("put_down", [False, True])
def test_a_silence_a_flood_and_a_restart_between_two_walks_change_no_decision(put_down):
    """What one walk tells about the next must last through the pause, as it does offline."""
    info = StreamInfo("home", "s", "r", simulated.LAYOUTS[KIND])
    walks = [simulated.walk(KIND, 0, seed) for seed in (0, 1)]
    if put_down:
        walks.insert(1, Samples.of(np.arange(6000) / 100, np.tile([0, 0, 9.81], (6000, 1))))
    samples = simulated.one_after_another(walks, pause_s=25)
    sent = simulated.frames_of(info, samples)
    pause = next(n for n, f in enumerate(sent) if len(f.samples) and f.samples.time_s[0] > 30)
    bench = Bench(max_streams=4).feed(sent[:pause])
    bench.partition.sweep(0.0, time.monotonic() + 21)
    decider = bench.feed(bench.values(TOPIC)).partition.streams["home", "s", "r"].decider.snapshot()
    bench.restart()
    for number in range(20):
        bench.feed(
            [dataclasses.replace(sent[0], info=dataclasses.replace(info, sensor=f"{number}"))]
        )
    assert pack(bench.partition.streams["home", "s", "r"].decider.snapshot()) == pack(decider)
    offline = recognize(info, segment(info.layout, [samples]), bench.get(info))
    assert bench.feed(sent[pause:]).decisions() == [v.decision.to_dict() for v in offline]
    assert bench.decisions()[-1]["basis"] == ("walk" if put_down else "wearing")


def test_a_fault_of_ours_costs_one_stream_and_no_other(monkeypatch):
    (faulty, _), (sound, expected), bench = stream("faulty"), stream("sound"), Bench()
    get = bench.get
    monkeypatch.setattr(bench, "get", lambda info: get(info) if info.sensor == "sound" else 1 / 0)
    bench.feed([*faulty[:30], *sound[:30]])
    bench.partition.streams["home", "faulty", "r"].order = None  # It cannot be saved.
    bench.restart()
    assert bench.feed(sound[30:]).decisions() == expected
    assert set(bench.reasons()) == {"internal_error"}


def test_a_snapshot_that_cannot_be_read_back_costs_its_own_stream():
    (other, _), (sound, expected) = stream("other"), stream("sound")
    bench = Bench().feed([*other[:30], *sound[:30]])
    evictable, first, second = bench.partition.snapshot()
    bench.partition.restore(60, [evictable, first[:-9], second])
    assert bench.feed(sound[30:]).decisions("sound") == expected


def test_no_metric_shows_a_sensor_or_a_person():
    Bench().feed([*stream("adas-phone")[0], b"junk"], key=b"home/adas-phone")
    shown = {v for family in REGISTRY.collect() for s in family.samples for v in s.labels.values()}
    assert "identified" in shown and not [v for v in shown if "adas" in v or v == "p0"]
