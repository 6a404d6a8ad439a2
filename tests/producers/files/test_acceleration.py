"""The same walk as many writers would export it."""

import json

import numpy as np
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
    N,
    T,
    assert_is_walk,
    lines,
    read,
    refusal,
    stamps,
    table,
    whole,
    write,
)
from tests.shared import shared_data

MS, INDEX, SIZE = whole(T * 1000), np.arange(N), np.linalg.norm(ACC, axis=1)
EPOCH_MS = MS + EPOCH_S * 1000


def xyz(form, sep=","):
    return sep.join(form.replace("@", axis).replace("$", axis.upper()) for axis in "xyz")


def in_turn(*blocks):
    return "\n".join(line for rows in zip(*blocks, strict=True) for line in rows) + "\n"


def exponents(text):
    head, *rows = text.splitlines()
    return "\n".join([head, *(",".join(f"{float(c):.9E}" for c in r.split(",")) for r in rows)])


WITH_GRAVITY = {
    "phyphox": exponents(
        table(
            '"Time (s)",' + xyz('"Acceleration @ (m/s^2)"') + ',"Absolute acceleration (m/s^2)"',
            T, ACC, SIZE,
        )
    ),
    "phyphox bare": table('"Time (s)"\t' + xyz('"$ (m/s^2)"', "\t"), T, ACC, sep="\t"),
    "phyphox in g": table("Time (s);" + xyz("Acceleration @ (g)", ";"), T, ACC / G, sep=";").replace(".", ","),
    "z first": table("time,seconds_elapsed,z,y,x", EPOCH_MS * 10**6, T, ACC[:, ::-1]),
    "g-force beside linear": "\n" + table("time,ax,ay,az,gFx,gFy,gFz,", T, LINEAR, ACC / G, ""),
    "time of day, colon": table("time,gFx,gFy,gFz,TgF", stamps("%H:%M:%S:%f"), ACC / G, SIZE / G),
    "milliseconds in four digits": table("time,gFx,gFy,gFz", stamps("%H:%M:%S:0%f"), ACC / G),
    "three times": table(
        "epoc (ms),timestamp (-0700),elapsed (s)," + xyz("@-axis (g)"),
        EPOCH_MS, stamps("%Y-%m-%dT%H.%M.%S.%f"), T, ACC / G,
    ),
    "spaced header": table(
        "SensorId; TimeStamp (s); FrameNumber; " + "; ".join(xyz(f, "; ") for f in ("Acc$ (g)", "Gyro$ (deg/s)", "LinAcc$ (g)")),
        "1", T, INDEX, ACC / G, GYRO * 57, LINEAR / G, sep=";",
    ),
    "header in another delimiter": table("Time (s); " + xyz("Acc$ (g)", "; "), T, ACC / G),
    "empty cells": "Timestamp," + xyz("Acceleration$") + "," + xyz("Gyro$") + "\n" + in_turn(
        lines(T + EPOCH_S, ACC / G, ",,"), lines(T + EPOCH_S + 0.01, ",,", GYRO)
    ),
    "gyroscope first": table("t," + xyz("g@") + "," + xyz("a@") + "," + xyz("m@"), MS, GYRO, ACC, MAG),
    "axis first": table("millis," + xyz("@acc") + "," + xyz("@gyro"), MS, ACC, GYRO),
    "capitals": table("TIME_MS," + xyz("ACCEL$"), MS, ACC / G),
    "numbered axes": table("t,acc[0],acc[1],acc[2],gyr[0],gyr[1],gyr[2]", T, ACC, GYRO),
    "anatomical axes": table("Time,AccV,AccML,AccAP", T, ACC),
    "milli-g": table(
        "Phone timestamp;sensor timestamp [ns];" + xyz("$ [mg]", ";"),
        stamps("%Y-%m-%dT%H:%M:%S.%f"), MS * 10**6 + 599_616 * 10**12, whole(ACC / G * 1000), sep=";",
    ),
    "milli-g unstated": table("time," + xyz("acc_@"), T, whole(ACC / G * 1000)),
    "gravity and user": table("time," + xyz("gravity.@") + "," + xyz("rotationRate.@") + "," + xyz("userAcceleration.@"), T, GRAVITY / G, GYRO, LINEAR / G),
    "gravity and acceleration": table("time," + xyz("gravity$") + "," + xyz("acceleration$"), T, GRAVITY / G, LINEAR / G),
    "all three kinds": table(
        ";".join(xyz(f"{name} $ (m/s²)", ";") for name in ("GRAVITY", "LINEAR ACCELERATION", "ACCELEROMETER")) + ";Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS",
        GRAVITY, LINEAR, ACC, MS, stamps("%Y-%m-%d %H:%M:%S:%f"), sep=";",
    ),
    "including gravity": table("timestamp," + xyz("acceleration.@") + "," + xyz("accelerationIncludingGravity.@"), EPOCH_MS, LINEAR, ACC),
    "linear in name only": table("%time," + xyz("field.angular_velocity.@") + "," + xyz("field.linear_acceleration.@"), EPOCH_MS * 10**6, GYRO, ACC),
    "the sensor's own time": table(
        "loggingTime(txt),gyroTimestamp(s)," + xyz("gyroRotation$(rad/s)") + ",accelerometerTimestamp_sinceReboot(s)," + xyz("accelerometerAcceleration$(G)"),
        stamps("%Y-%m-%d %H:%M:%S.%f +0100", 1), T * 2, GYRO, T + 5000, ACC / G,
    ),
    "tables side by side": table("Time," + xyz("Gyro $") + ",Time," + xyz("Acc $"), T / 2, GYRO, T, ACC),
    "calibrated beside raw": table("time," + xyz("Accel_$_UNCAL") + "," + xyz("Accel_$_CAL"), T, whole(ACC * 80 + 2000), ACC),
    "one signal in two units": table("time," + xyz("a@ (g)") + "," + xyz("a@ (m/s2)"), T, ACC / G, ACC),
    "unit row": table('"sep=\t"\nTimestamp\t' + xyz("Accel_LN_$", "\t") + "\nms\t" + xyz("m/(s^2)", "\t"), MS, ACC, "", sep="\t"),
    "group row": table(",Gyroscope,,,Accelerometer,,\nTime,X,Y,Z,X,Y,Z", T, GYRO, ACC),
    "axes below": table("Time,Gyro,Gyro,Gyro,Acc,Acc,Acc\n,X,Y,Z,X,Y,Z\ns,rad/s,rad/s,rad/s,g,g,g", T, GYRO, ACC / G),
    "units tell apart": table("t," + xyz("@ (deg/s)") + "," + xyz("@ (g)"), T, GYRO, ACC / G),
    "German": table("Zeit (s);" + xyz("Beschleunigung @ (m/s²)", ";"), T, ACC, sep=";").replace(".", ",").encode("cp1252"),
    "Chinese": table("时间," + xyz("加速度$(g)") + "," + xyz("角速度$(°/s)"), stamps("%H:%M:%S.%f"), ACC / G, GYRO),
    "Chinese code page": table("时间," + xyz("加速度$(g)") + "," + xyz("角速度$(°/s)"), stamps("%H:%M:%S.%f"), ACC / G, GYRO).encode("gbk"),
    "Russian code page": table("Время (с);" + xyz("Ускорение $ (м/с2)", ";"), T, ACC, sep=";").encode("cp1251"),
    "unknown words": table("idő,első,második,harmadik", T, ACC),
    "commented header": table(";Title, logger\n;SampleRate, 50,Hz\n;Headers, time,Ax,Ay,Az", T, ACC / G),
    "hash header": table("# time ax ay az", T, ACC, sep=" "),
    "aligned columns": table("  Time (s)    Acc X (g)    Acc Y (g)    Acc Z (g)", T, ACC / G, sep="     "),
    "spaces and a date": table("time x y z", stamps("%Y-%m-%d %H:%M:%S.%f"), ACC, sep=" "),
    "markdown": "| t | ax | ay | az |\n|---|---|---|---|\n" + "".join(f"| {row} |\n" for row in lines(T, ACC, sep=" | ")),
    "comma and space with decimal commas": table("t, ax, ay, az", T, ACC, sep=", ").replace(".", ","),
    "quoted decimal commas": "t,ax,ay,az\n" + "".join(f'"{row}"\n'.replace(".", ",") for row in lines(T, ACC, sep='","')),
    "whole lines quoted": "".join(f'"{row}"\n' for row in CLEAN.splitlines()),
    "grouped thousands": table("ms;ax;ay;az", [f"{ms + 5000:,}" for ms in MS], ACC, sep=";"),
    "calibration matrix above": table("Calibration\n1.0,0.0,0.0\n0.0,1.0,0.0\n0.0,0.0,1.0\n\nt,ax,ay,az", T, ACC),
    "row names": table('"time","x","y","z"', INDEX + 1, T, ACC),
    "frame index": table(",time,x,y,z,T", INDEX, T, ACC / G, 20 + T / 100),
    "numbered columns": table("0,1,2,3", T, ACC),
    "no header": table("", T, ACC),
    "no header, gyroscope first": table("", MS, GYRO, ACC, MAG),
    "no header, with labels": table("", "33", "Walking", MS * 10**6 + 49 * 10**12, ACC).replace("\n", ";\n"),
    "no header, long title": "".join(f"Setting {n},{n}\n" for n in range(99)) + table("", stamps("%Y-%m-%d %H:%M:%S:%f"), ACC / G, "0", "0", 21 + T / 50),
    "no header, with magnitude": table("", T, ACC, SIZE),
    "rate in the title": table("Sampling rate (Hz):,50\nLow-pass filter:,20 Hz\nx,y,z", ACC),
    "period in the title": table("Sample interval: 20 ms\nx,y,z", ACC),
    "counter wraps": table("// Update Rate: 50.0Hz\nPacketCounter\t" + xyz("Acc_$", "\t"), (INDEX + 65_400) % 65_536, ACC, sep="\t"),
    "timer ticks": table("Update Rate: 50Hz\nSampleTimeFine," + xyz("Acc_$"), INDEX * 200, ACC),
    "microseconds wrap": table("micros,ax,ay,az", (MS * 1000 + 2**32 - 10**6) % 2**32, ACC),
    "16-bit milliseconds wrap": table("ms,ax,ay,az", (MS + 62_000) % 2**16, ACC),
    "intervals": table("x,y,z,time from previous sample(ms)", ACC, "20"),
    "seconds and nanoseconds": table("sec,nanosec,ax,ay,az", EPOCH_MS // 1000, EPOCH_MS % 1000 * 10**6, ACC),
    "hour to millisecond": table("hour,minute,second,ms,ax,ay,az", stamps("%H,%M,%S,%f"), ACC),
    "date beside time": table("Date,Time,X,Y,Z", stamps("%d.%m.%Y"), stamps("%H:%M:%S.%f"), ACC),
    "spreadsheet days": table("time,x,y,z", [f"{25569 + (EPOCH_S + t) / 86400:.11f}" for t in T], ACC),
    "dotnet ticks": table("ticks,x,y,z", (EPOCH_MS + 62_135_596_800_000) * 10**4, ACC),
    "minutes and seconds": table("time,x,y,z", stamps("%M:%S.%f"), ACC),
    "stamps to the second": table("time,x,y,z", stamps("%Y-%m-%d %H:%M:%S"), ACC),
    "epoch to the second": table("timestamp,x,y,z", EPOCH_MS // 1000, ACC),
    "milliseconds unpadded": table("time,x,y,z", [f"{s[:-3]}{int(s[-3:])}" for s in stamps("%Y-%m-%d %H:%M:%S.%f")], ACC),
    "newest first": table("time,x,y,z", T[::-1], ACC[::-1]),
    "sensor column": "time,sensor,x,y,z\n" + in_turn(
        lines(T, "Gyroscope", GYRO), lines(T, "LinearAcceleration", LINEAR), lines(T, "Accelerometer", ACC)
    ),
    "sensor column, no header": in_turn(lines(EPOCH_MS, "GYR", GYRO), lines(EPOCH_MS, "ACC", ACC)),
    "sensor column, sorted": table("type,time,x,y,z", "gyro", T, GYRO) + table("", "accel", T, ACC),
    "second table below": table("Accelerometer\ntime,x,y,z", T, ACC) + table("\nGyroscope\ntime,x,y,z", T, GYRO),
    "header repeated": table("time,x,y,z", T[:100], ACC[:100]) + table("time,x,y,z", T[100:], ACC[100:]),
    "footer": CLEAN + "\nTotal,1.5,2.5,3.5\nEnd of export\n",
    "boot noise": "ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON),boot:0x13\nready\n" + table("", MS, ACC, sep=",\t"),
    "labelled": "".join(f"t={t}\tX: {x:.3f}  Y: {y:.3f}  Z: {z:.3f} m/s^2\n" for t, (x, y, z) in zip(MS, ACC, strict=True)),
    "serial monitor": "".join(f"{t} -> {row}\n" for t, row in zip(stamps("%H:%M:%S.%f"), lines(ACC), strict=True)),
    "JSON lines": "".join(json.dumps({"ts": t, "ax": x, "ay": y, "az": z}) + "\n" for t, (x, y, z) in zip(T, ACC, strict=True)),
}  # fmt: skip

WITHOUT_GRAVITY = {
    "stated": table("Time (s)," + xyz("Linear Acceleration @ (m/s^2)"), T, LINEAR),
    "plain names": table("time,ax,ay,az", T, LINEAR),
    "beside a gyroscope": table("time,wx,wy,wz,ax,ay,az", T, GYRO, LINEAR),
    "user acceleration": table("time," + xyz("userAcceleration.@"), T, LINEAR / G),
    "unit in the title": table("Units: g\ntime," + xyz("acc_@"), T, LINEAR / G),
}

# The content, what the message must name, and the options that settle it.
UNCLEAR = {
    "no time": (table("ax,ay,az", ACC), ["--rate"], {"rate_hz": 50}),
    "a counter is no time": (table("time,ax,ay,az", INDEX, ACC), ["--rate"], {"rate_hz": 50}),
    "time stands still": (table("time,ax,ay,az", "1.7E+12", ACC), ["--rate"], {"rate_hz": 50}),
    "wrong unit of time": (table("time (s),ax,ay,az", MS, ACC), ["--rate"], {"rate_hz": 50}),
    "two rates in the title": (table("100 Hz or 50 Hz\nax,ay,az", ACC), ["--rate"], {"rate_hz": 50}),
    "counts": (table("t,AcX,AcY,AcZ", T, whole(ACC / G * 16384)), ["--unit"], {"unit": "16384/g"}),
    "header says g": (table("t," + xyz("a@ (g)"), T, ACC), ["--unit"], {"unit": "m/s2"}),
    "header says m/s2": (table("t," + xyz("a@ (m/s2)"), T, ACC / G), ["--unit"], {"unit": "g"}),
    "bare counts": (
        table("", whole(GYRO * 900), whole(ACC / G * 4096 + 2048), sep=" "),
        ["--columns", "--unit", "--rate"],
        {"columns": "4,5,6", "unit": "4096/g@2048", "rate_hz": 50},
    ),
    "two sensors": (
        table("t," + xyz("left_acc_@") + "," + xyz("right_acc_@"), T, ACC[::-1], ACC),
        ["--columns", "left_acc_x"],
        {"columns": xyz("Right Acc $")},
    ),
    "two sensors in turn": (
        "time,Sensor ID,x,y,z\n" + in_turn(lines(T, "1", ACC[::-1]), lines(T, "2", ACC)),
        ["--columns", "Sensor ID=1"],
        {"columns": "sensor id=2"},
    ),
    "two unnamed sensors": (table("", T, ACC[::-1], ACC), ["--columns"], {"columns": "1,5,6,7"}),
}  # fmt: skip

NOT_ACCELERATION = {
    "by name": ("a.csv", table("t," + xyz("Gyroscope @"), T, GYRO)),
    "by unit": ("a.csv", table("t," + xyz("@-axis (deg/s)"), T, GYRO + [0, 0, 9.8])),
    "by letter": ("a.csv", table("time,wx,wy,wz", T, GYRO + [0, 0, 1])),
    "by file name": ("Gyroscope.csv", table("time,seconds_elapsed,z,y,x", EPOCH_MS, T, GYRO)),
    "by title": ("a.csv", table("Gyroscope log\ntime,x,y,z", T, GYRO)),
    "by sensor column": ("a.csv", table("time,sensor,x,y,z", T, "gyroscope", GYRO)),
    "magnetometer": ("Magnetometer.csv", table("time,x,y,z", T, MAG / 49)),
    "gravity alone": ("a.csv", table("time,x,y,z", T, GRAVITY)),
}


@pytest.mark.parametrize("name", WITH_GRAVITY)
def test_reads_the_walk_with_gravity(tmp_path, name):
    assert_is_walk(read(write(tmp_path, WITH_GRAVITY[name]))[0])


@pytest.mark.parametrize("name", WITHOUT_GRAVITY)
def test_reads_gravity_free_data_and_says_so(tmp_path, name):
    samples, notes = read(write(tmp_path, WITHOUT_GRAVITY[name]))
    assert_is_walk(samples, LINEAR)
    assert "no gravity" in notes


@pytest.mark.parametrize("name", UNCLEAR)
def test_names_the_flag_that_settles_an_unclear_file(tmp_path, name):
    content, words, options = UNCLEAR[name]
    path = write(tmp_path, content)
    message = refusal(path)
    assert [word for word in words if word not in message] == []
    assert_is_walk(read(path, **options)[0])


@pytest.mark.parametrize("unit", [None, "m/s2"])
@pytest.mark.parametrize("name", NOT_ACCELERATION)
def test_never_takes_another_sensor_for_the_accelerometer(tmp_path, name, unit):
    file_name, content = NOT_ACCELERATION[name]
    assert "export the accelerometer" in refusal(write(tmp_path, content, file_name), unit=unit)


@pytest.mark.parametrize("header", ["time,x,y,z", "time,seconds_elapsed,x,y,z", ""])
@pytest.mark.parametrize("gyro", [GYRO, GYRO * 57, GYRO / 50 + [0.5, -0.4, 0.3]])
def test_asks_about_an_unnamed_gyroscope(tmp_path, header, gyro):
    times = [EPOCH_MS, T] if "elapsed" in header else [T]
    assert "--unit" in refusal(write(tmp_path, table(header, *times, gyro)))


def test_a_file_name_vouches_for_bare_gravity_free_columns(tmp_path):
    content = table("time,seconds_elapsed,z,y,x", EPOCH_MS * 10**6, T, LINEAR[:, ::-1] / 5)
    assert_is_walk(read(write(tmp_path, content, "Accelerometer.csv"))[0], LINEAR / 5)


def test_asks_whether_small_gravity_free_values_are_in_g(tmp_path):
    path = write(tmp_path, table("time," + xyz("Acceleration$"), T, LINEAR / G))
    assert "--unit" in refusal(path)
    assert_is_walk(read(path, unit="g")[0], LINEAR)


@pytest.mark.parametrize(
    "form",
    [
        "%Y-%m-%dT%H:%M:%S.%fZ",
        "%Y-%m-%d %H:%M:%S.%f+00:00",
        "%Y/%m/%d %H:%M:%S.%f",
        "%d/%m/%Y %H:%M:%S.%f",
        "%m/%d/%Y %I:%M:%S.%f %p",
        "%d.%m.%y %H:%M:%S,%f",
        "%d %b %Y %H:%M:%S.%f",
        "%d-%b-%Y %H:%M:%S.%f",
        "%a, %d %B %Y %H:%M:%S.%f GMT",
        "%B %d, %Y %H:%M:%S.%f",
        "%Y%m%d_%H%M%S.%f",
        "%Y-%m-%d_%H-%M-%S_%f",
    ],
)
def test_every_date_spelling_gives_the_same_times(tmp_path, form):
    samples, _ = read(write(tmp_path, table("time;x;y;z", stamps(form), ACC, sep=";")))
    np.testing.assert_allclose(samples.time_s, EPOCH_S + T, rtol=0, atol=1e-5)


@pytest.mark.parametrize("days", [("01/02/2024", "02/02/2024"), ("02/01/2024", "02/02/2024")])
def test_a_date_that_reads_both_ways_still_crosses_midnight(tmp_path, days):
    times = [f"{days[time < '12']} {time}" for time in stamps("%H:%M:%S.%f")]
    assert_is_walk(read(write(tmp_path, table("time,x,y,z", times, ACC)))[0])


def test_repeated_rows_and_a_pause_after_the_first_are_kept(tmp_path):
    rows = np.repeat(INDEX, 1 + (INDEX % 3 == 0))
    time_s = np.where(INDEX > 0, T + 40, T)[rows]
    samples, _ = read(write(tmp_path, table("time,gFx,gFy,gFz", time_s, ACC[rows] / G)))
    assert_is_walk(samples, ACC[rows], time_s)


@pytest.mark.parametrize(
    "row", ["1.0,NaN,1,2", "1.0,,,", "1.0,#VALUE!,1,2", "1.0,inf,1,2", "1.0,1e30,1,2", "1.0,2"]
    + ["oops,1,2,3", "1.0,1,2,31.02,1,2,3", "9999.0,1,2,3", "-9999.0,1,2,3"],
)  # fmt: skip
def test_a_damaged_row_is_skipped_and_named(tmp_path, row):
    rows = CLEAN.splitlines()
    samples, notes = read(write(tmp_path, "\n".join([*rows[:51], row, *rows[51:]])))
    assert_is_walk(samples)
    assert "1 row (line 52)" in notes


def test_a_last_line_cut_short_is_skipped(tmp_path):
    samples, notes = read(write(tmp_path, CLEAN + "8.000,0.12,-"))
    assert_is_walk(samples)
    assert "line 402" in notes


def test_a_file_that_is_mostly_damaged_is_refused(tmp_path):
    rows = CLEAN.splitlines()
    rows[60::2] = [row + "x" for row in rows[60::2]]
    assert "line 61" in refusal(write(tmp_path, "\n".join(rows)))


def test_commas_in_both_roles_are_refused(tmp_path):
    assert "semicolons" in refusal(write(tmp_path, CLEAN.replace(".", ",")))


def test_a_misspelt_column_gets_a_suggestion(tmp_path):
    assert "'az_mps2'?" in refusal(write(tmp_path, CLEAN), columns="ax,ay,az_mps")


def test_a_packet_counter_shows_lost_samples(tmp_path):
    kept = (INDEX < 100) | (INDEX > 120)
    path = write(tmp_path, table("Counter,ax,ay,az", INDEX[kept], ACC[kept]))
    assert_is_walk(read(path, rate_hz=50)[0], ACC[kept], T[kept])


def test_flags_that_contradict_the_file_are_noted(tmp_path):
    samples, notes = read(write(tmp_path, CLEAN), unit="g", rate_hz=100)
    assert_is_walk(samples, ACC * G, T / 2)
    assert "header says m/s²" in notes and "times say 50" in notes


def test_a_clean_file_needs_no_notes(tmp_path):
    assert read(write(tmp_path, CLEAN))[1] == ""


@pytest.mark.parametrize(
    ("name", "options", "count", "duration_s", "median_mps2"),
    [
        ("actigraph_raw.csv", {}, 1489, 1488 / 80, 10.43),
        ("axivity_ax3.csv", {}, 210, 2.11, 10.37),
        ("axivity_ax6.csv", {"unit": "g"}, 210, 2.11, 0.71),
        ("ngimu.csv", {}, 499, 9.98, 9.81),
        ("x_imu3.csv", {}, 500, 10.0, 9.79),
        ("phyphox_linear.csv", {}, 622, 6.16, 2.30),
        ("xio_foot_walk.csv", {}, 16539, 41.62, 9.83),
        ("xsens_old.txt", {}, 953, 952 / 50, 9.76),
        ("xsens_mtw.txt", {}, 994, 993 / 100, 9.81),
        ("xsens_dot.csv", {}, 381, 6.33, 0.89),
        (
            "raw_counts_no_header.txt",
            {"columns": "1,2,3", "unit": "16384/g", "rate_hz": 100},
            *(300, 2.99, 9.85),
        ),
    ],
)
def test_real_exports(name, options, count, duration_s, median_mps2):
    samples, notes = read(shared_data("formats", "acceleration", name), **options)
    assert len(samples) == count
    assert np.ptp(samples.time_s) == pytest.approx(duration_s, abs=0.006)
    assert np.median(np.linalg.norm(samples.values, axis=1)) == pytest.approx(
        median_mps2, abs=0.006
    )
    assert ("no gravity" in notes) == (median_mps2 < 5)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("actigraph_epoch_counts.csv", ["activity counts"]),
        ("axivity_ax6.csv", ["--unit"]),
        ("raw_counts_no_header.txt", ["--columns", "--unit", "--rate"]),
    ],
)
def test_real_exports_that_cannot_be_read_as_they_are(name, words):
    message = refusal(shared_data("formats", "acceleration", name))
    assert all(word in message for word in words)
