"""The simulated devices, wired to the real producers."""

from __future__ import annotations

import contextlib
import json
import threading
from collections.abc import Callable, Iterator

import can

from gaitid.context import Context
from gaitid.demo import household
from gaitid.devices.producing import Producer
from gaitid.devices.sensors import configured_sensors
from gaitid_producers.devices.can.device import CanFloor
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.simulators.floor_bus import TilePlayer
from gaitid_producers.simulators.serial_port import SimulatedPort

_CHANNEL = "gaitid-demo"


def config_text(port: SimulatedPort) -> str:
    """With it, `up` starts the serial producer. A virtual CAN bus exists in one process only."""
    return f"""\
# Written by `gaitid demo`.
home = "demo"

[server]
notice = "This is a demo. The people and the devices are simulated."

[sensors.{household.WEARABLE}]
room = "Living room"
serial.port = {json.dumps(port.path, ensure_ascii=False)}

[sensors.{household.FLOOR}]
kind = "floor"
room = "Hall"
forward_to = "Hall"
backward_to = "outside"
"""


@contextlib.contextmanager
def in_background(job: Callable[[threading.Event], object]) -> Iterator[None]:
    """Run a job for the length of the block. The event tells it to stop."""
    stop = threading.Event()
    thread = threading.Thread(target=job, args=(stop,), daemon=True)
    thread.start()
    try:
        yield
    finally:
        stop.set()
        thread.join(10)


def lying_still(port: SimulatedPort) -> contextlib.AbstractContextManager[None]:
    """Keep the wearable sending for the length of the block, or its producer would report it."""

    def rest(stop: threading.Event) -> None:
        while not stop.is_set():
            port.rest(10.0, stop)

    return in_background(rest)


@contextlib.contextmanager
def playing(context: Context, port: SimulatedPort) -> Iterator[None]:
    """Have the household walk for the length of the block."""
    sensor = next(s for s in configured_sensors(context) if s.id == household.FLOOR)
    device = CanFloor(CanSettings(interface="virtual", channel=_CHANNEL))
    with (
        can.Bus(_CHANNEL, "virtual", preserve_timestamps=True) as bus,
        in_background(lambda stop: Producer(context).run_device(sensor, device, stop)),
    ):
        device.connected.wait(10)
        with in_background(lambda stop: household.live(port, TilePlayer(bus, stop=stop), stop)):
            yield
