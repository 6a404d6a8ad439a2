"""The options that describe a device, for `produce` and `doctor`. They override the config's."""

from __future__ import annotations

import argparse
import dataclasses
import os
import re
from typing import Any

from gaitid.cli.common import positive
from gaitid.config.sensors import SensorSettings
from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.devices.producing import Sensor, configured_sensors
from gaitid_models.errors import GaitidError
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.serial.settings import SerialSettings


def add_serial_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("serial (what is left out is worked out)")
    group.add_argument("--baud", type=int, help="such as 115200")
    group.add_argument("--protocol", choices=("auto", "text", "witmotion"))
    group.add_argument("--unit", help="g, mg, m/s2, adxl345, adxl330, or counts per g as 16384/g")
    group.add_argument("--columns", metavar="[T,]X,Y,Z", help="labels, or numbers from 1")
    group.add_argument("--rate", type=positive, metavar="HZ", help="for data without times")


def add_can_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("can (the config has more settings)")
    group.add_argument("--interface", help="a python-can interface (default: socketcan)")
    group.add_argument("--channel", help="such as can0 or /dev/ttyACM0")
    group.add_argument("--bitrate", type=int)
    group.add_argument("--tiles", type=_tiles, metavar="XxY", help="such as 12x2")
    group.add_argument("--pitch", type=positive, metavar="M", help="between a tile's sensors")
    group.add_argument("--base-id", type=_can_id, metavar="ID", help="the first tile's, as 0x100")


def find_sensor(
    args: argparse.Namespace, context: Context, default_id: str, port: str | None = None
) -> Sensor:
    """The sensor that `--sensor` names, else the configured one on `port`, else a new one."""
    name = args.sensor
    for sensor in configured_sensors(context):
        serial = sensor.settings.serial
        if sensor.id == name or (not name and port and serial and same_port(serial.port, port)):
            return dataclasses.replace(sensor, home=args.home or sensor.home)
    name = name or default_id
    settings = context.config.sensors.get(name, SensorSettings())
    return Sensor(check_id("sensor id", name), context.home, settings)


def same_port(one: str, other: str) -> bool:
    return os.path.realpath(one) == os.path.realpath(other)


def with_device(sensor: Sensor, **device: Any) -> Sensor:
    """The sensor with this device table, or this `kind`, in place of its own."""
    own = sensor.settings.device
    if own and own not in device:
        raise GaitidError(
            f"The sensor {sensor.id} is a {own} sensor in the config; choose another id with "
            "--sensor."
        )
    return dataclasses.replace(sensor, settings=dataclasses.replace(sensor.settings, **device))


def serial_sensor(args: argparse.Namespace, context: Context, port: str | None) -> Sensor:
    sensor = find_sensor(args, context, "serial", port)
    given = _given(
        port=port,
        baud=args.baud,
        protocol=args.protocol,
        unit=args.unit,
        columns=tuple(args.columns.split(",")) if args.columns else None,
        rate_hz=args.rate,
    )
    known = sensor.settings.serial or SerialSettings(port or _only_usb_port())
    return with_device(sensor, serial=dataclasses.replace(known, **given))


def can_sensor(args: argparse.Namespace, context: Context, channel: str | None) -> Sensor:
    floors = [name for name, s in context.config.sensors_in(context.home).items() if s.can]
    sensor = find_sensor(args, context, floors[0] if len(floors) == 1 else "floor")
    given = _given(
        interface=args.interface,
        channel=args.channel or channel,
        bitrate=args.bitrate,
        tiles=args.tiles,
        pitch_m=args.pitch,
        base_id=args.base_id,
    )
    known = sensor.settings.can or CanSettings()
    return with_device(sensor, can=dataclasses.replace(known, **given))


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def _only_usb_port() -> str:
    from gaitid_producers.devices.serial.ports import find_ports

    found = [port for port in find_ports() if port.usb_id]
    if len(found) != 1:
        raise GaitidError(
            f"There are {len(found) or 'no'} USB serial ports; name the port, which `gaitid ports` "
            "lists once the device is plugged in."
        )
    return found[0].stable_path or found[0].path


def _tiles(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,6})[x×,](\d{1,6})", text.lower())):
        raise argparse.ArgumentTypeError(f"needs two counts such as 12x2, not {text!r}")
    return int(match[1]), int(match[2])


def _can_id(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise argparse.ArgumentTypeError(f"needs an id such as 0x100, not {text!r}") from None
