"""The devices that a sensor can be. A new one takes its own folder and an entry here."""

from __future__ import annotations

from typing import Any

from gaitid_producers.devices.can.driver import CanDriver
from gaitid_producers.devices.driver import Driver, Port
from gaitid_producers.devices.mqtt.driver import MqttDriver
from gaitid_producers.devices.phone.driver import PhoneDriver
from gaitid_producers.devices.serial.driver import SerialDriver

DRIVERS: list[Driver[Any]] = [PhoneDriver(), SerialDriver(), MqttDriver(), CanDriver()]


def drivers() -> dict[str, Driver[Any]]:
    return {driver.name: driver for driver in DRIVERS}


def device_ports() -> list[Port]:
    return [port for driver in DRIVERS for port in driver.ports()]
