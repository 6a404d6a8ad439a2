"""A few seconds of a sensor, taken from the device itself or from its frames in Kafka."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import threading
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from gaitid_models.samples import Layout, Samples
from gaitid_producers.devices.base import Device
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import FrameError, decode

_MAX_VALUES = 300_000
_START_S = 8.0
"""What a board may take to restart and to have its format learned."""

_HUNT_S = 25.0
_MAX_LAG_S = 30.0


@dataclass
class Heard:
    """`description` says how the device is read, where that is known."""

    layout: Layout | None = None
    pieces: list[Samples] = field(default_factory=list)
    problems: tuple[str, ...] = ()
    description: str | None = None
    _values: int = 0

    def add(self, samples: Samples, problems: tuple[str, ...]) -> None:
        self.problems = problems
        if len(samples) and self._values < _MAX_VALUES:
            self.pieces.append(samples)
            self._values += samples.values.size


def listen_to_serial(settings: SerialSettings, seconds: float) -> Heard:
    """Raises GaitidError, or its subclass PortBusy, if the port cannot be opened."""
    heard, _ = _listen_to_port(settings, seconds)
    if settings.baud and any("baud rate is likely wrong" in text for text in heard.problems):
        _, baud = _listen_to_port(dataclasses.replace(settings, baud=None), 0.0)
        if baud not in (None, settings.baud):
            heard.problems = (
                f"The baud rate is wrong: {settings.port} sends garbage at {settings.baud} baud "
                f"and makes sense at {baud}; set baud to {baud}, or leave it out.",
            )
    return heard


def _listen_to_port(settings: SerialSettings, seconds: float) -> tuple[Heard, int | None]:
    """What was heard, and the baud rate if samples came at it."""
    from gaitid_producers.devices.serial.device import SerialAccelerometer

    device = SerialAccelerometer(settings)
    device.open()
    first_s = None

    def enough(heard: Heard, elapsed_s: float) -> bool:
        nonlocal first_s
        if heard.pieces:
            first_s = first_s or elapsed_s
            return elapsed_s - first_s >= seconds
        if device.hunting:
            return elapsed_s > _HUNT_S
        return elapsed_s > _START_S or (bool(heard.problems) and device.decoder.garbled)

    heard = _listen(device, enough)
    if not heard.pieces:
        return heard, None
    heard.description = f"{settings.port} at {device.baud} baud sends {device.decoder.description}"
    return heard, device.baud


def listen_to_floor(settings: CanSettings, seconds: float) -> Heard:
    from gaitid_producers.devices.can.device import CanFloor
    from gaitid_producers.devices.can.health import MISSED_HEARTBEATS

    device = CanFloor(settings)
    needed_s = max(seconds, min(MISSED_HEARTBEATS * settings.heartbeat_s + 0.5, 60.0))
    closed_until_s = 0.0

    def enough(heard: Heard, elapsed_s: float) -> bool:
        nonlocal closed_until_s
        if device.connected.is_set():
            return elapsed_s - closed_until_s > needed_s
        closed_until_s = elapsed_s
        if elapsed_s > _HUNT_S and not heard.problems:
            heard.problems = (f"{settings.channel} does not open; check the adapter.",)
        return bool(heard.problems)

    return _listen(device, enough)


def _listen(device: Device, enough: Callable[[Heard, float], bool]) -> Heard:
    heard, stop, began = Heard(device.layout), threading.Event(), time.monotonic()
    for reading in device.readings(stop):
        if not stop.is_set():
            heard.add(reading.samples, reading.problems)
            if enough(heard, time.monotonic() - began):
                stop.set()
    return heard


async def listen_to_kafka(
    address: KafkaAddress, homes: Collection[str], seconds: float
) -> dict[str, Heard]:
    """The live sensors of these homes, by `home/sensor`."""
    from gaitid_streams.log_reader import open_log

    found: dict[str, Heard] = {}
    async with open_log(address) as log:
        ends = await log.ends(await log.partitions(topics.SAMPLES.values()))
        deadline = asyncio.get_running_loop().time() + seconds
        async with contextlib.aclosing(log.read(ends)) as batches:  # type: ignore[type-var]
            async for batch in batches:
                for record in batch:
                    key = (record.key or b"").decode(errors="replace")
                    if key.partition("/")[0] in homes or "/" not in key:
                        _note(found, key, record.value or b"", homes)
                if asyncio.get_running_loop().time() > deadline:
                    break
    return found


def _note(found: dict[str, Heard], key: str, data: bytes, homes: Collection[str]) -> None:
    try:
        frame = decode(data)
    except FrameError as error:
        if topics.NAME.fullmatch(key.partition("/")[2]):
            problem = f"Its frames are rejected ({error}); see docs/wire-formats.md."
            found.setdefault(key, Heard()).problems = (problem,)
        return
    info = frame.info
    if info.replay or frame.timeout or info.home not in homes:
        return
    key = f"{info.home}/{info.sensor}"
    if key not in found or found[key].layout != info.layout:
        found[key] = Heard(info.layout)
    problems = frame.problems
    if frame.sent_at and abs(lag_s := time.time() - frame.sent_at) > _MAX_LAG_S:
        problems += (
            f"Its frames are dated {abs(lag_s):.0f} s {'ago' if lag_s > 0 else 'ahead'}; unless "
            "it is catching up after an outage, set the clock of its producer's machine.",
        )
    found[key].add(frame.samples, problems)
