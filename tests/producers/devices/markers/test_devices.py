import io
import json
import os
import re
import threading
import time
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_producers.devices.markers import devices
from gaitid_producers.devices.markers.devices import FileMarkers, JsonLinesMarkers
from gaitid_producers.devices.markers.lines import MAX_LINE_BYTES, parse_line
from gaitid_producers.files.recording import Recording
from gaitid_producers.simulators.markers import LAYOUT, simulate_walk
from tests.producers.devices.markers.writers import positions_mm
from tests.shared import ROOT

POSITIONS = positions_mm(seconds=5)


def frame(number, names=LAYOUT.markers, **fields):
    points = dict(zip(names, POSITIONS[number].tolist(), strict=False))
    return json.dumps({"time_s": number / 100, "markers": points} | fields) + "\n"


def drain(device):
    readings = list(device.readings(threading.Event()))
    problems = {problem for reading in readings for problem in reading.problems}
    return Samples.join([reading.samples for reading in readings]), " ".join(sorted(problems))


def piped(lines, **options):
    return JsonLinesMarkers(io.StringIO("".join(lines)), **options)


def test_lines_become_metres_in_unix_time():
    began_s = time.time()
    device = piped(map(frame, range(500)))
    samples, problems = drain(device)
    assert device.layout == LAYOUT and not problems
    np.testing.assert_allclose(samples.values, POSITIONS.reshape(500, -1) / 1000, atol=1e-6)
    np.testing.assert_allclose(np.diff(samples.time_s), 0.01, atol=1e-6)
    assert began_s <= samples.time_s[0] <= time.time()


def test_a_header_gives_names_unit_and_rate():
    header = json.dumps({"markers": ["a", "b", "LHEE"], "unit": "cm", "rate_hz": 50}) + "\n"
    line = '{"markers": {"a": [1, 2, 90], "b": [NaN, NaN, NaN], "LHEE": [1, 2, 5]}}\n'
    device = piped([header, line, line], marker_names={"a": "LASI"})
    samples, _ = drain(device)
    assert device.layout.markers == ("LASI", "b", "LHEE")
    assert np.diff(samples.time_s) == pytest.approx([0.02], abs=1e-6)
    np.testing.assert_allclose(samples.values[0, 2::3], [0.9, np.nan, 0.05], rtol=1e-6)


def test_markers_may_come_into_view_one_by_one():
    device = piped(frame(n, LAYOUT.markers[: max(0, n - 300) // 3]) for n in range(500))
    samples, problems = drain(device)
    assert device.layout == LAYOUT and not problems
    np.testing.assert_allclose(samples.values[-1], POSITIONS[-1].ravel() / 1000, atol=1e-6)


def test_the_unit_waits_for_a_leg():
    header = json.dumps({"markers": LAYOUT.markers}) + "\n"
    lines = [frame(n, LAYOUT.markers[: 2 if n < 450 else None]) for n in range(500)]
    samples, _ = drain(piped([header, *lines]))
    np.testing.assert_allclose(samples.values[-1], POSITIONS[-1].ravel() / 1000, atol=1e-6)


def test_bad_lines_and_late_names_are_reported_and_the_rest_is_kept():
    lines = [frame(n) for n in range(500)]
    lines[3:3] = ["\n", "x" * 3 * MAX_LINE_BYTES + "\n", '{"markers": {"LHEE": [1, 2]}}\n']
    samples, problems = drain(piped([*lines, frame(499, ["NOSE"], time_s=5)]))
    assert len(samples) == 501
    assert "Line 6 was skipped" in problems and "NOSE" in problems


def test_a_new_take_continues_after_a_pause():
    samples, _ = drain(piped(map(frame, [*range(200), *range(200)])))
    steps_s = np.diff(samples.time_s)
    assert steps_s.min() > 0 and steps_s[199] > 0.99


@pytest.mark.parametrize("text", ["", "hello\n" * 1000, '{"markers": {}}'], ids=len)
def test_input_without_frames_is_refused(text):
    with pytest.raises(GaitidError, match="send lines like"):
        drain(piped([text]))


def test_a_silent_pipe_ends_the_walk_and_keeps_its_promise():
    source, sink = os.pipe()
    with open(source, "rb") as reading, open(sink, "w", buffering=1) as writing:
        writing.write(frame(0) + frame(1))
        stop = threading.Event()
        readings = JsonLinesMarkers(reading).readings(stop)
        last_s = next(r for r in readings if len(r.samples)).samples.time_s[-1]
        until_s = next(r.until_s for r in readings if r.until_s)
        writing.write(frame(2))
        assert (
            last_s + 0.5 < until_s <= next(r for r in readings if len(r.samples)).samples.time_s[0]
        )
        stop.set()
        assert list(readings) == []


def joints(number):
    """A skeleton in metres from a camera that it walks towards, with y down, at 30 Hz."""
    swing = 0.3 * np.sin(number / 5)
    return {
        f"{side}_{part}": [0.1 * sign + 0.01 * swing, y + 0.05 * swing**2, 5 - number / 40 + ahead]
        for side, sign in (("left", 1), ("right", -1))
        for part, y in (("shoulder", -0.5), ("hip", 0), ("knee", 0.45), ("ankle", 0.9))
        for ahead in [sign * swing * (y + 0.1)]
    }


def tracked(points_of, frames=range(120), **header):
    lines = [{"markers": list(joints(0))} | header]
    lines += [{"time_s": n / 30, "markers": points_of(n)} for n in frames]
    return [json.dumps(line) + "\n" for line in lines]


def in_picture(number, width=640, height=480):
    return {
        name: [width * (0.5 + x / z), height * (0.4 + y / z), 0]
        for name, (x, y, z) in joints(number).items()
    }


@pytest.mark.parametrize("size", [(640, 480), (1, 1)], ids=["pixels", "fractions"])
@pytest.mark.parametrize("options", [{}, {"unit": "m"}])
def test_a_picture_is_refused_before_any_of_it_is_passed_on(size, options, monkeypatch):
    monkeypatch.setattr(devices, "_BATCH_LINES", 3)  # As few as a live tracker sends in a tick.
    lines = tracked(lambda n: in_picture(n, *size) if n >= 0 else {}, range(-30, 120), unit="m")
    passed = []
    with pytest.raises(GaitidError, match="The tracker has .*export 3-D positions in metres"):
        for reading in piped(lines, **options).readings(threading.Event()):
            passed.append(reading.samples)
    assert len(Samples.join(passed)) and np.isnan(Samples.join(passed).values).all()


def test_lengths_are_held_only_until_somebody_has_walked(monkeypatch):
    monkeypatch.setattr(devices, "_BATCH_LINES", 3)
    lines = tracked(lambda n: joints(max(n, 3)), range(-62, 120))
    sizes = [len(one.samples) for one in piped(lines).readings(threading.Event())]
    assert sum(sizes) == 182 and [size > 50 for size in sizes if size > 3] == [True, True]


def test_points_with_two_numbers_are_called_2_d():
    with pytest.raises(GaitidError, match="2-D point.*export 3-D"):
        drain(piped(['{"markers": {"left_hip": [320, 240]}}\n']))


def test_names_without_a_leg_are_reported_at_once_with_the_remedy(caplog):
    names = [f"segment{number}" for number in range(9)]
    device = piped(frame(n, names) for n in range(150))
    assert device.layout.markers and "No leg was recognised" in caplog.text
    assert re.search("No leg .*segment0.*marker_names", drain(device)[1])


def documented_bridge(bodies):
    """What the bridge of the docs prints for a camera that sees these bodies, one a picture."""
    code = re.search(r"```python\n(.*?)```", (ROOT / "docs/devices/markers.md").read_text(), re.S)
    lines, clock = [], iter(np.arange(len(bodies)) / 30)
    results = [SimpleNamespace(pose_world_landmarks=[body] if body else []) for body in bodies]
    scope = {"json": json, "time": SimpleNamespace(time=lambda: next(clock))}
    scope |= {"results": lambda: results, "print": lambda text, flush: lines.append(text + "\n")}
    exec(code[1], scope)
    return lines


def test_the_documented_bridge_sends_frames_while_the_hall_is_empty():
    body = [SimpleNamespace(x=n % 2 / 5, y=n / 20, z=n % 3 / 9) for n in range(33)]
    device = piped(documented_bridge([None] * 40 + [body] * 5))
    samples, problems = drain(device)
    assert len(samples) == 45 and not problems and "left_ankle" in device.layout.markers
    assert np.isnan(samples.values[:40]).all() and np.isfinite(samples.values[40:]).all()


@pytest.mark.parametrize("prints_empty_frames", [True, False])
def test_silence_is_a_fault_only_of_a_bridge_that_reports_an_empty_hall(
    prints_empty_frames, monkeypatch
):
    monkeypatch.setattr(devices, "_SILENCE_S", 0.2)
    monkeypatch.setattr(devices, "_HUNG_S", 0.1)
    source, sink = os.pipe()
    with open(source, "rb") as reading, open(sink, "w") as writing:
        writing.writelines(tracked(lambda n: {} if prints_empty_frames else joints(n), range(12)))
        writing.flush()
        readings = JsonLinesMarkers(reading).readings(threading.Event())
        problems = next(one for one in readings if one.until_s).problems
        readings.close()
    assert problems == ((devices.HUNG,) if prints_empty_frames else ())


_JSON = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text(max_size=3),
    lambda inner: (
        st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner, max_size=2)
    ),
    max_leaves=8,
)


@given(
    st.fixed_dictionaries(
        {"markers": _JSON}, optional={"t": _JSON, "unit": _JSON, "rate_hz": _JSON}
    )
)
def test_any_json_is_a_line_or_a_value_error(fields):
    try:
        line = parse_line(json.dumps(fields).encode())
    except ValueError as error:
        assert str(error)
    else:
        assert all(len(point) == 3 for point in (line.points or {}).values())


@pytest.mark.parametrize("speed", [None, 10.0])
def test_a_file_plays_whole_with_its_own_intervals(speed):
    walk = simulate_walk(0, 3)
    samples, _ = drain(
        FileMarkers(Recording(LAYOUT, lambda: iter([walk[:100], walk[100:]])), speed)
    )
    np.testing.assert_array_equal(samples.values, walk.values)
    np.testing.assert_allclose(samples.time_s - samples.time_s[0], walk.time_s, atol=1e-6)


def test_a_file_of_another_kind_is_refused():
    with pytest.raises(GaitidError, match="not markers"):
        FileMarkers(Recording(ACCELERATION, lambda: iter([])))
