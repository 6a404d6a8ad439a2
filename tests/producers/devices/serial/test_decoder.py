import random
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.samples import Samples
from gaitid_producers.devices.serial.decoder import SerialDecoder
from gaitid_producers.devices.serial.lines import MAX_LINE_BYTES, LineSplitter, parse_line
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.devices.serial.witmotion import UNIT, WitMotionParser
from tests.producers.devices.serial.boards import (
    G,
    decode,
    printed,
    signal,
    witmotion,
    witmotion_ble,
    witmotion_frame,
)

SIGNAL = signal()
XYZ = "{x:.3f},{y:.3f},{z:.3f}"
COUNTS = "{x:.0f} {y:.0f} {z:.0f}\r\n"
SKETCHES = [
    (XYZ + "\n", 1),
    (XYZ + ",\r", 1 / G),
    ("{x:.3f}\t{y:.3f}\t{z:.3f}\r\n", 1 / G),
    ("{x:.4e}  {y:+.3f}  {z:8.3f}\r\n", 1),
    ("{ms}," + XYZ + "\r\n", 1),
    ("{us};{x:.3f};{y:.3f};{z:.3f}\r\n", 1 / G),
    ("{s:.3f}," + XYZ + "\r\n", 1),
    ("{n}," + XYZ + "\r\n", 1),
    ("{n},{ms}," + XYZ + "\r\n", 1),
    (XYZ + ",{ms}\r\n", 1),
    (XYZ + ",24.5\r\n", 1 / G),
    ("{ms}," + XYZ + ",{w:.3f},{w:.3f},0.01\r\n", 1 / G),
    ("{w:.3f},{w:.3f},0.01," + XYZ + "\r\n", 1),
    ("X: {x:.2f}  Y: {y:.2f}  Z: {z:.2f}  m/s^2 \r\n", 1),
    ("X={x:.3f}g Y={y:.3f}g Z={z:.3f}g\r\n", 1 / G),
    ("x{x:.2f}y{y:.2f}z{z:.2f}\n", 1),
    ("z:{z:.2f},y:{y:.2f},x:{x:.2f}\n", 1),
    ("MPU6050 ax:{x:.2f} ay:{y:.2f} az:{z:.2f}\n", 1),
    ("GyroX:9.8,GyroY:{w:.2f},GyroZ:0,AccelX:{x:.2f},AccelY:{y:.2f},AccelZ:{z:.2f}\r\n", 1),
    ("Gyro X: 9.8 Y: {w:.2f} Z: 0 Accel X: {x:.2f} Y: {y:.2f} Z: {z:.2f}\r\n", 1),
    (
        "Rotation X: 9.8, Y: {w:.2f}, Z: 0 rad/s\r\n"
        "Acceleration X: {x:.2f}, Y: {y:.2f}, Z: {z:.2f} m/s^2\r\nTemperature: 24.1 degC\r\n\r\n",
        1,
    ),
    ('{{"t":{ms},"acc_x":{x:.3f},"acc_y":{y:.3f},"acc_z":{z:.3f}}}\n', 1),
    ("accel (m/s²): " + XYZ + "\n", 1),
    ("({x:.0f}, {y:.0f}, {z:.0f})\r\n", 1000 / G),
    ("{ms},26.3," + XYZ + ",{w:.3f},{w:.3f},{w:.3f}\r\n", 1),
    ("gyro: 9.8,{w:.2f},0 accel: " + XYZ + "\n", 1),
    (COUNTS, 256 / G),
    (COUNTS, 1024 / G),
    ("a/g:\t{x:.0f}\t{y:.0f}\t{z:.0f}\t-210\t95\t12\r\n", 16384 / G),
    ("AcX = {x:.0f} | AcY = {y:.0f} | AcZ = {z:.0f} | Tmp = 24.2 | GyX = 5\r\n", 16384 / G),
]


def assert_is_signal(samples, expected=SIGNAL, tolerance=0.03):
    assert samples.values == pytest.approx(expected.values, abs=tolerance)
    assert np.diff(samples.time_s) == pytest.approx(np.diff(expected.time_s), rel=0.03)
    assert samples.time_s - 100 == pytest.approx(expected.time_s, abs=0.1)


@pytest.mark.parametrize(("template", "scale"), SKETCHES)
def test_a_sketch_is_read_without_options(template, scale):
    assert_is_signal(decode(printed(SIGNAL, template, scale))[1])


@pytest.mark.parametrize("rate_hz", [20, 52, 400, 1000])
@pytest.mark.parametrize("counter", ["", "{n},", "{us},"])
def test_any_rate_is_measured(rate_hz, counter):
    expected = signal(4, rate_hz)
    assert_is_signal(decode(printed(expected, counter + XYZ + "\n"), rate_hz)[1], expected)


@pytest.mark.parametrize("counter", ["{ms},", "{us},", "{n},"])
def test_lines_lost_in_the_first_second_do_not_change_the_rate(counter):
    lines = printed(SIGNAL, counter + XYZ + "\r\n")
    lines[25:70] = [b""] * 45
    _, samples = decode(lines, before=b"")
    assert np.diff(samples.time_s[30:]) == pytest.approx(0.01, rel=0.06)


def test_decimal_commas():
    lines = printed(SIGNAL, "{x:.3f};{y:.3f};{z:.3f}\n")
    assert_is_signal(decode([line.replace(b".", b",") for line in lines])[1])


def test_a_header_names_the_columns():
    lines = printed(SIGNAL, "{ms},9.8,0,0,{z:.3f},{y:.3f},{x:.3f}\n")
    assert_is_signal(decode(lines, before=b"\ntime,gx,gy,gz,az,ay,ax\n")[1])


@pytest.mark.parametrize(("unit", "counts", "zero"), [("adxl345", 256, 0), ("adxl330", 102.4, 512)])
def test_presets(unit, counts, zero):
    _, samples = decode(printed(SIGNAL, COUNTS, counts / G, zero), unit=unit)
    assert_is_signal(samples, tolerance=0.06)


@pytest.mark.parametrize(
    ("template", "scale", "zero", "asks", "answer"),
    [
        (COUNTS, 102.4 / G, 512, "--unit adxl330", {"unit": "adxl330"}),
        (COUNTS, 410 / G, 2048, "COUNTS/g@ZERO", {"unit": "410/g@2048"}),
        (COUNTS, 600 / G, 0, "--unit", {"unit": "600/g"}),
        ("{z:.2f},{x:.2f},{y:.2f}," + XYZ + "\n", 1, 0, "--columns", {"columns": (4, 5, 6)}),
        (
            "t={ms} mx=0 my=9.8 mz=0 p={x:.2f} q={y:.2f} r={z:.2f}\n",
            *(1, 0, "--columns", {"columns": ("t", "p", "q", "r")}),
        ),
    ],
)
def test_what_is_ambiguous_is_asked_for(template, scale, zero, asks, answer):
    lines = printed(SIGNAL, template, scale, zero)
    decoder, samples = decode(lines)
    assert not len(samples) and asks in decoder.trouble
    assert_is_signal(decode(lines, **answer)[1], tolerance=0.06)


@pytest.mark.parametrize(
    ("template", "says"),
    [
        ("gx:{x:.2f} gy:{y:.2f} gz:{z:.2f}\n", "not an accelerometer's"),
        ("X: {x:.2f} Y: {y:.2f} Z: {z:.2f} rad/s\n", "not an accelerometer's"),
        ("{w:.3f},{w:.3f},{w:.3f}\n", "--unit"),
        ("{x:.2f}\n{y:.2f}\n{z:.2f}\n", "on one line"),
        (XYZ + ",", "newline"),
    ],
)
def test_what_is_not_acceleration_is_refused(template, says):
    decoder, samples = decode(printed(SIGNAL, template), before=b"\n")
    assert not len(samples) and says in decoder.trouble


def test_the_makers_example_frame():
    (row,) = WitMotionParser().feed(bytes.fromhex("55 51 00 00 00 00 00 08 C4 09 7B"))
    assert UNIT.to_mps2(np.array(row)) == pytest.approx([0, 0, G])


def test_witmotion_is_recognised():
    decoder, samples = decode(witmotion(SIGNAL))
    assert "WitMotion" in decoder.description
    assert_is_signal(samples)


def test_witmotion_ble_is_recognised_and_holds_back_only_its_last_frame():
    decoder, samples = decode(witmotion_ble(SIGNAL))
    assert "WitMotion" in decoder.description
    assert samples.values == pytest.approx(SIGNAL.values[:-1], abs=0.01)


@given(st.integers(0, 40), st.integers(1, 70), st.sampled_from([0, 0x6155]))
def test_witmotion_ble_is_found_from_any_byte_even_if_an_angle_spells_a_header(start, size, roll):
    data, parser = b"".join(witmotion_ble(SIGNAL[:60], roll))[start:], WitMotionParser()
    rows = [row for at in range(0, len(data), size) for row in parser.feed(data[at : at + size])]
    expected = SIGNAL.values[-(-start // 20) : 59]
    assert UNIT.to_mps2(np.array(rows)) == pytest.approx(expected, abs=0.01)


def test_a_witmotion_ble_frame_that_lost_a_byte_is_left_out():
    chunks = witmotion_ble(SIGNAL[:40])
    chunks[20] = chunks[20][:3] + chunks[20][4:]
    rows = UNIT.to_mps2(np.array(WitMotionParser().feed(b"".join(chunks))))
    assert rows == pytest.approx(np.delete(SIGNAL.values[:39], 20, axis=0), abs=0.01)


def test_text_that_spells_a_witmotion_header_is_no_frame():
    assert WitMotionParser().feed(b"Ua:0.12,-1.96,9.61\r\n" * 50) == []


def test_witmotion_without_acceleration():
    decoder, _ = decode([witmotion_frame(0x53, 1, 2, 3, 4)] * 300)
    assert "turn on that output" in decoder.trouble and not decoder.garbled


@pytest.mark.parametrize("chunks", [witmotion(SIGNAL), printed(SIGNAL, "{ms}," + XYZ + "\r\n")])
def test_garbage_costs_only_the_samples_that_it_hits(chunks):
    chunks, noise = list(chunks), random.Random(0)
    for hit in range(150, 550, 40):
        chunks[hit] = chunks[hit][:5] + noise.randbytes(60) + chunks[hit][5:]
    _, samples = decode(chunks)
    assert len(SIGNAL) - 10 <= len(samples) <= len(SIGNAL)
    distances = np.abs(samples.values[:, None] - SIGNAL.values).max(axis=2)
    assert distances.min(axis=1).max() < 0.01


def test_a_new_sketch_is_learned():
    first, second = printed(SIGNAL, XYZ + "\n"), printed(SIGNAL, "{ms} " + COUNTS, 256 / G)
    decoder, samples = decode([*first, *second[:100] * 3, *second])
    assert "adxl345" in decoder.description
    assert samples.values[-500:] == pytest.approx(SIGNAL.values[-500:], abs=0.03)


def test_the_wrong_baud_rate_is_told_from_text():
    noise = random.Random(0)
    decoder, samples = decode([noise.randbytes(20) for _ in range(300)])
    assert decoder.garbled and not len(samples)


def test_a_boot_loaders_garbage_is_not_the_wrong_baud_rate():
    decoder, _ = decode([b""] * 300, before=random.Random(0).randbytes(400))
    assert not decoder.garbled


def test_a_counter_that_sticks_is_given_up():
    lines = printed(SIGNAL[:200], "{ms}," + XYZ + "\n") + printed(SIGNAL, "9000," + XYZ + "\n")
    assert decode(lines)[1].values[-300:] == pytest.approx(SIGNAL.values[-300:], abs=0.01)


@given(st.lists(st.integers(0, 3000)))
def test_parsers_do_not_care_where_a_read_ends(cuts):
    text = b"ab\n1,2,3\r\n" + b"9" * (MAX_LINE_BYTES + 1) + b"\n4,5,6\r7,8"
    frames = b"\x55\x51" + b"".join(witmotion(SIGNAL[:50]))
    for make, data, count in ((LineSplitter, text, 2), (WitMotionParser, frames, 50)):
        parser, edges = make(), [0, *sorted(cuts), len(data)]
        found = [x for a, b in zip(edges, edges[1:], strict=False) for x in parser.feed(data[a:b])]
        assert found == make().feed(data) and len(found) == count


@given(st.text("0123456789.,;+-eExyzag:= \tnaif²٣", max_size=60) | st.text(max_size=30))
def test_any_line_gives_finite_numbers_or_nothing(text):
    line = parse_line(text)
    assert line is None or (
        np.isfinite(line.numbers).all() and len(line.shape) == len(line.numbers) + 1
    )


def mutated(data, chance):
    data = bytearray(data)
    for _ in range(chance.choice([1, 10, 300])):
        at = chance.randrange(len(data) + 1)
        pieces = (b"", chance.randbytes(8), b"\n", b"-", b"9" * 19, b"1e19", b"nan", b"a" * 900)
        data[at : at + chance.choice([0, 1, 40])] = chance.choice(pieces)
    return bytes(data)


def fuzz(seed):
    chance = random.Random(seed)
    samples = SIGNAL[chance.choice([0, 200]) :][:200]
    template, scale = chance.choice(SKETCHES)
    scale *= chance.choice([1, 1, 1, 0, 1e17, 1e-9])
    chunks = witmotion(samples) if seed % 5 == 0 else printed(samples, template, scale)
    data = mutated(b"".join(chunks), chance)
    options = [{}, {}, {"unit": "g"}, {"rate_hz": 50.0}, {"columns": (1, 2, 3, 4)}]
    decoder = SerialDecoder(SerialSettings("port", **chance.choice(options)))
    pieces, now_s = [], 0.0
    while data:
        size = chance.choice([0, 1, 50, 200, 2000])
        now_s += chance.choice([0, 0.04, 0.04, 0.7, 5])
        pieces.append(decoder.feed(data[:size], now_s))
        data = data[size:]
    out = Samples.join([Samples.empty(), *pieces])
    assert np.isfinite(out.time_s).all() and np.isfinite(out.values).all()


@pytest.mark.filterwarnings("error")
def test_fuzzed_streams_never_raise():
    for seed in range(120):
        fuzz(seed)


@pytest.mark.parametrize("flood", [b"7" * 4096, b"\x55" * 512, b"gx 1 gy 2 gz 3\n" * 20])
def test_a_flood_takes_bounded_memory(flood):
    decoder, sizes = SerialDecoder(SerialSettings("port")), []
    tracemalloc.start()
    try:
        for step in range(120):
            decoder.feed(flood, step / 4)
            sizes.append(tracemalloc.get_traced_memory()[0])
    finally:
        tracemalloc.stop()
    assert max(sizes[60:]) < max(sizes[:60]) + 100_000
