"""Real recordings through real Kafka, Faust and Redis, as a user runs them."""

import asyncio
import json
import subprocess
import threading

import can
import jsonschema
import pytest
from aiokafka import AIOKafkaProducer

from gaitid import Home
from gaitid.config.sensors import SensorSettings
from gaitid.devices.producing import Producer, Sensor
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_producers.devices.can.device import CanFloor
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.files import open_recordings
from gaitid_producers.simulators.floor_bus import TilePlayer
from gaitid_streams import frames, topics
from tests import simulated
from tests.services import read_topic, wait_for
from tests.shared import ROOT, manifest_rows

KIND = Kind.ACCELERATION
SCHEMA = json.loads((ROOT / "docs/decision.schema.json").read_text())


def household(gaitid, name, home, probes_each=None):
    """Enrol five people of a set. Returns their probes and three strangers', by file."""
    rows = manifest_rows(name)
    people = sorted({row["person"] for row in rows if row["role"] == "enrol"})
    files = {
        (person, role): [r["file"] for r in rows if (r["person"], r["role"]) == (person, role)]
        for person in people
        for role in ("enrol", "probe")
    }
    for person in people[:4]:
        Home(gaitid.data_dir, home=home).enroll(person, files[person, "enrol"])
    # The command returns once the change is in effect.
    gaitid.run("--home", home, "enroll", people[4], *files[people[4], "enrol"])
    probes = {str(f): person for person in people[:8] for f in files[person, "probe"][:probes_each]}
    return people[:5], probes


def finals(gaitid, home, at_least):
    def enough():
        found = [d for d in gaitid.decisions() if d["home"] == home and d["final"]]
        return len(found) >= at_least and found

    return wait_for(enough, lambda: f"{at_least} final decisions:\n{gaitid.log()}", interval_s=0.3)


def send(gaitid, key, values):
    async def produce():
        async with AIOKafkaProducer(**gaitid.kafka.client_options()) as producer:
            for value in values:
                await producer.send(topics.SAMPLES[KIND], value, key)

    asyncio.run(produce())


def enrol_simulated(gaitid, home, person, folder):
    path = simulated.write_csv(folder / f"{person}.csv", simulated.enrolment(KIND, person))
    return gaitid.json("--home", home, "enroll", f"p{person}", path)[0]


def encoded(home, sensor, person):
    sent = simulated.frames_of(
        StreamInfo(home, sensor, "r", ACCELERATION), simulated.walk(KIND, person)
    )
    return [frames.encode(frame) for frame in sent]


@pytest.mark.parametrize(("name", "probes_each"), [("thigh", None), ("markers", 3), ("floor", 4)])
def test_a_replay_gives_the_final_decisions_of_identify(gaitid, name, probes_each):
    residents, probes = household(gaitid, name, name, probes_each)
    offline = gaitid.json("--home", name, "identify", *probes)
    gaitid.run("--home", name, "replay", "--speed", "max", *probes)
    live = finals(gaitid, name, len(offline))

    assert {d["id"]: d for d in live} == {d["id"]: {**d, "replay": True} for d in offline}
    for decision in live:
        jsonschema.validate(decision, SCHEMA)
        assert decision.keys() == SCHEMA["properties"].keys()
    longest = {d["source"]: d for d in sorted(live, key=lambda d: d["strides"])}
    right = [
        file in longest and longest[file]["candidate"] == person
        for file, person in probes.items()
        if person in residents
    ]
    assert sum(right) >= (0.95 if probes_each is None else 0.85) * len(right)
    printed = gaitid.json("--home", name, "decisions", "--final")
    assert {d["id"]: d for d in printed} == {d["id"]: d for d in live}


def test_real_footsteps_sent_as_can_frames_give_the_decisions_of_identify(gaitid):
    _, probes = household(gaitid, "floor", "can", probes_each=2)
    offline = gaitid.json("--home", "can", "identify", *probes)
    stop, device = threading.Event(), CanFloor(CanSettings(interface="virtual", channel="real"))
    sensor = Sensor("hall", "can", SensorSettings(kind=Kind.FLOOR))
    producer = threading.Thread(
        target=Producer(gaitid.context).run_device, args=(sensor, device, stop)
    )
    producer.start()
    try:
        assert device.connected.wait(60)
        with can.Bus("real", "virtual", preserve_timestamps=True) as bus:
            tiles = TilePlayer(bus, real_time=False)
            # These frames run ahead of the clock, so only a later pass can end the last one.
            for file in [*probes, next(iter(probes))]:
                tiles.play(open_recordings(file)[0].read(), rest_s=4.0)
            live = finals(gaitid, "can", len(offline))[: len(offline)]
    finally:
        stop.set()
        producer.join()
    same = ("outcome", "person", "candidate", "strides", "direction")
    assert [[d[key] for key in same] for d in live] == [[d[key] for key in same] for d in offline]
    assert [d["score"] for d in live] == pytest.approx([d["score"] for d in offline], abs=0.01)


def test_enrolling_and_forgetting_take_effect_in_the_running_worker(gaitid, tmp_path):
    walk = simulated.write_csv(tmp_path / "walk.csv", simulated.walk(KIND, 1))

    def replayed(number):
        gaitid.run("--home", "changes", "replay", "--speed", "max", walk)
        decision = finals(gaitid, "changes", number)[-1]
        return decision["person"], decision["candidate"], decision["gallery_version"]

    enrol_simulated(gaitid, "changes", 0, tmp_path)
    assert replayed(1) == (None, "p0", 1)
    enrol_simulated(gaitid, "changes", 1, tmp_path)
    assert replayed(2) == ("p1", "p1", 2)
    gaitid.run("--home", "changes", "forget", "p1")
    assert replayed(3) == (None, "p0", 3)


@pytest.mark.parametrize("method", ["hypersphere:spheres=8", "curve-fusion"])
def test_the_papers_methods_run_in_the_stream_as_offline(gaitid, tmp_path, method):
    home = method.partition(":")[0]
    for person in (0, 1):
        enrol_simulated(gaitid, home, person, tmp_path)
    walk = simulated.write_csv(tmp_path / "walk.csv", simulated.walk(KIND, 1))
    offline = gaitid.json("--home", home, "identify", "--method", method, walk)
    gaitid.run("--home", home, "replay", "--speed", "max", "--method", method, walk)
    assert finals(gaitid, home, 1) == [{**d, "replay": True} for d in offline]
    assert (offline[0]["method"], offline[0]["candidate"]) == (method, "p1")


def test_bad_frames_are_rejected_duplicates_dropped_and_json_frames_accepted(gaitid, tmp_path):
    enrol_simulated(gaitid, "bad", 0, tmp_path)
    good = encoded("bad", "hip", 0)
    third = frames.decode(good[3])
    as_json = {
        **json.loads(frames.encode_info(third.info)),
        "format": 1,
        "seq": 3,
        "time_s": third.samples.time_s.tolist(),
        "values": third.samples.values.tolist(),
    }
    junk = [b"junk", good[3][:60], b"GF\x07" + good[3][3:], bytes(600_000), None]
    send(gaitid, b"bad/hip", [*good[:3], *junk, json.dumps(as_json).encode(), *good[:3], *good[4:]])

    (final,) = finals(gaitid, "bad", 1)
    recognizer = Home(gaitid.data_dir, home="bad").recognizer()
    samples = simulated.walk(KIND, 0)
    expected = [*recognizer.push(samples.time_s, samples.values), *recognizer.finish()][-1]
    assert (final["person"], final["score"]) == ("p0", expected.score)

    def reasons():
        records = [r for r in read_topic(gaitid.kafka, topics.REJECTED) if r.key == b"bad/hip"]
        return len(records) >= len(junk) and [json.loads(r.value)["reason"] for r in records]

    assert wait_for(reasons) == [
        "malformed",
        "truncated",
        "unknown_version",
        "oversized",
        "malformed",
    ]
    metrics = gaitid.get("/metrics")[1]
    assert 'reason="oversized"' in metrics and "gaitid_decisions_total" in metrics
    assert '"p0"' not in metrics


def test_a_live_sensor_can_be_enrolled_from_and_recorded(gaitid, tmp_path):
    home, capture = ("--home", "live"), tmp_path / "hip.gaitrec"
    piped = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    enrolling = gaitid.spawn(*home, "enroll", "Ada", "--sensor", "hip", "--json", **piped)
    recording = gaitid.spawn(*home, "record", capture, **piped)
    assert "Listening" in enrolling.stderr.readline() and "Recording" in recording.stderr.readline()
    info = StreamInfo("live", "hip", "r", ACCELERATION)
    walks = simulated.one_after_another(simulated.walk(KIND, 0, seed) for seed in range(1, 12))
    sent = [frames.encode(frame) for frame in simulated.frames_of(info, walks)]
    send(gaitid, b"live/other", encoded("live", "other", 7))
    send(gaitid, b"live/hip", sent)

    result = json.loads(enrolling.communicate(timeout=180)[0])
    assert result["enough"] and result["strides"] == gaitid.json(*home, "people")[0]["strides"]
    past = tmp_path / "past.gaitrec"
    assert gaitid.json(*home, "record", past, "--past")[0]["sensors"] == ["hip", "other"]
    wait_for(lambda: capture.stat().st_size == past.stat().st_size, "the recording to catch up")
    recording.terminate()
    assert "2 sensors" in recording.communicate(timeout=60)[0]

    offline = gaitid.json(*home, "identify", capture)
    assert {(d["sensor"], d["person"]) for d in offline} == {("hip", "Ada"), ("other", None)}
    gaitid.run(*home, "replay", "--speed", "max", capture)
    ids = {d["id"] for d in offline}
    wait_for(lambda: ids <= {d["id"] for d in gaitid.decisions()}, "the replayed recording")
