import contextlib
import os
import pty
import select
import threading
import time
import tty
import uuid

import can
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.can.device import CanFloor
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.simulators.floor import simulate_pass
from gaitid_producers.simulators.floor_bus import TilePlayer
from tests.models.floor.scenes import finals, held


class Running:
    """A device being read on a thread."""

    def __init__(self, settings):
        self.device, self.readings, self._stop = CanFloor(settings), [], threading.Event()
        self._thread = threading.Thread(target=self._read)

    def _read(self):
        for reading in self.device.readings(self._stop):
            self.readings.append(reading)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        assert not self.device.connected.is_set()

    @property
    def samples(self):
        return Samples.join([Samples.empty(), *(r.samples for r in list(self.readings))])

    @property
    def problems(self):
        return " ".join(self.readings[-1].problems) if self.readings else ""


def wait_until(condition, meanwhile=lambda: time.sleep(0.02)):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        meanwhile()


@contextlib.contextmanager
def virtual(**options):
    settings = CanSettings(interface="virtual", channel=uuid.uuid4().hex, **options)
    with (
        Running(settings) as floor,
        can.Bus(settings.channel, "virtual", preserve_timestamps=True) as bus,
    ):
        assert floor.device.connected.wait(30)
        yield floor, bus, settings


def frame(can_id, data=bytes(8), **flags):
    return can.Message(arbitration_id=can_id, data=data, **{"is_extended_id": False, **flags})


def test_passes_sent_as_frames_get_the_same_decisions_amid_other_traffic():
    passes = [simulate_pass(person, backward=person % 2) for person in (0, 1, 20)]
    with virtual(rotation_deg=90) as (floor, bus, settings):
        player = TilePlayer(bus, settings, real_time=False)
        for samples in passes:
            for other in ({"is_error_frame": True}, {"is_extended_id": True}):
                bus.send(frame(0x105, b"\xff" * 8, **other))
            bus.send(frame(0x200, b"\xff" * 8))
            player.play(samples, rest_s=2)
        wait_until(lambda: len(floor.samples) >= sum(map(len, passes)))
    assert [(d.person, d.direction, d.score) for d in finals(floor.samples)] == [
        (d.person, d.direction, pytest.approx(d.score, abs=0.01)) for s in passes for d in finals(s)
    ]
    promised_s = 0.0
    for reading in floor.readings:
        assert (reading.samples.time_s >= promised_s).all()
        promised_s = reading.until_s or promised_s


def test_promised_time_moves_on_while_nothing_changes():
    with virtual() as (floor, bus, settings):
        TilePlayer(bus, settings).play(held([(3, 4)], 0.0, 0.1))
        wait_until(lambda: len(floor.samples) == 2)
        wait_until(lambda: (floor.readings[-1].until_s or 0) > floor.samples.time_s[-1] + 0.3)
    assert floor.samples.time_s[0] == pytest.approx(time.time(), abs=60)


def test_a_silent_tile_is_reported_and_let_go_until_it_speaks_again():
    def beat(*ids):
        for can_id in ids:
            bus.send(frame(can_id, bytes([can_id & 1]) + bytes(7)))
        time.sleep(0.02)

    with virtual(tiles=(2, 1), heartbeat_s=0.1) as (floor, bus, _):
        beat(0x100, 0x101)
        wait_until(lambda: "Silent tiles: 1 (id 0x101);" in floor.problems, lambda: beat(0x100))
        assert floor.samples.values.tolist() == [[8, 0, 1], [8, 0, 0]]
        wait_until(lambda: not floor.problems, lambda: beat(0x100, 0x101))
        assert floor.samples.values[-1].tolist() == [8, 0, 1]


def test_a_stuck_sensor_is_reported_until_it_clears():
    with virtual(heartbeat_s=5, stuck_after_s=0.2) as (floor, bus, settings):
        player = TilePlayer(bus, settings)
        player.play(held([(50, 9)], 0.0))
        wait_until(lambda: "Stuck sensors" in floor.problems and "(50, 9)" in floor.problems)
        player.play(Samples.of([0.0], [(50, 9, 0)]))
        wait_until(lambda: not floor.problems)


def test_a_silent_floor_says_whether_the_ids_may_be_wrong():
    with virtual(heartbeat_s=0.05) as (floor, bus, _):
        wait_until(lambda: "power, wiring and bitrate" in floor.problems)
        bus.send(frame(0x300))
        wait_until(lambda: "base_id" in floor.problems)


def test_an_unknown_interface_is_refused():
    with pytest.raises(GaitidError, match="socketcan"):
        CanFloor(CanSettings(interface="sockcan"))


@contextlib.contextmanager
def adapter(link):
    """A pty that stands for a serial CAN adapter plugged in at `link`."""
    ours, theirs = pty.openpty()
    tty.setraw(theirs)
    link.symlink_to(os.ttyname(theirs))
    try:
        yield ours
    finally:
        link.unlink()
        os.close(ours)
        os.close(theirs)


def commands_before_opening(port):
    """What an adapter is told up to "open the channel". A pty hands it over in any pieces."""
    heard = b""
    while b"O\r" not in heard:
        assert select.select([port], [], [], 30)[0], heard
        heard += os.read(port, 100)
    return heard.partition(b"O\r")[0]


def test_slcan_is_read_through_garbage_and_after_being_plugged_in_again(tmp_path):
    link = tmp_path / "adapter"
    options = {"sleep_after_open": 0}
    settings = CanSettings(interface="slcan", channel=str(link), options=options, heartbeat_s=60)
    with Running(settings) as floor:
        wait_until(lambda: "Cannot open slcan" in floor.problems)
        for plugged in (1, 2):
            with adapter(link) as port:
                assert floor.device.connected.wait(30)
                assert b"S6\r" in commands_before_opening(port)
                os.write(port, b"tXYZ8\rt1\r\at2008FFFFFFFFFFFFFFFF\r")
                os.write(port, b"t10D80000040000000000\r")
                wait_until(lambda n=plugged: len(floor.samples) == 2 * n - 1)
                assert floor.problems == ""
            wait_until(lambda: "check the adapter" in floor.problems)
    assert floor.samples.values.tolist() == [[10, 10, 1], [10, 10, 0]] * 2


def test_slcan_recovers_from_bytes_that_are_no_text(tmp_path):
    def send():
        os.write(port, b"t10D80000040000000000\r")
        time.sleep(0.05)

    link, options = tmp_path / "adapter", {"sleep_after_open": 0}
    settings = CanSettings(interface="slcan", channel=str(link), options=options)
    with adapter(link) as port, Running(settings) as floor:
        assert floor.device.connected.wait(30)
        os.write(port, b"\xff\xfe\r")
        wait_until(lambda: len(floor.samples), send)
    assert floor.samples.values[0].tolist() == [10, 10, 1]
