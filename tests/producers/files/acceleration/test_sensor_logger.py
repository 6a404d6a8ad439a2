"""Sensor Logger's CSV, ZIP and JSON, from either platform, with no flag."""

import json

import pytest

from tests.producers.files.exports import EPOCH_MS, xyz
from tests.producers.files.made import (
    ACC,
    GRAVITY,
    GYRO,
    LINEAR,
    MAG,
    G,
    T,
    assert_is_walk,
    read,
    refusal,
    table,
    write,
)
from tests.producers.files.table import test_json_tables
from tests.producers.files.table.test_packed import logged, zipped

NEAR_ONE = LINEAR / 2.5 + [0, 1, 0]
METADATA = {
    "version": "3",
    "device name": "A phone",
    "recording time": "2024-03-14_23-59-56",
    "sensors": "Accelerometer|Gravity|Gyroscope",
    "sampleRateMs": "20|20|20",
    "standardisation": "false",
}


@pytest.mark.parametrize("name", ["Accelerometer.csv", "monday_accelerometer (1).csv", "acc.csv"])
@pytest.mark.parametrize("values", [LINEAR, LINEAR / G, NEAR_ONE], ids=["brisk", "faint", "near 1"])
def test_the_accelerometer_is_in_mps2_whatever_its_values(tmp_path, name, values):
    samples, notes = read(write(tmp_path, logged(values), name))
    assert_is_walk(samples, values)
    assert "no gravity" in notes


def test_a_mean_near_one_is_not_gravity_under_any_name(tmp_path):
    assert_is_walk(read(write(tmp_path, logged(NEAR_ONE), "walk.csv"))[0], NEAR_ONE)


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("TotalAcceleration.csv", 1),
        ("AccelerometerUncalibrated.csv", 1),
        ("AccelerometerUncalibrated.csv", 1 / G),
        ("walk.csv", 1 / G),
    ],
)
def test_tables_with_gravity(tmp_path, name, scale):
    assert_is_walk(read(write(tmp_path, logged(ACC * scale), name))[0])


@pytest.mark.parametrize("name", ["Gyroscope.csv", "Gravity.csv", "MagnetometerUncalibrated.csv"])
def test_other_sensors_are_refused_however_they_move(tmp_path, name):
    assert "export the accelerometer" in refusal(write(tmp_path, logged(ACC), name))


def test_a_name_counts_only_under_the_apps_headings(tmp_path):
    content = table("time,x,y,z", T, ACC / G)
    for name in ("Accelerometer.csv", "Gyroscope.csv"):
        assert_is_walk(read(write(tmp_path, content, name))[0])


def test_a_combined_table(tmp_path):
    header = ",".join(["time,seconds_elapsed", xyz("gyroscope_@"), xyz("accelerometer_@")])
    path = write(tmp_path, table(header, EPOCH_MS * 10**6, T, GYRO, NEAR_ONE))
    assert_is_walk(read(path)[0], NEAR_ONE)


@pytest.mark.parametrize("platform", ["android", "ios"])
@pytest.mark.parametrize("form", ["zip", "json"])
@pytest.mark.parametrize("linear", [NEAR_ONE, LINEAR / G], ids=["near 1", "faint"])
def test_a_whole_export(tmp_path, platform, form, linear):
    total, sign = linear + GRAVITY, -1 if platform == "ios" else 1
    tables = {"Accelerometer": sign * linear, "Gyroscope": GYRO, "Magnetometer": MAG}
    if platform == "ios":
        tables |= {"Gravity": -GRAVITY, "AccelerometerUncalibrated": -total / G + 0.02}
    else:
        tables |= {"TotalAcceleration": total, "AccelerometerUncalibrated": total + 0.2}
    metadata = METADATA | {"platform": platform}
    if form == "zip":
        members = {f"walk/{name}.csv": logged(values) for name, values in tables.items()}
        about = "\n".join(map(",".join, [metadata, metadata.values()]))
        path = zipped(tmp_path, members | {"walk/Metadata.csv": about, "walk/Annotation.csv": ""})
    else:
        rows = [row for name in tables for row in test_json_tables.logged(name, tables[name])]
        path = write(tmp_path, json.dumps([*rows, {"sensor": "Metadata", **metadata}]))
    assert_is_walk(read(path)[0], total)
