"""Damaged files of every format: a reader gives sound samples or a GaitidError, and nothing else.

GAITID_FUZZ_ROUNDS sets the rounds for each format and GAITID_FUZZ_SEED the first one.
"""

import contextlib
import gzip
import io
import os
import random
import re
import resource
import signal
import warnings
import zipfile

import can
import numpy as np
import psutil
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_producers.files import ReadOptions, open_recordings
from gaitid_producers.files.formats.capture import CaptureWriter
from gaitid_producers.files.manifest import read_manifest
from gaitid_streams import frames
from tests.producers.files import test_manifest
from tests.producers.files.exports import UNCLEAR, WITH_GRAVITY, WITHOUT_GRAVITY
from tests.producers.files.formats import test_floor_events
from tests.producers.files.made import ACC, GRAVITY, LINEAR, T, lines
from tests.producers.files.markers import test_poses, test_tables
from tests.producers.files.table import test_json_tables, test_packed

ROUNDS = int(os.environ.get("GAITID_FUZZ_ROUNDS", 60))
FIRST = int(os.environ.get("GAITID_FUZZ_SEED", 0))
# Far above what any round needs: they turn a hang or a runaway allocation into a failure.
CPU_LIMIT_S = 20
MEMORY_LIMIT_BYTES = 1 << 30

TOKENS = [
    *b'\0 \n \r \t , ; " | # - . : e [ ( = \xff\xfe \xef\xbb\xbf \xc2\xb2 \xd9\xa3'.split(b" "),
    *b"0 1 -1 nan inf 1e308 -1e308 1e-320 4294967296 99999999999999999999 x time Hz".split(),
    *(b" ", b"", b"2024-13-45 99:99:99", b"\xff\xff\xff\x7f", b"\0\0\0\0", b"9" * 5000),
]
OPTIONS = [ReadOptions()] * 6 + [
    ReadOptions(unit="g"),
    ReadOptions(rate_hz=50),
    ReadOptions(columns=("2", "3", "4")),
    ReadOptions(columns=("1", "2", "3", "4", "5=0"), unit="adxl330", rate_hz=1e6),
]
MARKERS = ["LASI", "LKNE", "LANK"]
POINTS = np.tile(ACC[:30] * 100, 3)


def mutate(data, rng):
    for _ in range(rng.choice([1, 1, 2, 4, 12])):
        # Headers steer a reader, so half of the damage goes there.
        at = rng.randrange(1 + min(len(data), rng.choice([80, 600, len(data), len(data)])))
        size, token = rng.choice([1, 2, 4, 16, 200]), rng.choice(TOKENS)
        match rng.randrange(9):
            case 0:
                data = data[:at] + rng.randbytes(size) + data[at + size :]
            case 1:
                data = data[:at] + token + data[at + len(token) :]
            case 2:
                data = data[:at] + token * rng.choice([1, 1, 50]) + data[at:]
            case 3:
                data = data[:at] + data[at + size :]
            case 4:
                data = data[:at]
            case 5:
                data = data[:at] + re.sub(rb"[\w.+-]+", lambda _, t=token: t, data[at:], count=1)
            case 6:
                data = data.replace(data[at : at + 1] or b"0", token[:24])
            case 7:
                rows = data.split(b"\n")
                data = b"\n".join(rows[:size] + rng.choices(rows, k=rng.choice([2, 9, 60])))
            case 8:
                data = data[:at] + bytes([rng.choice([0, 1, 127, 128, 255])]) + data[at + 1 :]
        data = data[:300_000]
    return data


def as_bytes(content):
    return content.encode() if isinstance(content, str) else content


def shortened(content):
    return b"\n".join(as_bytes(content).split(b"\n")[:130])


def exports(_):
    unclear = [content for content, *_ in UNCLEAR.values()]
    return map(shortened, [*WITH_GRAVITY.values(), *WITHOUT_GRAVITY.values(), *unclear])


def trc(_):
    head = [
        "PathFileType\t4\t(X/Y/Z)\twalk.trc",
        "DataRate\tCameraRate\tNumFrames\tNumMarkers\tUnits",
        "50\t50\t30\t3\tmm",
        "Frame#\tTime\t" + "\t\t\t".join(MARKERS),
        "\t\t" + "\t".join(f"{axis}{n}" for n in "123" for axis in "XYZ"),
    ]
    return ["\n".join(head + lines(np.arange(1, 31), T[:30], POINTS, sep="\t"))]


def nexus(_):
    names = ",," + ",,,".join(f"Subject:{name}" for name in MARKERS)
    head = ["Trajectories", "50", names, "Frame,Sub Frame" + ",X,Y,Z" * 3, "," + ",mm" * 9]
    return ["\n".join(head + lines(np.arange(1, 31), "0", POINTS))]


def c3d(_):
    import c3d

    writer, file = c3d.Writer(point_rate=50), io.BytesIO()
    for row in POINTS:
        points = np.column_stack([row.reshape(3, 3), np.zeros((3, 2))]).astype(np.float32)
        writer.add_frames([(points, np.zeros((0, 0)))])
    writer.set_point_labels(MARKERS)
    with warnings.catch_warnings(action="ignore"):
        writer.write(file)
    return [file.getvalue()]


def can_logs(folder):
    for name in ("floor.log", "floor.asc", "floor.blf", "floor.trc", "floor.csv"):
        with can.Logger(folder / name) as log:
            for n in range(40):
                data = bytes([n % 4] * 8)
                message = can.Message(1e9 + n / 20, 0x100 + n % 3, False, data=data, channel=0)
                log.on_message_received(message)
        # The writers put the time of writing in their headers.
        data = (folder / name).read_bytes()
        yield re.sub(rb"(?m)^date .*", b"date Thu Mar 14 10:00:00.000 2024", data)


def capture(folder):
    info = StreamInfo("home", "sensor", "stream", ACCELERATION)
    with CaptureWriter(folder / "capture") as writer:
        for seq in range(4):
            samples = Samples.of(T, ACC)[seq * 9 : seq * 9 + 9]
            writer.write(frames.encode(frames.Frame(info, seq, samples)))
    return [(folder / "capture").read_bytes()]


def packed(folder):
    members = {
        "Accelerometer.csv": shortened(test_packed.logged(LINEAR)),
        "Gravity.csv": shortened(test_packed.logged(GRAVITY)),
        "Metadata.csv": "version,platform\n3,ios\n",
    }
    yield test_packed.zipped(folder, members).read_bytes()
    rows = [["t", "x", "y", "z"], *np.column_stack([T, ACC])[:30].tolist()]
    yield test_packed.workbook(folder, {"Data": rows}).read_bytes()
    yield gzip.compress(members["Gravity.csv"], mtime=0)


def mutate_inside(data, rng):
    """Damage that a ZIP's checksums would not catch."""
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(file, "w") as new:
        victim = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, mutate(old.read(name), rng) if name == victim else old.read(name))
    return file.getvalue()


FORMATS = {
    "acceleration": (exports, 8),
    "floor": (lambda _: test_floor_events.SAME.values(), 2),
    "packed": (packed, 1),
    "trc": (trc, 1),
    "nexus": (nexus, 1),
    "marker tables": (lambda _: map(shortened, test_tables.TABLES.values()), 1),
    "poses": (lambda _: (text[:40_000] for text in test_poses.TABLES.values()), 1),
    "json": (lambda _: (text[:20_000] for text in test_json_tables.DOCUMENTS.values()), 1),
    "c3d": (c3d, 1),
    "can": (can_logs, 1),
    "capture": (capture, 1),
}


@contextlib.contextmanager
def bounded():
    def hung(*_):
        pytest.fail(f"a reader used more than {CPU_LIMIT_S} s")

    limits = resource.getrlimit(resource.RLIMIT_AS)
    handler = signal.signal(signal.SIGVTALRM, hung)
    signal.setitimer(signal.ITIMER_VIRTUAL, CPU_LIMIT_S)
    room = psutil.Process().memory_info().vms + MEMORY_LIMIT_BYTES
    resource.setrlimit(resource.RLIMIT_AS, (room, limits[1]))
    try:
        with warnings.catch_warnings(action="error", category=RuntimeWarning):
            yield
    except GaitidError as error:
        assert "\n" not in str(error) and len(str(error)) < 1500
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limits)
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, handler)


def read_and_check(path, options, in_order=True):
    for recording in open_recordings(path, options):
        samples = recording.read()
        assert samples.values.shape == (len(samples), recording.layout.columns)
        assert np.isfinite(samples.time_s).all()
        assert not in_order or (np.diff(samples.time_s) >= 0).all()
        if recording.layout.kind is not Kind.MARKERS:
            assert np.isfinite(samples.values).all()
        if recording.layout.kind is Kind.FLOOR:
            assert ((samples.values >= 0) & (samples.values < (*recording.layout.grid, 2))).all()


def damaged(originals, seed):
    rng = random.Random(seed)
    data = rng.choice(originals)
    inside = data.startswith(b"PK") and rng.random() < 0.6
    return (mutate_inside if inside else mutate)(data, rng), rng.choice(OPTIONS)


@pytest.mark.parametrize("name", FORMATS)
def test_damaged_recordings(tmp_path, name):
    make, weight = FORMATS[name]
    originals, path = [as_bytes(content) for content in make(tmp_path)], tmp_path / "file"
    path.write_bytes(originals[0])
    assert len(open_recordings(path)[0].read())
    for seed in range(FIRST, FIRST + weight * ROUNDS):
        data, options = damaged(originals, seed)
        path.write_bytes(data)
        try:
            with bounded():
                read_and_check(path, options, in_order=name in ("acceleration", "floor", "packed"))
        except BaseException as error:
            error.add_note(f"seed {seed}, file {path}")
            raise


def test_damaged_manifests(tmp_path):
    (tmp_path / "a").mkdir()
    for name in ("one", "two", "three"):
        (tmp_path / "a" / f"{name}.csv").touch()
    originals = [as_bytes(content) for content in test_manifest.SAME.values()]
    for seed in range(FIRST, FIRST + 3 * ROUNDS):
        (tmp_path / "file").write_bytes(damaged(originals, seed)[0])
        with bounded():
            assert all(entry.file.is_file() for entry in read_manifest(tmp_path / "file"))


@pytest.mark.parametrize(
    "filler", [" ", "\n", ",", "9", "9,", '"', "(", "x", "a:1 ", "1:", "x y z "]
)
def test_long_monotonous_lines(tmp_path, filler):
    """These make a careless pattern take quadratic time."""
    line = "1" + filler * (200_000 // len(filler)) + "!"
    rows = lines(T[:20], ACC[:20])
    path = tmp_path / "file"
    for content in ([line] * 3, [f"t,x,y,z,{line}", *rows], ["t,x,y,z", *rows, f"1,{line},2,3"]):
        path.write_text("\n".join(content))
        with bounded():
            read_and_check(path, ReadOptions())
