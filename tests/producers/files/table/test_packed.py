"""Packed files, ZIPs with a table for each sensor, and workbooks."""

import bz2
import gzip
import lzma
import zipfile
from datetime import datetime, timedelta

import numpy as np
import openpyxl
import pytest

from tests.producers.files.made import (
    ACC,
    CLEAN,
    EPOCH_S,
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
    whole,
    write,
)


def zipped(folder, members):
    path = folder / "export.zip"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def workbook(folder, sheets):
    book = openpyxl.Workbook(write_only=True)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(folder / "export.xlsx")
    return (folder / "export.xlsx").rename(folder / "export.data")


def phyphox(name, unit, values):
    return table('"Time (s)",' + ",".join(f'"{name} {a} ({unit})"' for a in "xyz"), T, values)


def logged(values, time_s=T):
    time_ns = whole(time_s * 1e6) * 1000 + EPOCH_S * 10**9
    return table("time,seconds_elapsed,z,y,x", time_ns, time_s, values[:, ::-1])


META = {
    "meta/device.csv": '"property","value"\n"version","1.1"\n"accelerometer Range","78.4"\n',
    "meta/time.csv": '"event","experiment time","system time","system time text"\n'
    '"START",0.0E0,1710460796.0,"2024-03-14 23:59:56.000 UTC+00:00"\n'
    '"PAUSE",8.0E0,1710460804.0,"2024-03-15 00:00:04.000 UTC+00:00"\n',
    "__MACOSX/._Raw Data.csv": bytes(range(99)),
}


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_packed_file(tmp_path, packer):
    assert_is_walk(read(write(tmp_path, packer.compress(CLEAN.encode())))[0])


def test_phyphox_zip(tmp_path):
    members = {**META, "Raw Data.csv": phyphox("Acceleration", "m/s^2", ACC)}
    assert_is_walk(read(zipped(tmp_path, members))[0])


def test_of_several_sensors_the_one_with_gravity_is_read(tmp_path):
    members = {
        "Gyroscope.csv": phyphox("Gyroscope", "rad/s", GYRO),
        "Linear Accelerometer.csv": phyphox("Linear Acceleration", "m/s^2", LINEAR),
        "Accelerometer.csv": phyphox("Acceleration", "m/s^2", ACC),
    }
    samples, notes = read(zipped(tmp_path, members | META))
    assert_is_walk(samples)
    assert "Read Accelerometer.csv" in notes


@pytest.mark.parametrize(
    ("metadata", "sign"), [("android,false", 1), ("ios,false", -1), ("ios,true", 1)]
)
def test_gravity_is_added_back_with_the_same_signs_on_every_phone(tmp_path, metadata, sign):
    members = {
        "Accelerometer.csv": logged(sign * LINEAR),
        "AccelerometerUncalibrated.csv": logged(sign * ACC / G + 0.02),
        "Gravity.csv": logged(sign * GRAVITY),
        "Gyroscope.csv": logged(GYRO),
        "Magnetometer.csv": logged(MAG),
        "WatchAccelerometer.csv": logged(ACC[::-1]),
        "Annotation.csv": "",
        "Metadata.csv": f"version,platform,standardisation\n3,{metadata}\n",
    }
    assert_is_walk(read(zipped(tmp_path, members))[0])


def test_gravity_at_another_rate_is_added_piece_by_piece(tmp_path):
    time_s, slow_s = np.arange(24_000) / 100, np.arange(14_400) / 60
    linear = np.tile(LINEAR, (60, 1))

    def gravity(at_s):
        return G * np.column_stack([np.sin(at_s / 9), np.cos(at_s / 9), 0 * at_s])

    members = {
        "Accelerometer.csv": logged(linear, time_s),
        "Gravity.csv": logged(gravity(slow_s), slow_s),
    }
    assert_is_walk(read(zipped(tmp_path, members))[0], linear + gravity(time_s), time_s)


@pytest.mark.parametrize(
    ("members", "words"),
    [
        ({"Gyroscope.csv": logged(GYRO), **META}, "export the accelerometer"),
        ({"a/walk.csv": CLEAN, "b/walk.csv": CLEAN}, "several recordings"),
        ({"log.csv": table("ax,ay,az", ACC), **META}, "--rate"),
        ({}, "no files"),
        (dict.fromkeys(map(str, range(1001)), "x"), "more than 1,000 files"),
    ],
)
def test_a_zip_without_one_clear_recording(tmp_path, members, words):
    assert words in refusal(zipped(tmp_path, members))


def test_the_suggested_flag_picks_one_of_several_recordings(tmp_path):
    path = zipped(tmp_path, {"a.csv": logged(ACC[::-1]), "b.csv": CLEAN})
    assert '--columns "table=a.csv"' in refusal(path)
    assert_is_walk(read(path, columns="table=b.csv")[0])
    assert "a.csv, b.csv" in refusal(path, columns="table=c.csv")


def test_gravity_is_added_to_a_table_with_a_steady_pull(tmp_path):
    members = {"Accelerometer.csv": logged(LINEAR + [6.4, 0, 0]), "Gravity.csv": logged(GRAVITY)}
    assert_is_walk(read(zipped(tmp_path, members))[0], ACC + [6.4, 0, 0])


def test_a_zip_cut_short(tmp_path):
    data = zipped(tmp_path, {"walk.csv": CLEAN}).read_bytes()
    assert "cut short" in refusal(write(tmp_path, data[:-40]))


def test_workbook_with_a_title_dates_and_other_sheets(tmp_path):
    start = datetime(2024, 3, 14, 23, 59, 56)
    header = ["Time", "X (m/s^2)", "Y (m/s^2)", "Z (m/s^2)", "Remark"]
    rows = [[start + timedelta(seconds=t), *row] for t, row in zip(T, ACC.tolist(), strict=True)]
    rows[7].append('a "remark"\non two lines')
    sheets = {
        "About": [["Made by", "an app"]],
        "Gyroscope": [["t", "x", "y", "z"], *np.column_stack([T, GYRO]).tolist()],
        "Data": [["Walk, Thursday"], [], header, *rows],
    }
    assert_is_walk(read(workbook(tmp_path, sheets))[0], time_atol=1.1e-3)


def test_workbook_with_whole_lines_in_one_column(tmp_path):
    path = workbook(tmp_path, {"Sheet": [[line] for line in CLEAN.splitlines()]})
    assert_is_walk(read(path)[0])
