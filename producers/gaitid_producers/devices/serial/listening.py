"""A few seconds of a serial board, and the baud rate that it really has."""

from __future__ import annotations

import dataclasses

from gaitid_producers.devices.listening import HUNT_S, START_S, Heard, listen_for
from gaitid_producers.devices.serial.device import SerialAccelerometer
from gaitid_producers.devices.serial.settings import SerialSettings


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
    device = SerialAccelerometer(settings)
    device.open()

    def give_up(heard: Heard, elapsed_s: float) -> bool:
        if device.hunting:
            return elapsed_s > HUNT_S
        return elapsed_s > START_S or (bool(heard.problems) and device.decoder.garbled)

    heard = listen_for(device, seconds, give_up)
    if not heard.pieces:
        return heard, None
    heard.description = f"{settings.port} at {device.baud} baud sends {device.decoder.description}"
    return heard, device.baud
