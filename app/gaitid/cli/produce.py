"""Send a device's samples to Kafka until stopped.

`produce serial [PORT]`, `produce phone`, `produce mqtt [TOPIC]`, `produce can [CHANNEL]` and
`produce markers [FILE|-]` need no sensor in the config. `produce --sensor ID` runs one that is, as
`gaitid up` does.
"""

from __future__ import annotations

import argparse
import codecs
import dataclasses
import logging
import math
import os
import sys

from gaitid.cli import device_options, produce_phones
from gaitid.cli.common import log_to_stderr, positive, print_json, say
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import Producer
from gaitid.devices.sensors import Sensor, site_of
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_producers.devices.base import Device
from gaitid_producers.devices.registry import drivers

MARKERS = "markers"
"""They come from a pipe or a file, which no config can hold, so they have no driver."""

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    targets = [driver.target.upper() for driver in drivers().values() if driver.target]
    parser.add_argument("device", nargs="?", metavar="DEVICE", help=", ".join(_flags()))
    parser.add_argument("target", nargs="?", metavar="|".join([*targets, "FILE"]))
    parser.add_argument("--sensor", metavar="ID", help="default: the device's name, or floor")
    parser.add_argument("--placement", metavar="NAME", help="where it is worn, such as pocket")
    parser.add_argument("--method", metavar="NAME", help="the method that decides")
    parser.add_argument("--metrics-host", default="127.0.0.1", metavar="HOST")
    parser.add_argument("--metrics-port", type=int, default=0, metavar="N", help="default: any")
    parser.add_argument("--wait", action="store_true", default=None, help="for an absent PORT")
    produce_phones.configure(parser)
    device_options.add_options(parser, drivers().values())
    group = parser.add_argument_group("markers (also --unit, --rate)")
    group.add_argument("--speed", type=_speed, metavar="N|max", help="for a C3D, TRC or CSV file")


def run(args: argparse.Namespace, context: Context) -> None:
    log_to_stderr("producer")
    name = _device_name(args, context)
    if name == phones.DRIVER.name:
        produce_phones.run(args, context)
        return
    sensor, device = _markers(args, context) if name == MARKERS else _device(args, context, name)
    sensor = device_options.with_choices(sensor, args)
    log.info("Producing as sensor %s of %s.", sensor.id, sensor.home)
    samples = Producer(context, (args.metrics_host, args.metrics_port)).run_device(sensor, device)
    log.info("Ended after %d samples.", samples)
    if args.json:
        print_json({"home": sensor.home, "sensor": sensor.id, "samples": samples})


def _flags() -> dict[str, list[str]]:
    """Each device's own flags."""
    flags = {name: [one.flag for one in driver.options] for name, driver in drivers().items()}
    flags[phones.DRIVER.name] += produce_phones.FLAGS
    return flags | {MARKERS: ["--speed", "--unit", "--rate"]}


def _device_name(args: argparse.Namespace, context: Context) -> str:
    name: str | None = args.device
    if name is None and args.sensor:
        settings = context.config.sensors.get(args.sensor)
        if settings is None or (name := settings.device) is None:
            raise GaitidError(
                f"The config has no device for the sensor {args.sensor!r}; add one of the tables "
                f"{', '.join(drivers())} to [sensors.{args.sensor}], or name the device on the "
                "command line."
            )
    flags = _flags()
    if name is None or name not in flags:
        raise GaitidError(
            (f"There is no device called {name!r}" if name else "No device is named")
            + f"; run `gaitid produce` with one of {', '.join(flags)}, or with --sensor ID."
        )
    for flag in (flag for own in flags.values() for flag in own if flag not in flags[name]):
        if device_options.value_of(args, flag) is not None:
            raise GaitidError(f"{flag} does not apply to `produce {name}`; leave it out.")
    if args.target and name != MARKERS and not drivers()[name].target:
        raise GaitidError(f"`produce {name}` takes no {args.target!r}; name one with --sensor.")
    return name


def _device(args: argparse.Namespace, context: Context, name: str) -> tuple[Sensor, Device]:
    driver = drivers()[name]
    sensor = device_options.device_sensor(args, context, driver, args.target)
    device = driver.make(sensor.settings.device_settings, site_of(context, sensor))
    if args.target and not args.wait:
        driver.require_present(device)
    return sensor, device


def _markers(args: argparse.Namespace, context: Context) -> tuple[Sensor, Device]:
    from gaitid.recordings.opening import options_for
    from gaitid_producers.devices.markers.devices import FileMarkers, JsonLinesMarkers
    from gaitid_producers.files import open_recordings

    sensor = device_options.find_sensor(args, context, MARKERS)
    device_options.require_device(sensor, MARKERS)
    sensor = sensor.changed(kind=Kind.MARKERS)
    path = None if args.target in (None, "-") else args.target
    if path is None and sys.stdin.isatty():
        say("Reading JSON lines from the keyboard; pipe a capture system in, or name a FILE.")
    # It stays open for the device's thread, which may be reading when the process ends.
    stream = open(path or sys.stdin.fileno(), "rb", closefd=bool(path))  # noqa: SIM115
    if path and os.path.isfile(path):
        source = os.fsdecode(path).encode(errors="replace").decode()
        sensor = dataclasses.replace(sensor, source=source, replay=True)
        if not stream.peek(1).lstrip(codecs.BOM_UTF8 + b" \t\r\n").startswith(b"{"):
            stream.close()
            options = options_for(context, unit=args.unit, rate_hz=args.rate)
            recordings = open_recordings(path, options)
            if len(recordings) != 1:
                raise GaitidError(f"{path} holds several streams; send it with `gaitid replay`.")
            return sensor, FileMarkers(recordings[0], args.speed or 1.0)
    names = context.config.marker_names
    return sensor, JsonLinesMarkers(stream, marker_names=names, unit=args.unit, rate_hz=args.rate)


def _speed(text: str) -> float:
    return math.inf if text == "max" else positive(text)
