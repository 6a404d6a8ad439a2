"""Writes data/5e750db from simulated walks. It runs on a checkout of that release.

Take this folder from the commit that added this file, and copy it into that checkout. In stored.py
and surface.py, import `Judge`, `Gallery` and `unpack` from where that release had them. Then run
`python -m tests.release.generate` there.
"""

import asyncio
import base64
import dataclasses
import gzip
import json
import shutil
import tempfile
import time
from pathlib import Path

from gaitid_models.recognizer import segment, walks_to_enrol
from gaitid_models.samples import Samples, StreamInfo

import gaitid
from gaitid import Kind
from gaitid.context import Context
from gaitid.people.galleries import StoreJudges
from gaitid.runtime.backups import back_up
from gaitid.server.ingest.intake import take
from gaitid.server.ingest.reading import TopicRecord
from gaitid.server.settings.removed import removed_sensors
from gaitid.server.views import presence_json
from gaitid_producers.files.formats.capture import CaptureWriter
from gaitid_producers.simulators.crossing import simulate_crossing
from gaitid_producers.simulators.floor import simulate_pass
from gaitid_producers.simulators.markers import simulate_walk as simulate_markers
from gaitid_producers.transport.kafka_link import FrameRecord
from gaitid_producers.transport.spool import Spool
from gaitid_streams.frames import Frame, encode
from gaitid_streams.sightings.reports import decode_report
from gaitid_streams.topics import DECISIONS, HOMES, PRESENCE, SAMPLES, SIGHTINGS, WALKS
from tests import simulated
from tests.release import stored, surface
from tests.release.stored import Worker

DATA = stored.path("", stored.SECOND)
START_S = 1_750_000_000.0
PASSWORD = "not-a-secret"
# The walks have fixed dates, and must never be too old to enter history.
CONFIG = "[retention]\nreview_days = 36500\nhistory_days = 36500\nsamples_hours = 876000\n"
CONFIG += '[sensors.floor]\nkind = "floor"\n'
ON_THE_PAGE = [
    (
        "POST",
        "/sensors",
        {"id": "acceleration", "device": "phone", "owner": "Ada", "room": "Kitchen"},
    ),
    ("POST", "/sensors", {"id": "spare", "device": "phone"}),
    ("DELETE", "/sensors/spare", None),
    ("PATCH", "/sensors/floor", {"forward_to": "Hall", "backward_to": "outside"}),
    ("PATCH", "/settings", {"strictness": 0.25, "away_after_hours": 9.0}),
    ("PATCH", "/settings", {"embed_origin": "http://ha.local:8123"}),
    ("PATCH", "/settings", {"mqtt": {"host": "127.0.0.1", "username": "u", "password": PASSWORD}}),
    ("PATCH", "/people/Zoe", {"name": "Zoë"}),
    ("PATCH", "/people/Kim", {"guest": True}),
]
ASKED = (
    "/people",
    "/people/Ada/enrolments",
    "/decisions?early=true",
    "/settings",
    "/settings/sensors",
)
NOT_STORED = {
    "path",
    "locked",
    "problem",
    "supervised",
    "restart_needed",
    "instructions",
    "strides_wanted",
    "enough",
}


def moved(samples, seed):
    return Samples(samples.time_s + START_S + 20 * seed, samples.values)


def walk(kind, person, seed):
    if kind is Kind.FLOOR:
        return moved(simulate_pass(person, seed=seed), seed)
    if kind is Kind.MARKERS:
        return moved(simulate_markers(person, 4.5, seed=seed, rate_hz=30.0), seed)
    return moved(simulate_crossing(person, seed=seed).phone, seed)


def frames_of(kind, samples, stream, sensor=None):
    info = StreamInfo("home", sensor or str(kind), stream, simulated.LAYOUTS[kind])
    sent = simulated.frames_of(info, samples)
    return [encode(dataclasses.replace(frame, sent_at=START_S)) for frame in sent]


def frames(kind, person, seed):
    return frames_of(kind, walk(kind, person, seed), f"run-{seed}")


def key_of(sensor):
    return f"home/{sensor}".encode()


def write_records(name, records):
    rows = [(topic, key.decode(), base64.b64encode(data).decode()) for topic, key, data in records]
    (DATA / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(rows).encode(), mtime=0))


async def request(context, requests):
    async with surface.client_of(context) as client:
        return [
            await (await client.request(method, f"/api/v1{path}", json=body)).json()
            for method, path, body in requests
        ]


def only_stored(answer):
    if isinstance(answer, dict):
        return {key: only_stored(item) for key, item in answer.items() if key not in NOT_STORED}
    return [only_stored(item) for item in answer] if isinstance(answer, list) else answer


def enrol(store):
    for person, name in enumerate(("Ada", "Zoe", "Kim")):
        counts = {Kind.ACCELERATION: (5, 2, 1), Kind.FLOOR: (3, 3, 0), Kind.MARKERS: (1, 0, 0)}
        for kind, count in counts.items():
            for seed in range(count[person]):
                events = segment(simulated.LAYOUTS[kind], [walk(kind, person, seed)])
                walks = [w[:1] if kind is Kind.MARKERS else w for w in walks_to_enrol(events)]
                assert store.people.add_walks("home", name, kind, "default", walks)


def worker_of(kind, context, store):
    worker = Worker(kind)
    worker.get = StoreJudges(store, context.config, "home").get
    return worker


def crossings(context, store, seeds):
    """Both agents' records of Ada's walks in one session, each of which crosses the floor."""
    both = [simulate_crossing(0, seed=seed) for seed in seeds]
    phone, floor = (worker_of(kind, context, store) for kind in (Kind.ACCELERATION, Kind.FLOOR))
    for seed, crossing in zip(seeds, both, strict=True):
        floor.feed(frames_of(Kind.FLOOR, moved(crossing.floor, seed), f"run-{seed}"), b"home/floor")
    session = Samples.join([moved(c.phone, seed) for seed, c in zip(seeds, both, strict=True)])
    phone.feed(frames_of(Kind.ACCELERATION, session, f"run-{seeds[0]}"), b"home/acceleration")
    reports = floor.values(HOMES) + phone.values(HOMES)
    reports.sort(key=lambda data: decode_report(data)[0].decision.end)
    homes = Worker("homes")
    homes.feed(reports, b"home")
    return floor.log + phone.log + homes.log


def ingest(context, store, log, offsets):
    batch = [
        TopicRecord(topic, 0, next(offsets), START_S + 3600, key, value)
        for topic, key, value in log
        if topic in (DECISIONS, WALKS, SIGHTINGS)
    ]
    assert not take(store, context.config, batch).unreadable


def live(context, store):
    offsets, ids = iter(range(1000)), []
    ingest(context, store, crossings(context, store, range(10, 22)), offsets)
    assert store.learned.learn("home", time.time())
    ingest(context, store, crossings(context, store, range(22, 27)), offsets)
    for seed, person in enumerate((1, 7, 9), 100):
        worker = worker_of(Kind.FLOOR, context, store)
        worker.feed(frames(Kind.FLOOR, person, seed), b"home/floor")
        ingest(context, store, worker.log, offsets)
        ids.append(worker.finals()[0]["walk_id"])
    store.review.confirm(ids[0], "home", "Zoë")
    store.review.reject(ids[1], store.people.get("home", "Zoë"))
    store.review.dismiss(ids[2])


def save(worker, name, before, after):
    """The frames before the checkpoint are left empty: nothing may need them again."""
    worker.log.clear()
    asyncio.run(worker.checkpoints.save())
    topic = worker.partition.topic
    following = [(topic, b"home", b"")] * before + [(topic, *record) for record in after]
    write_records(f"checkpoint-{name}", worker.log + following)
    for key, value in after:
        worker.feed([value], key)


def write_checkpoint(kind):
    sent, worker, done = frames(kind, 0, 200), Worker(kind), 0
    while not any(stream.decider.walking for stream in worker.partition.streams.values()):
        worker.feed([sent[done]], key_of(kind))
        done += 1
    assert not worker.finals() and done < len(sent) - 1
    save(worker, kind, done, [(key_of(kind), frame) for frame in sent[done:]])
    (final,) = worker.finals()
    return {"offset": done, **{name: final[name] for name in ("walk_id", "start", "end")}}


def write_session_checkpoint(context, store):
    kind, judges = Kind.ACCELERATION, StoreJudges(store, context.config, "home")
    worker, after = Worker(kind), []
    worker.get = lambda info: None if info.sensor == "waiting" else judges.get(info)
    for sensor, seeds, left in (("acceleration", 3, 0.5), ("waiting", 1, 0.3), ("silent", 2, 1)):
        walks = [walk(kind, 0, 210 + seed) for seed in range(seeds)]
        sent = frames_of(kind, Samples.join(walks), "session", sensor)
        done = len(sent) - 1 - int(left * (len(sent) - 1) / seeds)
        worker.feed(sent[:done], key_of(sensor))
        after += [(key_of(sensor), frame) for frame in sent[done:]]
    streams = {name[1]: stream for name, stream in worker.partition.streams.items()}
    silent, empty = streams["silent"], Samples.empty(3)
    timeout = Frame(silent.info, silent.order.seen, empty, START_S, timeout=True)
    worker.feed([encode(timeout)], b"home/silent")
    assert silent.snapshot()["asleep"] and streams["waiting"].events
    assert streams["acceleration"].decider.walking
    assert streams["acceleration"].decider.snapshot()["wearing"]
    offset, worker.get = worker.partition.next_offset, judges.get
    save(worker, "session", offset, after)
    list(worker.partition.decide_waiting())
    # The silent stream's next walk is cut by the code that reads the checkpoint.
    walks = {
        f["sensor"]: {
            "start": f["start"],
            "end": f["end"],
            "slack_s": 1.5 * (f["sensor"] == "silent"),
        }
        for f in worker.finals()
    }
    return {"offset": offset, "walks": walks}


def write_homes_checkpoint(log):
    reports = [value for topic, _, value in log if topic == HOMES]
    door, phone = (data for data in reports if decode_report(data)[0].decision.final)
    worker = Worker("homes")
    worker.feed([door], b"home")
    save(worker, "homes", 1, [(b"home", phone)])
    sightings = [json.loads(value) for value in worker.values(SIGHTINGS)]
    found = [[s["revision"], *(walk["walk_id"] for walk in s["walks"])] for s in sightings]
    assert [len(row) for row in found] == [3, 3]
    return {"offset": 1, "sightings": found}


def generate(folder):
    expected = {"password": PASSWORD}
    (folder / "config.toml").write_text(CONFIG)
    (folder / "token").write_text("not-a-secret-0123456789\n")
    with Context.load(folder).open_store() as store:
        enrol(store)
    asyncio.run(request(Context.load(folder), ON_THE_PAGE))
    context = Context.load(folder)
    with context.open_store() as store:
        live(context, store)
        asyncio.run(request(context, [("PUT", "/presence/Zoë", {"state": "away"})]))
        log = crossings(context, store, [150])
        expected["checkpoints"] = {kind: write_checkpoint(kind) for kind in Kind}
        expected["checkpoints"]["session"] = write_session_checkpoint(context, store)
        expected["checkpoints"]["homes"] = write_homes_checkpoint(log)
        answers = asyncio.run(request(context, [("GET", path, None) for path in ASKED]))
        paths = (f"/api/v1{path}" for path in ASKED)
        expected["answers"] = only_stored(dict(zip(paths, answers, strict=True)))
        # The floor's cached gallery is half a megabyte. The other one stays.
        store.database.query("DELETE FROM galleries WHERE key LIKE 'floor/%'")
        store.database.scrub()
        expected["store"] = stored.store_contents(store)
        expected["learned"] = stored.learned_contents(store)
        assert {row["kind"] for row in expected["learned"]} == {"acceleration", "floor"}
        resident = store.presence.everybody()[0]
    (DATA / "gaitid.db.gz").write_bytes(gzip.compress((folder / "gaitid.db").read_bytes(), mtime=0))
    back_up(context, DATA / "backup.zip")
    with context.open_store() as store:
        store.learned.learn("home", float("inf"))
        expected["learned_later"] = stored.learned_contents(store)
        assert len(expected["learned_later"]) > len(expected["learned"])
    names = [
        "config.toml",
        "token",
        "metrics.key",
        "removed-sensors.json",
        "phones/*.json",
        "passwords/*",
    ]
    expected["files"] = {
        str(path.relative_to(folder)): path.read_text().replace(str(folder), "$DATA_DIR")
        for pattern in names
        for path in folder.glob(pattern)
    }
    expected["backup"] = {k: v for k, v in expected["files"].items() if "removed" not in k}
    expected["removed"] = removed_sensors(context)

    sent = {kind: frames(kind, 0, 300) for kind in Kind}
    with CaptureWriter(DATA / "walks.gaitrec") as capture:
        for kind in Kind:
            for frame in sent[kind]:
                capture.write(frame)
    expected["recording"] = stored.recording_contents(DATA / "walks.gaitrec")

    spool = Spool(DATA / "spool", 1 << 17)
    for kind in Kind:
        for frame in sent[kind][:3] + sent[kind][-1:]:
            spool.append(FrameRecord(SAMPLES[kind], key_of(kind), frame))
    spool.close()
    (DATA / "spool" / "lock").unlink()
    expected["spool"] = stored.spool_contents(shutil.copytree(DATA / "spool", folder / "copy"))

    worker = Worker(Kind.ACCELERATION)
    worker.feed([b"junk"])
    presence = PRESENCE, key_of(resident.id), json.dumps(presence_json(resident)).encode()
    samples = [(SAMPLES[kind], key_of(kind), sent[kind][1]) for kind in Kind]
    of_floor = [r for r in log if r[1] == b"home/floor" or r[0] == HOMES]
    floor_id = json.loads([r for r in of_floor if r[0] == DECISIONS][-1][2])["walk_id"]
    sightings = [r for r in log if r[0] == SIGHTINGS and json.loads(r[2])["walk_id"] == floor_id]
    by_topic = {r[0]: r for r in (*of_floor, *sightings, *worker.log, presence, *samples)}
    write_records("topics", by_topic.values())
    expected["frames"] = {topic: stored.frame_contents(data) for topic, _, data in samples}
    expected["walk"] = stored.walk_contents(by_topic[WALKS][2])
    report, sent_at = decode_report(by_topic[HOMES][2])
    expected["report"] = {
        "sent_at": sent_at,
        "decision": report.decision.to_dict(),
        "llr": report.evidence,
        "residents": report.residents,
        "spans_s": stored.plain(report.motion.spans_s),
    }
    return expected


def main():
    if gaitid.__version__ != "0.1.0":
        raise SystemExit("This is not the code of 5e750db; run it on a checkout of that commit.")
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    for name, make in (("contents", generate), ("surface", surface.describe)):
        with tempfile.TemporaryDirectory() as folder:
            made = make(Path(folder))
        layout = {"indent": 0} if name == "surface" else {"separators": (",", ":")}
        (DATA / f"{name}.json").write_text(json.dumps(made, **layout) + "\n")


if __name__ == "__main__":
    main()
