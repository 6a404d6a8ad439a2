"""The documented sketch, built for this machine against stand-ins, through the real decoder."""

import subprocess
from pathlib import Path

import numpy as np
import pytest

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2 as G
from gaitid_producers.simulators.acceleration import simulate_walk
from tests.producers.devices.mqtt.test_wearable import decoded
from tests.shared import ROOT, debian_program

SKETCH = ROOT / "docs" / "devices" / "esp32_wearable" / "esp32_wearable.ino"
WALK = simulate_walk(0, 40)


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    folder = tmp_path_factory.mktemp("esp32")
    for header in ("PubSubClient.h", "WiFi.h", "Wire.h"):
        (folder / header).touch()
    stand_ins = Path(__file__).with_name("esp32_stand_ins.h")
    options = ["-std=c++17", "-Wall", "-Werror", "-I", folder, "-include", stand_ins, "-x", "c++"]
    subprocess.run([debian_program("g++", "g++"), *options, SKETCH, "-o", folder / "a"], check=True)
    return folder / "a"


def received(program, away_ms):
    sensed = "\n".join(" ".join(map(str, row)) for row in WALK.values / G)
    sent = subprocess.check_output([program, *map(str, away_ms)], input=sensed.encode())
    lines = [line.split(b" ") for line in sent.splitlines()]
    assert min(len(payload) for _, payload in lines) > 256
    return decoded([(int(at_ms) / 1000, payload) for at_ms, payload in lines])


@pytest.mark.parametrize("away_ms", [(0, 0), (5000, 15000)], ids=["steady", "outage"])
def test_the_walk_arrives_whole(program, away_ms):
    samples, problems = received(program, away_ms)
    np.testing.assert_allclose(samples.values, WALK.values[: len(samples)], atol=G / 4096)
    assert len(samples) >= len(WALK) - 25 and not problems
    assert np.diff(samples.time_s) == pytest.approx(0.01, rel=0.05)


def test_a_long_outage_costs_only_its_oldest_samples(program):
    samples, _ = received(program, (5000, 35000))
    gaps_s = np.diff(samples.time_s)
    assert (gaps_s > 0.02).sum() == 1 and gaps_s.max() == pytest.approx(10, abs=0.5)
    assert len(samples) > 2900 and np.ptp(samples.time_s) == pytest.approx(40, abs=0.5)
