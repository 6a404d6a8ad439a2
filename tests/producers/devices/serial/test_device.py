import contextlib
import os
import subprocess
import sys
import threading
import time

import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.serial.device import SerialAccelerometer
from gaitid_producers.devices.serial.ports import PortBusy, open_port
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.simulators.serial_port import SimulatedPort
from tests.producers.devices.serial.boards import board, printed, signal, witmotion

STILL = signal(2)


def read_until(readings, done):
    deadline, pieces = time.monotonic() + 60, []
    for reading in readings:
        pieces.append(reading.samples)
        if done(reading):
            return Samples.join(pieces)
        assert time.monotonic() < deadline, reading.problems
    raise AssertionError("the device ended")


def has_samples(reading):
    return len(reading.samples)


def test_unplugging_and_plugging_in_another_board(tmp_path):
    link = tmp_path / "ttyUSB0"
    device = SerialAccelerometer(SerialSettings(str(link)))
    with contextlib.closing(device.readings(threading.Event())) as readings:
        read_until(readings, lambda reading: "no serial port" in "".join(reading.problems))
        with board(printed(STILL, "{x:.2f},{y:.2f},{z:.2f}\r\n"), link=link):
            first = read_until(readings, has_samples)
        read_until(readings, lambda reading: "plug the device in" in "".join(reading.problems))
        with board(witmotion(STILL), link=link):
            second = read_until(readings, has_samples)
    assert np.abs(Samples.join([first, second]).values - [1, -2, 9.55]).max() < 0.2
    assert first.time_s[-1] < second.time_s[0] < time.time() < second.time_s[0] + 60


def test_the_baud_rate_is_found():
    with board(witmotion(STILL), baud=9600) as port:
        device = SerialAccelerometer(SerialSettings(port.path))
        with contextlib.closing(device.readings(threading.Event())) as readings:
            read_until(readings, has_samples)
    assert device.baud == 9600


def test_ports_that_cannot_be_opened(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(GaitidError, match="does not work as a serial port"):
        open_port(str(tmp_path / "file"), 9600)
    with SimulatedPort() as port, open_port(port.path, 9600), pytest.raises(PortBusy):
        open_port(port.path, 9600)


def test_no_permission():
    # Root may open anything, so the child gives that up once it has imported what it needs.
    script = """
import grp, os, sys
from gaitid_producers.devices.serial.ports import open_port
if os.getuid() == 0:
    os.setuid(65534)
open_port(sys.argv[1], 9600)
"""
    with SimulatedPort() as port:
        os.chmod(port.path, 0)
        done = subprocess.run([sys.executable, "-c", script, port.path], capture_output=True)
    assert f"GaitidError: No permission to open {port.path};" in done.stderr.decode()
