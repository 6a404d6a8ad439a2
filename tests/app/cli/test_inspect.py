import json

import numpy as np
import pytest

from gaitid.cli.main import main
from gaitid_models.core.samples import ACCELERATION
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators import acceleration, floor
from tests.producers.files.made import CLEAN, table, whole, write
from tests.shared import shared_data


@pytest.fixture
def inspect(tmp_path, capsys):
    def run(*args):
        code = main(["--data-dir", str(tmp_path / "data"), "inspect", *map(str, args)])
        return code, *capsys.readouterr()

    return run


def test_acceleration(tmp_path, inspect):
    walk = acceleration.simulate_walk(1, 120)
    path = write(tmp_path, table("time_s,ax_mps2,ay_mps2,az_mps2", walk.time_s, walk.values))
    code, out, _ = inspect(path, "--json")
    found = json.loads(out)
    assert code == 0
    assert (found["kind"], found["samples"], found["notes"]) == ("acceleration", len(walk), [])
    assert (found["rate_hz"], found["duration_s"]) == pytest.approx((100, walk.time_s[-1]))
    median = np.median(np.linalg.norm(walk.values, axis=1))
    assert found["median_magnitude_mps2"] == pytest.approx(median, abs=0.001)
    assert found["walks"] == len(list(walks_to_enrol(segment(ACCELERATION, [walk])))) > 1


def test_floor(tmp_path, inspect):
    events = floor.simulate_pass(1)
    path = write(tmp_path, table("time_s,x,y,state", events.time_s, whole(events.values)))
    found = json.loads(inspect(path, "--json")[1])
    assert (found["kind"], found["samples"], found["walks"]) == ("floor", len(events), 1)
    assert found["rate_hz"] is None and "median_magnitude_mps2" not in found


def test_markers(inspect):
    found = json.loads(inspect(shared_data("formats", "markers", "Gait.trc"), "--json")[1])
    assert (found["kind"], found["samples"], found["rate_hz"]) == ("markers", 487, 100)


def test_asks_for_a_flag_and_then_shows_what_it_assumed(tmp_path, inspect):
    path = write(tmp_path, table("x,y,z", acceleration.simulate_walk(1, 8).values / 9.80665))
    code, out, error = inspect(path, "--json")
    assert (code, out) == (1, "")
    assert "--rate" in error and error.count("\n") == 1
    code, out, _ = inspect(path, "--rate", 100)
    assert code == 0
    assert "100.0 Hz" in out and "Took the unit to be g" in out


def test_goes_on_after_a_refusal(tmp_path, inspect):
    good, bad = write(tmp_path, CLEAN), write(tmp_path, "Hello", "letter.txt")
    code, out, error = inspect(bad, good, tmp_path / "none.csv", good, "--json")
    assert code == 1
    assert [json.loads(line)["source"] for line in out.splitlines()] == [str(good)] * 2
    assert "letter.txt" in error and "none.csv" in error and error.count("\n") == 2
