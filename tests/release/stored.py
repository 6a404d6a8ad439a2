"""Opens the files in data/ with the present code, and says what they hold as plain data."""

import asyncio
import base64
import functools
import gzip
import hashlib
import json
import struct
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import numpy as np

from gaitid import Kind
from gaitid.store.history import HistoryFilter
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_producers.files.formats.capture import read_all
from gaitid_producers.transport.spool import Spool
from gaitid_streams.frames import decode
from gaitid_streams.sightings.partition import HomePartition
from gaitid_streams.topics import DECISIONS, SAMPLES
from gaitid_streams.walks import WalkDetail
from gaitid_streams.worker.checkpoints import Checkpoints
from gaitid_streams.worker.partition import Partition
from gaitid_streams.worker.settings import WorkerOptions

HERE = Path(__file__).parent
RELEASES = FIRST, SECOND = "8debe81", "5e750db"
KINDS = ("acceleration", "floor", "markers")


def path(name, release=FIRST):
    return HERE / "data" / release / name


@functools.cache
def expected(release=FIRST):
    """What the release's own code read from its files."""
    return json.loads(path("contents.json", release).read_text())


def data_dir(folder, release=FIRST):
    """Opening a store migrates it, so it is always a copy that is opened."""
    (folder / "gaitid.db").write_bytes(gzip.decompress(path("gaitid.db.gz", release).read_bytes()))
    for name, text in expected(release).get("files", {}).items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text.replace("$DATA_DIR", str(folder)))
    return folder


def records(name, release=FIRST):
    """Kafka records, as topic, key and value."""
    rows = json.loads(gzip.decompress(path(f"{name}.json.gz", release).read_bytes()))
    return [(topic, key.encode(), base64.b64decode(value)) for topic, key, value in rows]


def one_of_each_topic(release):
    """A key and a value, by topic."""
    return {topic: (key, value) for topic, key, value in records("topics", release)}


def recorded_frames(kind):
    data, at, frames = path("walks.gaitrec").read_bytes(), 8, []
    while at < len(data):
        size = struct.unpack_from("<I", data, at)[0]
        frames.append(data[at + 8 : at + 8 + size])
        at += 8 + size
    return [frame for frame in frames if decode(frame).info.layout.kind == kind]


class Worker:
    """A partition and its checkpoints, with a list in place of Kafka.

    Nobody is enrolled, unless `get` is replaced. The kind "homes" gives the second agent.
    """

    def __init__(self, kind, log=()):
        self.log, self.next_offsets = list(log), {}
        if kind == "homes":
            self.partition = HomePartition(0, self.send)
        else:
            self.partition = Partition(SAMPLES[Kind(kind)], 0, self, self.send, WorkerOptions())
        self.checkpoints = Checkpoints(self.partition, self)

    def get(self, info):
        return DecisionRule(Gallery.build(info.layout.kind, None, {}))

    def feed(self, frames, key=b"home/sensor"):
        for frame in frames:
            self.partition.handle(self.partition.next_offset, key, frame)

    def resume(self):
        """Restore the log's checkpoint and take the records after it. Returns its offset."""
        asyncio.run(self.checkpoints.load(self, mock.AsyncMock(return_value=0)))
        offset = self.partition.next_offset
        for _, key, value in [r for r in self.log if r[0] == self.partition.topic][offset:]:
            self.feed([value], key)
        return offset

    def values(self, topic):
        return [value for name, _, value in self.log if name == topic]

    def finals(self):
        return [event for event in map(json.loads, self.values(DECISIONS)) if event["final"]]

    def send(self, topic, partition, key, value):
        self.log.append((topic, key, value))

    async def write(self, tp, key, value):
        self.send(tp.topic, tp.partition, key, value)
        return len(self.values(tp.topic)) - 1

    async def flush(self):
        pass

    async def starts(self, partitions):
        return dict.fromkeys(partitions, 0)

    async def ends(self, partitions):
        return {tp: len(self.values(tp.topic)) for tp in partitions}

    async def read_range(self, tp, start, end):
        found = enumerate(record for record in self.log if record[0] == tp.topic)
        return [SimpleNamespace(offset=n, key=r[1], value=r[2]) for n, r in found][start:end]

    async def read(self, starts, ends):
        for tp, start in starts.items():
            yield await self.read_range(tp, start, ends[tp])


def assert_holds(found, expected, where="$"):
    """Equal, except that a dict may have gained keys."""
    if isinstance(expected, dict):
        for key, item in expected.items():
            assert key in found, f"{where}.{key} is gone"
            assert_holds(found[key], item, f"{where}.{key}")
    elif isinstance(expected, list):
        assert len(found) == len(expected), where
        for number, item in enumerate(expected):
            assert_holds(found[number], item, f"{where}[{number}]")
    else:
        assert found == expected, where


def plain(value):
    """As JSON would hold it, with a digest in place of each array."""
    if isinstance(value, np.ndarray):
        digest = hashlib.sha256(value.astype("<f8").tobytes()).hexdigest()[:16]
        return f"{value.shape} {digest}"
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value


def _picked(thing, names):
    return {name: plain(getattr(thing, name)) for name in names.split()}


def _strides(strides):
    return [_picked(stride, "start_s end_s data") for stride in strides]


def _stream(info):
    layout = _picked(info.layout, "kind markers pitch_m grid")
    return _picked(info, "home sensor stream source replay placement method") | layout


def store_contents(store):
    people = [
        _picked(person, "id home name")
        | {"enrolments": [_picked(e, "kind placement walks strides") for e in person.enrolments]}
        for person in store.people.all("home")
    ]
    walks = [
        {"kind": kind, "person": person, "origin": origin, "strides": _strides(strides)}
        for kind in KINDS
        for row, person, origin, *_ in store.people.gallery_rows("home", Kind(kind), "default")
        for strides in [store.people.walk(row)]
    ]
    history = []
    for entry in store.history.find(HistoryFilter("home", early=True), 1000):
        row = _picked(entry, "seen_at room sure walker_id walker dismissed has_strides")
        row["decision"] = entry.decision.to_dict()
        row["corrections"] = [_picked(c, "person_id name was") for c in entry.corrections]
        if entry.decision.final:
            kept = store.review.kept(entry.decision.walk_id)
            row["kept"] = _picked(kept, "kind placement accept reject crowded visitor scores")
            row["kept"]["strides"] = _strides(kept.strides)
        history.append(row)
    presence = {
        resident.name: _picked(resident.whereabouts, "state room since last_seen sensor")
        for resident in store.presence.everybody()
    }
    return {
        "id": store.id,
        "people": people,
        "walks": walks,
        "history": history,
        "presence": presence,
    }


def learned_contents(store):
    """The walks that were learned without anybody's word, and that galleries are built from."""
    return [
        {"kind": kind, "walk_id": walk_id, "person": person, "strides": _strides(strides)}
        for kind in KINDS
        for walk_id, person in store.learned.gallery_rows("home", Kind(kind), "default")
        for strides in [store.learned.walk(walk_id)]
    ]


def recording_contents(file):
    return [
        _stream(recording.origin)
        | {
            "notes": list(recording.notes),
            "time_s": plain(np.concatenate([piece.time_s for piece in recording.pieces()])),
            "values": plain(np.concatenate([piece.values for piece in recording.pieces()])),
        }
        for recording in read_all(file)
    ]


def frame_contents(data):
    frame = decode(data)
    header = _picked(frame, "seq sent_at until_s end problems timeout")
    return _stream(frame.info) | header | _picked(frame.samples, "time_s values")


def walk_contents(data):
    detail = WalkDetail.decode(data)
    fields = _picked(detail, "walk_id home kind placement scores accept reject crowded")
    return fields | {"strides": _strides(detail.strides())}


def spool_contents(folder):
    """This empties the spool."""
    spool, found = Spool(folder, 1 << 20), []
    try:
        while len(spool):
            batch = spool.peek()
            found += [[r.topic, r.key.decode(), frame_contents(r.value)] for r in batch]
            spool.release(len(batch))
        return {"damaged": spool.damaged, "records": found}
    finally:
        spool.close()
