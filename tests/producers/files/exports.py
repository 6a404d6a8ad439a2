"""The made-up walk as many writers would export it."""

import json

import numpy as np
from scipy.spatial.transform import Rotation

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
    lines,
    stamps,
    table,
    whole,
)

MS, INDEX, SIZE = whole(T * 1000), np.arange(N), np.linalg.norm(ACC, axis=1)
EPOCH_MS = MS + EPOCH_S * 1000

ANGLES = np.cumsum(GYRO, axis=0) / 50 + [-8.0, -1.4, 3.1]
WARMTH = 26 + np.random.default_rng(1).normal(0, 0.04, N)
TURNS = Rotation.from_euler("xyz", ANGLES).as_quat()


def xyz(form, sep=","):
    return sep.join(form.replace("@", axis).replace("$", axis.upper()) for axis in "xyz")


def in_turn(*blocks):
    return "\n".join(line for rows in zip(*blocks, strict=True) for line in rows) + "\n"


def printed(form, values):
    rows = zip(stamps("%H:%M:%S.%f"), values.round(4), strict=True)
    return [form.format(t=t, x=x, y=y, z=z) for t, (x, y, z) in rows]


def exponents(text):
    head, *rows = text.splitlines()
    return "\n".join([head, *(",".join(f"{float(c):.9E}" for c in r.split(",")) for r in rows)])


WITH_GRAVITY = {
    "phyphox": exponents(
        table(
            '"Time (s)",' + xyz('"Acceleration @ (m/s^2)"') + ',"Absolute acceleration (m/s^2)"',
            T,
            ACC,
            SIZE,
        )
    ),
    "phyphox bare": table('"Time (s)"\t' + xyz('"$ (m/s^2)"', "\t"), T, ACC, sep="\t"),
    "phyphox in g": table(
        "Time (s);" + xyz("Acceleration @ (g)", ";"), T, ACC / G, sep=";"
    ).replace(".", ","),
    "z first": table("time,seconds_elapsed,z,y,x", EPOCH_MS * 10**6, T, ACC[:, ::-1]),
    "g-force beside linear": "\n" + table("time,ax,ay,az,gFx,gFy,gFz,", T, LINEAR, ACC / G, ""),
    "time of day, colon": table("time,gFx,gFy,gFz,TgF", stamps("%H:%M:%S:%f"), ACC / G, SIZE / G),
    "milliseconds in four digits": table("time,gFx,gFy,gFz", stamps("%H:%M:%S:0%f"), ACC / G),
    "three times": table(
        "epoc (ms),timestamp (-0700),elapsed (s)," + xyz("@-axis (g)"),
        EPOCH_MS,
        stamps("%Y-%m-%dT%H.%M.%S.%f"),
        T,
        ACC / G,
    ),
    "spaced header": table(
        "SensorId; TimeStamp (s); FrameNumber; "
        + "; ".join(xyz(f, "; ") for f in ("Acc$ (g)", "Gyro$ (deg/s)", "LinAcc$ (g)")),
        "1",
        T,
        INDEX,
        ACC / G,
        GYRO * 57,
        LINEAR / G,
        sep=";",
    ),
    "header in another delimiter": table(
        "Time (s); " + xyz("Acc$ (g)", "; ") + "; " + xyz("Mag$", "; "), T, ACC / G, MAG / 49
    ),
    "empty cells": "Timestamp,"
    + xyz("Acceleration$")
    + ","
    + xyz("Gyro$")
    + "\n"
    + in_turn(lines(T + EPOCH_S, ACC / G, ",,"), lines(T + EPOCH_S + 0.01, ",,", GYRO)),
    "gyroscope first": table(
        "t," + xyz("g@") + "," + xyz("a@") + "," + xyz("m@"), MS, GYRO, ACC, MAG
    ),
    "axis first": table("millis," + xyz("@acc") + "," + xyz("@gyro"), MS, ACC, GYRO),
    "capitals": table("TIME_MS," + xyz("ACCEL$"), MS, ACC / G),
    "numbered axes": table("t,acc[0],acc[1],acc[2],gyr[0],gyr[1],gyr[2]", T, ACC, GYRO),
    "anatomical axes": table("Time,AccV,AccML,AccAP", T, ACC),
    "milli-g": table(
        "Phone timestamp;sensor timestamp [ns];" + xyz("$ [mg]", ";"),
        stamps("%Y-%m-%dT%H:%M:%S.%f"),
        MS * 10**6 + 599_616 * 10**12,
        whole(ACC / G * 1000),
        sep=";",
    ),
    "milli-g unstated": table("time," + xyz("acc_@"), T, ACC / G * 1000),
    "gravity and user": table(
        "time," + xyz("gravity.@") + "," + xyz("rotationRate.@") + "," + xyz("userAcceleration.@"),
        T,
        GRAVITY / G,
        GYRO,
        LINEAR / G,
    ),
    "gravity and acceleration": table(
        "time," + xyz("gravity$") + "," + xyz("acceleration$"), T, GRAVITY / G, LINEAR / G
    ),
    "all three kinds": table(
        ";".join(
            xyz(f"{name} $ (m/s²)", ";")
            for name in ("GRAVITY", "LINEAR ACCELERATION", "ACCELEROMETER")
        )
        + ";Time since start in ms ;YYYY-MO-DD HH-MI-SS_SSS",
        GRAVITY,
        LINEAR,
        ACC,
        MS,
        stamps("%Y-%m-%d %H:%M:%S:%f"),
        sep=";",
    ),
    "including gravity": table(
        "timestamp," + xyz("acceleration.@") + "," + xyz("accelerationIncludingGravity.@"),
        EPOCH_MS,
        LINEAR,
        ACC,
    ),
    "linear in name only": table(
        "%time," + xyz("field.angular_velocity.@") + "," + xyz("field.linear_acceleration.@"),
        EPOCH_MS * 10**6,
        GYRO,
        ACC,
    ),
    "the sensor's own time": table(
        "loggingTime(txt),gyroTimestamp(s),"
        + xyz("gyroRotation$(rad/s)")
        + ",accelerometerTimestamp_sinceReboot(s),"
        + xyz("accelerometerAcceleration$(G)"),
        stamps("%Y-%m-%d %H:%M:%S.%f +0100", 1),
        T * 2,
        GYRO,
        T + 5000,
        ACC / G,
    ),
    "tables side by side": table(
        "Time," + xyz("Gyro $") + ",Time," + xyz("Acc $"), T / 2, GYRO, T, ACC
    ),
    "calibrated beside raw": table(
        "time," + xyz("Accel_$_UNCAL") + "," + xyz("Accel_$_CAL"), T, whole(ACC * 80 + 2000), ACC
    ),
    "one signal in two units": table(
        "time," + xyz("a@ (g)") + "," + xyz("a@ (m/s2)"), T, ACC / G, ACC
    ),
    "unit row": table(
        '"sep=\t"\nTimestamp\t' + xyz("Accel_LN_$", "\t") + "\nms\t" + xyz("m/(s^2)", "\t"),
        MS,
        ACC,
        "",
        sep="\t",
    ),
    "group row": table(",Gyroscope,,,Accelerometer,,\nTime,X,Y,Z,X,Y,Z", T, GYRO, ACC),
    "axes below": table(
        "Time,Gyro,Gyro,Gyro,Acc,Acc,Acc\n,X,Y,Z,X,Y,Z\ns,rad/s,rad/s,rad/s,g,g,g", T, GYRO, ACC / G
    ),
    "units tell apart": table("t," + xyz("@ (deg/s)") + "," + xyz("@ (g)"), T, GYRO, ACC / G),
    "German": table("Zeit (s);" + xyz("Beschleunigung @ (m/s²)", ";"), T, ACC, sep=";")
    .replace(".", ",")
    .encode("cp1252"),
    "Chinese": table(
        "时间," + xyz("加速度$(g)") + "," + xyz("角速度$(°/s)"),
        stamps("%H:%M:%S.%f"),
        ACC / G,
        GYRO,
    ),
    "Chinese code page": table(
        "时间," + xyz("加速度$(g)") + "," + xyz("角速度$(°/s)"),
        stamps("%H:%M:%S.%f"),
        ACC / G,
        GYRO,
    ).encode("gbk"),
    "Russian code page": table(
        "Время (с);" + xyz("Ускорение $ (м/с2)", ";"), T, ACC, sep=";"
    ).encode("cp1251"),
    "unknown words": table("idő,első,második,harmadik", T, ACC),
    "commented header": table(
        ";Title, logger\n;SampleRate, 50,Hz\n;Headers, time,Ax,Ay,Az", T, ACC / G
    ),
    "hash header": table("# time ax ay az", T, ACC, sep=" "),
    "aligned columns": table(
        "  Time (s)    Acc X (g)    Acc Y (g)    Acc Z (g)", T, ACC / G, sep="     "
    ),
    "spaces and a date": table("time x y z", stamps("%Y-%m-%d %H:%M:%S.%f"), ACC, sep=" "),
    "markdown": "| t | ax | ay | az |\n|---|---|---|---|\n"
    + "".join(f"| {row} |\n" for row in lines(T, ACC, sep=" | ")),
    "comma and space with decimal commas": table("t, ax, ay, az", T, ACC, sep=", ").replace(
        ".", ","
    ),
    "quoted decimal commas": "t,ax,ay,az\n"
    + "".join(f'"{row}"\n'.replace(".", ",") for row in lines(T, ACC, sep='","')),
    "whole lines quoted": "".join(f'"{row}"\n' for row in CLEAN.splitlines()),
    "grouped thousands": table("ms;ax;ay;az", [f"{ms + 5000:,}" for ms in MS], ACC, sep=";"),
    "thousands with points": table(
        "time_ms;" + xyz("@_mg", ";"),
        [[f"{n:,}".replace(",", ".") for n in row] for row in np.c_[MS, whole(ACC / G * 1000)]],
        sep=";",
    ),
    "calibration matrix above": table(
        "Calibration\n1.0,0.0,0.0\n0.0,1.0,0.0\n0.0,0.0,1.0\n\nt,ax,ay,az", T, ACC
    ),
    "row names": table('"time","x","y","z"', INDEX + 1, T, ACC),
    "frame index": table(",time,x,y,z,T", INDEX, T, ACC / G, 20 + T / 100),
    "numbered columns": table("0,1,2,3", T, ACC),
    "no header": table("", T, ACC),
    "no header, gyroscope first": table("", MS, GYRO, ACC, MAG),
    "no header, with labels": table("", "33", "Walking", MS * 10**6 + 49 * 10**12, ACC).replace(
        "\n", ";\n"
    ),
    "no header, long title": "".join(f"Setting {n},{n}\n" for n in range(99))
    + table("", stamps("%Y-%m-%d %H:%M:%S:%f"), ACC / G, "0", "0", 21 + T / 50),
    "no header, with magnitude": table("", T, ACC, SIZE),
    "rate in the title": table("Sampling rate (Hz):,50\nLow-pass filter:,20 Hz\nx,y,z", ACC),
    "another rate in the title": table("Requested rate: 100 Hz\ntime,x,y,z", MS, ACC),
    "ticks of a watch crystal": table("fs=50\ntimestamp,x,y,z", whole(T * 32_768), ACC),
    "period in the title": table("Sample interval: 20 ms\nx,y,z", ACC),
    "counter wraps": table(
        "// Update Rate: 50.0Hz\nPacketCounter\t" + xyz("Acc_$", "\t"),
        (INDEX + 65_400) % 65_536,
        ACC,
        sep="\t",
    ),
    "timer ticks": table("Update Rate: 50Hz\nSampleTimeFine," + xyz("Acc_$"), INDEX * 200, ACC),
    "microseconds wrap": table("micros,ax,ay,az", (MS * 1000 + 2**32 - 10**6) % 2**32, ACC),
    "16-bit milliseconds wrap": table("ms,ax,ay,az", (MS + 62_000) % 2**16, ACC),
    "intervals": table("x,y,z,time from previous sample(ms)", ACC, "20"),
    "seconds and nanoseconds": table(
        "sec,nanosec,ax,ay,az", EPOCH_MS // 1000, EPOCH_MS % 1000 * 10**6, ACC
    ),
    "hour to millisecond": table("hour,minute,second,ms,ax,ay,az", stamps("%H,%M,%S,%f"), ACC),
    "date beside time": table("Date,Time,X,Y,Z", stamps("%d.%m.%Y"), stamps("%H:%M:%S.%f"), ACC),
    "spreadsheet days": table(
        "time,x,y,z", [f"{25569 + (EPOCH_S + t) / 86400:.11f}" for t in T], ACC
    ),
    "dotnet ticks": table("ticks,x,y,z", (EPOCH_MS + 62_135_596_800_000) * 10**4, ACC),
    "minutes and seconds": table("time,x,y,z", stamps("%M:%S.%f"), ACC),
    "stamps to the second": table("time,x,y,z", stamps("%Y-%m-%d %H:%M:%S"), ACC),
    "epoch to the second": table("timestamp,x,y,z", EPOCH_MS // 1000, ACC),
    "milliseconds unpadded": table(
        "time,x,y,z", [f"{s[:-3]}{int(s[-3:])}" for s in stamps("%Y-%m-%d %H:%M:%S.%f")], ACC
    ),
    "newest first": table("time,x,y,z", T[::-1], ACC[::-1]),
    "sensor column": "time,sensor,x,y,z\n"
    + in_turn(
        lines(T, "Gyroscope", GYRO),
        lines(T, "LinearAcceleration", LINEAR),
        lines(T, "Accelerometer", ACC),
    ),
    "sensor column, no header": in_turn(lines(EPOCH_MS, "GYR", GYRO), lines(EPOCH_MS, "ACC", ACC)),
    "sensor column, sorted": table("type,time,x,y,z", "gyro", T, GYRO) + table("", "accel", T, ACC),
    "second table below": table("Accelerometer\ntime,x,y,z", T, ACC)
    + table("\nGyroscope\ntime,x,y,z", T, GYRO),
    "header repeated": table("time,x,y,z", T[:100], ACC[:100])
    + table("time,x,y,z", T[100:], ACC[100:]),
    "footer": CLEAN + "\nTotal,1.5,2.5,3.5\nEnd of export\n",
    "totals under bare axes": table("time,x,y,z", stamps("%H:%M:%S.%f"), ACC)
    + table("", "Total", ACC.sum(axis=0)[None]),
    "units twice": table("t," + xyz("@ [mg]") + "\ns,mg,mg,-", T, whole(ACC / G * 1000)),
    "wide brackets": table("t（s）,x,y,z（m/s^2）", T, ACC),
    "one misspelt device": table("device,t,x,y,z", ["A"] * (N - 1) + ["A?"], T, ACC),
    "terminal colours": "".join(f"\x1b[0;32m{row}\x1b[0m\n" for row in CLEAN.splitlines()),
    "boot noise": "ets Jun  8 2016 00:22:57\nrst:0x1 (POWERON),boot:0x13\nready\n"
    + table("", MS, ACC, sep=",\t"),
    "labelled": "".join(
        f"t={t}\tX: {x:.3f}  Y: {y:.3f}  Z: {z:.3f} m/s^2\n"
        for t, (x, y, z) in zip(MS, ACC, strict=True)
    ),
    "serial monitor": "".join(
        f"{t} -> {row}\n" for t, row in zip(stamps("%H:%M:%S.%f"), lines(ACC), strict=True)
    ),
    "terminal stamps": "".join(
        f"[{t}] {row}\n" for t, row in zip(stamps("%Y-%m-%d %H:%M:%S.%f"), lines(ACC), strict=True)
    ),
    "printed tuples": "".join(f"({row})\n" for row in lines(T, ACC, sep=", ")),
    "several lines a sample": in_turn(
        printed("{t} -> Acceleration X: {x}, Y: {y}, Z: {z} m/s^2", ACC),
        printed("{t} -> Rotation X: {x}, Y: {y}, Z: {z} rad/s", GYRO),
        printed("{t} -> Temperature: 25.0 degC", GYRO),
        printed("{t} -> ", GYRO),
    ),
    "sensors in turn without times": "Sample rate: 50 Hz\nax,ay,az,gx,gy,gz\n"
    + in_turn(lines(ACC, ",,"), lines(",,", GYRO)),
    "labelled with decimal commas": "".join(
        f"t={t} X: {x:.3f} Y: {y:.3f} Z: {z:.3f}\n".replace(".", ",")
        for t, (x, y, z) in zip(MS, ACC, strict=True)
    ),
    "vectors": in_turn(printed('{{"ts": "{t}", "acc": [{x}, {y}, {z}]}}', ACC)),
    "a time for each axis": table(
        xyz("ACC $ Time Series (s),ACC $ (G)"), *(c for axis in ACC.T for c in (T, axis / G))
    ),
    "rate below the headings": table(xyz("ACC $ (G)") + "\n50 Hz,50 Hz,50 Hz", ACC / G),
    "start and rate on top": table(f"{EPOCH_S},{EPOCH_S},{EPOCH_S}\n50.0,50.0,50.0", ACC / G),
    "fine timer without a rate": table("SampleTimeFine," + xyz("Acc_$"), INDEX * 200, ACC),
    "a header for each tag": f"# ACC,time,{xyz('acc_@')}\n# GYR,time,{xyz('gyr_@')}\n"
    + in_turn(lines("ACC", T, ACC), lines("GYR", T, GYRO)),
    "seconds and nanoseconds, no header": table(
        "", EPOCH_MS // 1000, EPOCH_MS % 1000 * 10**6, "imu", "0,0,0,1", GYRO, "0.0,0.0", ACC, "0.0"
    ),
    "microseconds before seconds, no header": table("", MS % 1000 * 1000, MS // 1000 + 77, ACC),
    "time of day and milliseconds": table("time,frac,x,y,z", stamps("%H:%M:%S"), MS % 1000, ACC),
    "hundredths under another name": table("clock,t2,x,y,z", MS // 1000, MS % 1000 // 10, ACC),
    "g-force and linear in turn": "time,gFx,gFy,gFz,ax,ay,az,wx,wy,wz\n"
    + in_turn(
        lines(T, ACC / G, ",,", ",,"), lines(T, ",,", LINEAR, ",,"), lines(T, ",,", ",,", GYRO)
    ),
    "g-force seldom among others": "time,gFx,gFy,gFz,ax,ay,az,\n"
    + in_turn(lines(T, ACC / G, ",,,"), *[lines(T, ",,", LINEAR, "")] * 12),
    "g-force beside a steady pull": "time,gFx,gFy,gFz,ax,ay,az\n"
    + in_turn(lines(T, ACC / G, ",,"), lines(T, ",,", LINEAR / 20 + [0, 1, 0])),
    "one movement in rows of its own": f"time,{xyz('acc1_@')},{xyz('acc2_@')}\n"
    + in_turn(lines(T, ACC, ",,"), lines(T, ",,", ACC + 0.1)),
    "g-force last and seldom": "time,ax,ay,az,gFx,gFy,gFz\n"
    + in_turn(*[lines(T, LINEAR, ",,")] * 12, lines(T, ",,", ACC / G)),
    "low noise beside wide range": table(
        "time," + xyz("Accel_WR_$") + "," + xyz("Accel_LN_$"), T, ACC * 0.98 + 0.2, ACC
    ),
    "two accelerometers in one device": table(
        "time," + xyz("acc16_@") + "," + xyz("acc6_@"), T, ACC, -ACC[:, ::-1] * 1.02
    ),
    "no header, temperature between": table("", MS, ACC, WARMTH, GYRO),
    "no header, temperature first": table("", MS, WARMTH, ACC / G, GYRO * 57),
    "no header, angles as long as gravity": table("", MS, ANGLES, ACC),
    "no header, quaternion": table("", MS, TURNS, GYRO, ACC / G, WARMTH),
    "no header, numbered kinds of sensor": in_turn(lines(MS, "4", GYRO), lines(MS, "1", ACC)),
    "a column that marks steps": table("t,x,y,z,mark", T, ACC, whole(INDEX % 28 == 0)),
    "a place within each packet": table("t,slot,x,y,z", T, INDEX % 4, ACC),
    "settings in JSON above": table(
        '# {"dev": {"column": ["nSeq", "DI", "A", "B", "C"], "sampling rate": 50}}',
        *(INDEX, "0", ACC),
        sep="\t",
    ),
    "accelerometers named after limbs": table(
        "time," + xyz("left_thigh_@") + "," + xyz("left_heel_@"), T, ACC / G, ACC / G
    ),
    "JSON lines": "".join(
        json.dumps({"ts": t, "ax": x, "ay": y, "az": z}) + "\n"
        for t, (x, y, z) in zip(T, ACC, strict=True)
    ),
    "a time without a name before names": "".join(
        f"I ({t * 1000 + 500:.0f}) imu: acce_x:{x:.3f}, acce_y:{y:.3f}, acce_z:{z:.3f}\n"
        for t, (x, y, z) in zip(T, ACC, strict=True)
    ),
    "vectors after their units": in_turn(
        printed("{t} -> Acc (mg) [ {x}, {y}, {z} ], Gyr (DPS) [ 1.5, 0.5, 2.5 ]", ACC / G * 1000)
    ),
    "vectors in cells": table(
        "time,gyro,accel (g)",
        T,
        *([f'"[{v}]"' for v in lines(x, sep=", ")] for x in (GYRO, ACC / G)),
    ),
    "vectors beside decimal commas": table(
        "time;acc",
        [f"{t:.2f}".replace(".", ",") for t in T],
        [f"[{x:.3f} {y:.3f} {z:.3f}]" for x, y, z in ACC],
        sep=";",
    ),
    "OpenSense": table("DataType=Vec3\nendheader\ntime\tpelvis_imu", T, lines(ACC), sep="\t"),
}

WITHOUT_GRAVITY = {
    "stated": table("Time (s)," + xyz("Linear Acceleration @ (m/s^2)"), T, LINEAR),
    "plain names": table("time,ax,ay,az", T, LINEAR),
    "beside a gyroscope": table("time,wx,wy,wz,ax,ay,az", T, GYRO, LINEAR),
    "user acceleration": table("time," + xyz("userAcceleration.@"), T, LINEAR / G),
    "units after the values": in_turn(printed("{t} -> X: {x} g Y: {y} g Z: {z} g", LINEAR / G)),
    "nested names": in_turn(
        printed(
            '{{"ts": "{t}", "gyro": {{"x": 1, "y": 0, "z": 0}}, "accel": '
            '{{"x": {x}, "y": {y}, "z": {z}}}}}',
            LINEAR,
        )
    ),
    "nested brackets in a unit": table("t,x,y,z\ns," + xyz("m/(s^2)"), T, LINEAR),
    "unit in the title": table("Units: g\ntime," + xyz("acc_@"), T, LINEAR / G),
}

# The content, what the message must name, and the options that settle it.
UNCLEAR = {
    "no time": (table("ax,ay,az", ACC), ["--rate"], {"rate_hz": 50}),
    "a counter is no time": (table("time,ax,ay,az", INDEX, ACC), ["--rate"], {"rate_hz": 50}),
    "time stands still": (table("time,ax,ay,az", "1.7E+12", ACC), ["--rate"], {"rate_hz": 50}),
    "wrong unit of time": (table("time (s),ax,ay,az", MS, ACC), ["--rate"], {"rate_hz": 50}),
    "two rates in the title": (
        table("100 Hz or 50 Hz\nax,ay,az", ACC),
        ["--rate"],
        {"rate_hz": 50},
    ),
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
    "two sensors in turn, no header": (
        in_turn(lines(MS, "7", ACC[::-1]), lines(MS + 3, "8", ACC)),
        ['--columns "2=7"'],
        {"columns": "2=8"},
    ),
    "two sensors in bursts": (
        "t,unit,x,y,z\n"
        + "".join(
            table("", T[at : at + 20], unit, values[at : at + 20])
            for at in range(0, N, 20)
            for unit, values in (("1", -ACC), ("2", ACC))
        ),
        ['--columns "unit=1"'],
        {"columns": "unit=2"},
    ),
    "a fraction of a second is no time": (
        table("time,x,y,z", MS % 1000, ACC),
        ["out of order", "--rate"],
        {"rate_hz": 50},
    ),
    "mg that never rests": (
        table("time," + xyz("acc_@"), T, whole(ACC / G * 1000)),
        ["mg or 1024/g"],
        {"unit": "mg"},
    ),
    "counts of 1,024 that never rest": (
        table("time," + xyz("acc_@"), T, whole(ACC / G * 1024)),
        ["mg or 1024/g"],
        {"unit": "1024/g"},
    ),
    "two unnamed sensors": (table("", T, ACC[::-1], ACC), ["--columns"], {"columns": "1,5,6,7"}),
}

NOT_ACCELERATION = {
    "by name": table("t," + xyz("Gyroscope @"), T, GYRO),
    "by unit": table("t," + xyz("@-axis (deg/s)"), T, GYRO + [0, 0, 9.8]),
    "by letter": table("time,wx,wy,wz", T, GYRO + [0, 0, 1]),
    "by title": table("Gyroscope log\ntime,x,y,z", T, GYRO),
    "by sensor column": table("time,sensor,x,y,z", T, "gyroscope", GYRO),
    "by the word before": in_turn(printed("{t} -> Gyro X: {x} Y: {y} Z: {z}", GYRO + [0, 0, 1])),
    "by the unit after": in_turn(printed("{t} -> X: {x} Y: {y} Z: {z} rad/s", GYRO + [0, 0, 1])),
    "magnetometer": table("Magnetometer\ntime,x,y,z", T, MAG / 49),
    "gravity alone": table("time,x,y,z", T, GRAVITY),
}
