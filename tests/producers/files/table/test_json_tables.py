import gzip
import json
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import open_recordings
from gaitid_producers.files.table import containers
from tests.producers.files.made import (
    ACC,
    EPOCH_S,
    GRAVITY,
    GYRO,
    LINEAR,
    MAG,
    G,
    N,
    T,
    assert_is_walk,
    read,
    refusal,
    write,
)
from tests.producers.files.table.test_packed import zipped

TIMES, ROWS = T.tolist(), np.column_stack([T, ACC]).tolist()


def samples(values, **more):
    pairs = zip(TIMES, values.tolist(), strict=True)
    return [{**more, "t": t, "x": x, "y": y, "z": z} for t, (x, y, z) in pairs]


def logged(sensor, values):
    """As Sensor Logger writes them: every value is text."""
    return [
        {
            "sensor": sensor,
            "time": str(round((EPOCH_S + t) * 1000) * 10**6),
            "seconds_elapsed": str(t),
        }
        | dict(zip("zyx", map(str, row[::-1]), strict=True))
        for t, row in zip(TIMES, values.tolist(), strict=True)
    ]


def pushed(at):
    payload = [
        {
            "name": name,
            "time": round(T[n] * 1e9),
            "values": dict(zip("xyz", values[n], strict=True)),
        }
        for name, values in (("gyroscope", GYRO), ("accelerometer", LINEAR), ("gravity", GRAVITY))
        for n in range(at, at + 50)
    ]
    return json.dumps({"messageId": at, "payload": payload})


PLACE = {"sensor": "Location", "time": "1", "latitude": "0.0", "speed": "0"}
PACKETS = [
    {
        name: [dict(zip("xyz", row, strict=True)) for row in values[at : at + 8].tolist()]
        for name, values in (("ArrayAcc", ACC), ("ArrayGyro", GYRO * 57), ("ArrayMagn", MAG))
    }
    | {"Timestamp": 52_000 + 20 * at}
    for at in range(0, N, 8)
]
DOCUMENTS = {
    name: document if isinstance(document, str) else json.dumps(document)
    for name, document in {
        "objects": samples(ACC),
        "indented": json.dumps(samples(ACC), indent=2),
        "Sensor Logger on Android": [
            *logged("Accelerometer", LINEAR),
            PLACE,
            *logged("Gyroscope", GYRO),
            *logged("TotalAcceleration", ACC),
            {"sensor": "Metadata", "platform": "android"},
        ],
        "Sensor Logger on iOS": [
            {"sensor": "Metadata", "platform": "ios", "standardisation": "false"},
            *logged("Gravity", -GRAVITY),
            *logged("Accelerometer", -LINEAR),
            PLACE,
        ],
        "pushed messages, one a line": "\n".join(map(pushed, range(0, N, 50))),
        "an array for each sensor": {"gyro": samples(GYRO), "accel": samples(ACC / G)},
        "nested objects": [
            {"t": row["t"], "gyro": {"x": 1, "y": 0, "z": 0}, "acc": {a: row[a] for a in "xyz"}}
            for row in samples(ACC)
        ],
        "vectors": {"data": [{"ts": t, "acc": row, "q": [1, 0, 0, 0]} for t, *row in ROWS]},
        "arrays": ROWS,
        "a time and a vector": [[t, row] for t, *row in ROWS],
        "arrays under names": {
            "columns": ["t", "z", "y", "x"],
            "data": [[t, *r[::-1]] for t, *r in ROWS],
        },
        "arrays at an interval": {"payload": {"values": ACC.tolist(), "interval_ms": 20}},
        "columns": {"time": TIMES, "acc": dict(zip("xyz", ACC.T.tolist(), strict=True))},
        "a data frame's columns": {
            name: dict(enumerate(column))
            for name, column in zip("txyz", zip(*ROWS, strict=True), strict=True)
        },
        "batches": [
            {"time": EPOCH_S + at // 50, "samples": ACC[at : at + 50].tolist()}
            for at in range(0, N, 50)
        ],
        "packets with their time last": {"Meas": {"IMU9": PACKETS}},
        "packets inside objects": {"data": [{"imu": packet} for packet in PACKETS]},
        "packets, one a line": "\n".join(json.dumps({"Body": packet}) for packet in PACKETS),
        "vectors as text": [{"t": t, "acc": str(row), "gyro": "[1, 0, 0]"} for t, *row in ROWS],
        "vectors as text, one a line": "\n".join(
            json.dumps({"t": t, "acc": str(row)}) for t, *row in np.round(ROWS, 5).tolist()
        ),
        "nothing but vectors": {"rate": 50, "data": [{"acc": str(tuple(row[1:]))} for row in ROWS]},
        "with NaN": samples(ACC, pressure=float("nan")),
    }.items()
}


@pytest.mark.parametrize("name", DOCUMENTS)
def test_reads_the_walk(tmp_path, monkeypatch, name):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 4099)
    assert_is_walk(read(write(tmp_path, DOCUMENTS[name]))[0])


def test_however_it_was_saved(tmp_path):
    text = DOCUMENTS["indented"]
    for content in (text.encode("utf-16"), text.encode("utf-8-sig"), gzip.compress(text.encode())):
        assert_is_walk(read(write(tmp_path, content))[0])
    assert_is_walk(read(zipped(tmp_path, {"about.json": '{"a": ', "walk.json": text}))[0])


def test_a_document_cut_short_gives_what_it_has(tmp_path):
    text = DOCUMENTS["objects"]
    found, notes = read(write(tmp_path, text[: text.index('{"t": 4.0,') + 20]))
    assert_is_walk(found, ACC[:200], T[:200])
    assert "cut short" in notes


@pytest.mark.parametrize(
    ("document", "cause"),
    [({"name": "a", "size": 3}, "without an array"), (logged("Gyroscope", GYRO), "accelerometer")],
)
def test_a_document_without_acceleration(tmp_path, document, cause):
    assert cause in refusal(write(tmp_path, json.dumps(document)))


@given(
    st.recursive(
        st.none() | st.floats() | st.integers() | st.text(max_size=3),
        lambda inner: (
            st.lists(inner) | st.dictionaries(st.sampled_from([*"xyzt0", "", "sensor"]), inner)
        ),
    )
)
def test_any_document_gives_samples_or_a_clear_error(tmp_path, document):
    try:
        found, _ = read(write(tmp_path, json.dumps([{"a": document}, document, document])))
    except GaitidError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(found.values).all()


def test_memory_does_not_grow_with_length(tmp_path, monkeypatch):
    monkeypatch.setattr(containers, "CHUNK_BYTES", 1 << 14)

    def peak_bytes(repeats):
        path = write(tmp_path, json.dumps({"rate": 50, "values": ACC.round(2).tolist() * repeats}))
        tracemalloc.start()
        count = sum(map(len, open_recordings(path)[0].pieces()))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert count == repeats * N
        return peak

    assert peak_bytes(60) < 1.1 * peak_bytes(30)
