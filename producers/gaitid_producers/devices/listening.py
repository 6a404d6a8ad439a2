"""A few seconds of a device, to check it by."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from gaitid_models.core.samples import Layout, Samples
from gaitid_producers.devices.base import Device

START_S = 8.0
"""What a board may take to restart and to have its format learned."""

HUNT_S = 25.0
"""What a device may take while it shows that it is still trying."""

_MAX_VALUES = 300_000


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


Enough = Callable[[Heard, float], bool]
"""Takes what was heard and the seconds that have passed."""


def listen_until(device: Device, enough: Enough) -> Heard:
    heard, stop, began = Heard(device.layout), threading.Event(), time.monotonic()
    for reading in device.readings(stop):
        if not stop.is_set():
            heard.add(reading.samples, reading.problems)
            if enough(heard, time.monotonic() - began):
                stop.set()
    return heard


def listen_for(
    device: Device, seconds: float, give_up: Enough = lambda _, elapsed_s: elapsed_s > START_S
) -> Heard:
    """`seconds` count from the first sample. Until that comes, `give_up` is asked."""
    first_s = None

    def enough(heard: Heard, elapsed_s: float) -> bool:
        nonlocal first_s
        if not heard.pieces:
            return give_up(heard, elapsed_s)
        first_s = first_s or elapsed_s
        return elapsed_s - first_s >= seconds

    return listen_until(device, enough)
