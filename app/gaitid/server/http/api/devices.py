"""What a sensor can be, for a form that adds one."""

from __future__ import annotations

import asyncio
import os
from typing import Annotated, Any

import msgspec
from msgspec import Struct

from gaitid.devices.sensors import configured_sensors
from gaitid.server.http.api.bodies import KindName
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid_models.core.decision import about
from gaitid_producers.devices.driver import Driver
from gaitid_producers.devices.registry import device_ports, drivers

endpoints = Endpoints()


class DeviceBody(Struct):
    name: str
    title: str
    kind: KindName
    schema: Annotated[dict[str, Any], about("The JSON Schema of a sensor's settings.")]
    basic: Annotated[list[str], about("The settings to show first.")]
    needs_broker: Annotated[bool, about("It can be added once /settings names an MQTT broker.")]


class DeviceList(Struct):
    devices: list[DeviceBody]


class PortBody(Struct):
    path: Annotated[str, about("A name that survives unplugging, where there is one.")]
    description: str
    usb_id: str | None
    accessible: bool
    sensor: Annotated[str | None, about("The sensor that uses it.")]


class PortList(Struct):
    ports: list[PortBody]


@endpoints("GET", "/devices")
async def list_devices(call: Call) -> DeviceList:
    """The devices that a sensor can be, with their settings."""
    return DeviceList(
        [
            DeviceBody(one.name, one.title, one.kind, _schema(one), [*one.basic], one.needs_broker)
            for one in drivers().values()
        ]
    )


@endpoints("GET", "/ports")
async def list_ports(call: Call) -> PortList:
    """The serial ports of the server's machine, USB ones first."""
    users = {sensor.claim: sensor.id for sensor in configured_sensors(call.context)}
    return PortList(
        [
            PortBody(
                port.stable_path or port.path,
                port.description,
                port.usb_id,
                port.accessible,
                users.get(os.path.realpath(port.path)),
            )
            for port in await asyncio.to_thread(device_ports)
        ]
    )


def _schema(driver: Driver[Any]) -> dict[str, Any]:
    _, components = msgspec.json.schema_components([driver.settings])
    schema: dict[str, Any] = components[driver.settings.__name__]
    for key in driver.file_only:
        del schema["properties"][key]
    return schema
