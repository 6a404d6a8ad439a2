"""Writes data/ from simulated walks. It runs on a checkout of the release, 8debe81.

Take this folder from the commit that added it, copy it into that checkout, and run
`python -m tests.release.generate` there. Files made by later code would prove nothing, so a failing
test is never a reason to run it.
"""

import asyncio
import base64
import dataclasses
import gzip
import json
import shutil
import subprocess
import tempfile
from pathlib import Path

from gaitid import Kind
from gaitid.backups import back_up
from gaitid.context import Context
from gaitid.galleries import StoreJudges
from gaitid.server.intake import Record, take
from gaitid.server.views import presence_json
from gaitid_models.recognizer import segment, walks_to_enrol
from gaitid_models.samples import Samples, StreamInfo
from gaitid_producers.files.capture import CaptureWriter
from gaitid_producers.kafka_link import Record as SpooledRecord
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.simulators.floor import simulate_pass
from gaitid_producers.simulators.markers import simulate_walk as simulate_markers
from gaitid_producers.spool import Spool
from gaitid_streams.frames import encode
from gaitid_streams.topics import DECISIONS, PRESENCE, REJECTED, SAMPLES, WALKS
from tests import simulated
from tests.release import stored, surface
from tests.release.stored import DATA, Worker

RELEASE = "8debe81"
START_S = 1_750_000_000.0
CONFIG = '[sensors.acceleration]\nroom = "Kitchen"\nowner = "Ada"\n'
CONFIG += '[sensors.floor]\nkind = "floor"\nforward_to = "Hall"\nbackward_to = "outside"\n'
# The walks have fixed dates, and must never be too old to enter history.
CONFIG += "[retention]\nreview_days = 36500\nhistory_days = 36500\n"


def walk(kind, person, seed):
    if kind is Kind.FLOOR:
        samples = simulate_pass(person, seed=seed)
    elif kind is Kind.MARKERS:
        samples = simulate_markers(person, 4.5, seed=seed, rate_hz=30.0)
    else:
        samples = simulate_walk(person, 9.0, seed=seed, rate_hz=50.0)
    return Samples(samples.time_s + START_S + 100 * seed, samples.values)


def frames(kind, person, seed):
    info = StreamInfo("home", str(kind), f"run-{seed}", simulated.LAYOUTS[kind])
    sent = simulated.frames_of(info, walk(kind, person, seed))
    return [encode(dataclasses.replace(frame, sent_at=START_S)) for frame in sent]


def key_of(kind):
    return f"home/{kind}".encode()


def write_records(name, records):
    rows = [(topic, key.decode(), base64.b64encode(data).decode()) for topic, key, data in records]
    (DATA / f"{name}.json.gz").write_bytes(gzip.compress(json.dumps(rows).encode(), mtime=0))


def fill_store(context, store):
    """Returns the worker's records of one more walk, which the store has not seen."""
    for person, name in enumerate(("Ada", "Zoë")):
        for kind, count in ((Kind.ACCELERATION, 2), (Kind.FLOOR, 4), (Kind.MARKERS, 1 - person)):
            for seed in range(count):
                events = segment(simulated.LAYOUTS[kind], [walk(kind, person, seed)])
                walks = [w[:1] if kind is Kind.MARKERS else w for w in walks_to_enrol(events)]
                assert store.people.add_walks("home", name, kind, "default", walks)
    log, ids = [], []
    walkers = [(Kind.ACCELERATION, 0), (Kind.FLOOR, 1), (Kind.FLOOR, 7), (Kind.FLOOR, 9)]
    for seed, (kind, person) in enumerate(walkers, 10):
        worker = Worker(kind)
        worker.get = StoreJudges(store, context.config, "home").get
        worker.feed(frames(kind, person, seed), key_of(kind))
        sent_at = worker.finals()[0]["end"] + 1
        batch = [
            Record(topic, 0, offset, sent_at, key, value)
            for offset, (topic, key, value) in enumerate(worker.log, len(log))
        ]
        assert not take(store, context.config, batch).unreadable
        log += worker.log
        ids.append(worker.finals()[0]["walk_id"])
    store.review.confirm(ids[0], "home", "Ada")
    store.review.confirm(ids[1], "home", "Zoë")
    store.review.reject(ids[2], store.people.get("home", "Ada"))
    store.review.dismiss(ids[3])
    worker = Worker(Kind.FLOOR)
    worker.get = StoreJudges(store, context.config, "home").get
    worker.feed(frames(Kind.FLOOR, 0, 15), key_of(Kind.FLOOR))
    return worker.log


def write_checkpoint(kind):
    sent, worker, done = frames(kind, 0, 20), Worker(kind), 0
    while not any(stream.decider.walking for stream in worker.partition.streams.values()):
        worker.feed([sent[done]], key_of(kind))
        done += 1
    assert not worker.finals() and done < len(sent) - 1
    asyncio.run(worker.checkpoints.save())
    # The frames before the checkpoint are left empty: nothing may need them again.
    following = [(SAMPLES[kind], key_of(kind), b"" if n < done else f) for n, f in enumerate(sent)]
    write_records(f"checkpoint-{kind}", worker.log + following)
    worker.feed(sent[done:], key_of(kind))
    (final,) = worker.finals()
    return {"offset": done, **{name: final[name] for name in ("walk_id", "start", "end")}}


def generate(folder):
    expected = {}
    (folder / "config.toml").write_text(CONFIG)
    (folder / "token").write_text("not-a-secret-0123456789\n")
    context = Context.load(folder)
    with context.open_store() as store:
        log = fill_store(context, store)
        # The floor's cached gallery is half a megabyte. The other one stays.
        store.database.query("DELETE FROM galleries WHERE key LIKE 'floor/%'")
        store.database.scrub()
        expected["store"] = stored.store_contents(store)
        resident = store.presence.everybody()[0]
    (DATA / "gaitid.db.gz").write_bytes(gzip.compress((folder / "gaitid.db").read_bytes(), mtime=0))
    back_up(context, DATA / "backup.zip")
    expected["backup"] = {name: (folder / name).read_text() for name in ("config.toml", "token")}

    sent = {kind: frames(kind, 0, 30) for kind in Kind}
    with CaptureWriter(DATA / "walks.gaitrec") as capture:
        for kind in Kind:
            for frame in sent[kind]:
                capture.write(frame)
    expected["recording"] = stored.recording_contents(DATA / "walks.gaitrec")

    spool = Spool(DATA / "spool", 1 << 15)
    for kind in Kind:
        for frame in sent[kind][:3] + sent[kind][-1:]:
            spool.append(SpooledRecord(SAMPLES[kind], key_of(kind), frame))
    spool.close()
    (DATA / "spool" / "lock").unlink()
    expected["spool"] = stored.spool_contents(shutil.copytree(DATA / "spool", folder / "copy"))

    expected["checkpoints"] = {kind: write_checkpoint(kind) for kind in Kind}

    worker = Worker(Kind.ACCELERATION)
    worker.feed([b"junk"])
    presence = (
        PRESENCE,
        f"home/{resident.id}".encode(),
        json.dumps(presence_json(resident)).encode(),
    )
    samples = [(SAMPLES[kind], key_of(kind), sent[kind][1]) for kind in Kind]
    by_topic = {record[0]: record for record in (*log, *worker.log, presence, *samples)}
    assert {DECISIONS, WALKS, REJECTED} < by_topic.keys()
    write_records("topics", by_topic.values())
    expected["frames"] = {topic: stored.frame_contents(data) for topic, _, data in samples}
    expected["walk"] = stored.walk_contents(by_topic[WALKS][2])
    return expected


def main():
    code = ("app", "models", "producers", "streams")
    if subprocess.run(["git", "diff", "--quiet", RELEASE, "--", *code]).returncode:
        raise SystemExit(f"This is not the code of {RELEASE}; run it on a checkout of that commit.")
    shutil.rmtree(DATA, ignore_errors=True)
    DATA.mkdir()
    for name, make in (("contents", generate), ("surface", surface.describe)):
        with tempfile.TemporaryDirectory() as folder:
            made = make(Path(folder))
        layout = {"indent": 0} if name == "surface" else {"separators": (",", ":")}
        (DATA / f"{name}.json").write_text(json.dumps(made, **layout) + "\n")


if __name__ == "__main__":
    main()
