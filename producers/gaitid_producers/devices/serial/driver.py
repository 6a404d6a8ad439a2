"""The serial board's entry in the registry."""

from __future__ import annotations

import os
from typing import TYPE_CHECKING, Any

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Driver, Option, Port, Site
from gaitid_producers.devices.serial.settings import SerialSettings

if TYPE_CHECKING:
    from gaitid_producers.devices.base import Device
    from gaitid_producers.devices.listening import Heard


class SerialDriver(Driver[SerialSettings]):
    name = "serial"
    title = "Motion sensor on a USB or serial port"
    settings = SerialSettings
    target = "port"
    basic = ("port",)
    options = (
        Option("--baud", "baud", read=int),
        Option("--protocol", "protocol"),
        Option("--unit", "unit"),
        Option("--columns", "columns", "[T,]X,Y,Z", lambda text: tuple(text.split(","))),
        Option("--rate", "rate_hz", "HZ", float),
    )

    def make(self, settings: SerialSettings, site: Site) -> Device:
        from gaitid_producers.devices.serial.device import SerialAccelerometer

        return SerialAccelerometer(settings)

    def complete(self, given: dict[str, Any]) -> SerialSettings:
        if "port" not in given:
            given = given | {"port": _only_usb_port(self.ports())}
        return super().complete(given)

    def ports(self) -> list[Port]:
        from gaitid_producers.devices.serial.ports import find_ports

        return find_ports()

    def require_present(self, device: Any) -> None:
        device.open()

    def claim(self, settings: SerialSettings, sensor: str) -> str:
        return os.path.realpath(settings.port)

    def instructions(self, settings: SerialSettings, site: Site) -> list[str]:
        return [
            "Plug the board in, and close any serial monitor that holds its port.",
            "It must print x, y and z on each line, or send WitMotion frames, at 50 Hz or more.",
        ]

    def listen(self, settings: SerialSettings, site: Site, seconds: float) -> Heard:
        from gaitid_producers.devices.serial.listening import listen_to_serial

        return listen_to_serial(settings, seconds)


def _only_usb_port(ports: list[Port]) -> str:
    found = [port for port in ports if port.usb_id]
    if len(found) != 1:
        raise GaitidError(
            f"There are {len(found) or 'no'} USB serial ports; name the port, which `gaitid ports` "
            "lists once the device is plugged in."
        )
    return found[0].stable_path or found[0].path
