"""Send a device's samples to Kafka until stopped.

`produce serial [PORT]`, `produce phone`, `produce can [CHANNEL]` and `produce markers [FILE|-]`
need no config. `produce --sensor ID` runs a sensor of the config, as `gaitid up` does.
"""

from __future__ import annotations

import argparse
import codecs
import dataclasses
import logging
import math
import os
import sys

from gaitid import processes
from gaitid.cli import device_options
from gaitid.cli.common import log_to_stderr, positive, print_json, say
from gaitid.config.sensors import PhoneServerSettings
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import Producer, Sensor, configured_sensors, make_device
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_producers.devices.base import Device
from gaitid_producers.devices.phone.settings import PhoneSettings

_OPTIONS = {
    "serial": ("baud", "protocol", "unit", "columns", "rate", "wait"),
    "phone": ("lan", "host", "port", "platform", "url", "no_url", "new_token"),
    "can": ("interface", "channel", "bitrate", "tiles", "pitch", "base_id"),
    "markers": ("speed", "unit", "rate"),
}

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("device", nargs="?", metavar="DEVICE", help=", ".join(_OPTIONS))
    parser.add_argument("target", nargs="?", metavar="PORT|CHANNEL|FILE")
    parser.add_argument("--sensor", metavar="ID", help="default: serial, phone, floor or markers")
    parser.add_argument("--placement", metavar="NAME", help="where it is worn, such as pocket")
    parser.add_argument("--method", metavar="NAME", help="the method that decides")
    parser.add_argument("--metrics-host", default="127.0.0.1", metavar="HOST")
    parser.add_argument("--metrics-port", type=int, default=0, metavar="N", help="default: any")
    parser.add_argument("--wait", action="store_true", default=None, help="for an absent PORT")
    device_options.add_serial_options(parser)
    group = parser.add_argument_group("phone")
    group.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    group.add_argument("--port", type=int, metavar="N", help="default: 8421")
    group.add_argument("--platform", choices=("auto", "ios", "android", "standardised"))
    for name, text in (
        ("--lan", "let phones on the local network reach it"),
        ("--url", "print the URL to paste into the app, and exit"),
        ("--new-token", "replace the token, print the new URL, and exit"),
        ("--no-url", "keep the URL, which holds the token, out of the output"),
    ):
        group.add_argument(name, action="store_true", default=None, help=text)
    device_options.add_can_options(parser)
    group = parser.add_argument_group("markers (also --unit and --rate)")
    group.add_argument("--speed", type=_speed, metavar="N|max", help="for a C3D, TRC or CSV file")


def run(args: argparse.Namespace, context: Context) -> None:
    log_to_stderr("producer")
    name = _device_name(args, context)
    producer = Producer(context, (args.metrics_host, args.metrics_port))
    if name == "phone":
        _run_phones(args, context, producer)
        return
    sensor, device = {"serial": _serial, "can": _can, "markers": _markers}[name](args, context)
    sensor = _with_choices(sensor, args)
    log.info("Producing as sensor %s of %s.", sensor.id, sensor.home)
    samples = producer.run_device(sensor, device)
    log.info("Ended after %d samples.", samples)
    if args.json:
        print_json({"home": sensor.home, "sensor": sensor.id, "samples": samples})


def _device_name(args: argparse.Namespace, context: Context) -> str:
    name: str | None = args.device
    if name is None and args.sensor:
        settings = context.config.sensors.get(args.sensor)
        if settings is None or (name := settings.device) is None:
            raise GaitidError(
                f"The config has no device for the sensor {args.sensor!r}; add a serial, phone or "
                f"can table to [sensors.{args.sensor}], or name the device on the command line."
            )
    if name is None or name not in _OPTIONS:
        raise GaitidError(
            (f"There is no device called {name!r}" if name else "No device is named")
            + "; run `gaitid produce serial PORT`, `phone`, `can`, `markers` or `--sensor ID`."
        )
    for option in {option for options in _OPTIONS.values() for option in options}:
        if getattr(args, option) is not None and option not in _OPTIONS[name]:
            flag = "--" + option.replace("_", "-")
            raise GaitidError(f"{flag} does not apply to `produce {name}`; leave it out.")
    if name == "phone" and args.target:
        raise GaitidError(f"`produce phone` takes no {args.target!r}; name a phone with --sensor.")
    return name


def _with_choices(sensor: Sensor, args: argparse.Namespace) -> Sensor:
    settings = dataclasses.replace(
        sensor.settings,
        placement=args.placement or sensor.settings.placement,
        method=args.method or sensor.settings.method,
    )
    return dataclasses.replace(sensor, settings=settings)


def _serial(args: argparse.Namespace, context: Context) -> tuple[Sensor, Device]:
    from gaitid_producers.devices.serial.device import SerialAccelerometer

    sensor = device_options.serial_sensor(args, context, args.target)
    assert sensor.settings.serial is not None
    device = SerialAccelerometer(sensor.settings.serial)
    if args.target and not args.wait:
        device.open()
    return sensor, device


def _can(args: argparse.Namespace, context: Context) -> tuple[Sensor, Device]:
    sensor = device_options.can_sensor(args, context, args.target)
    return sensor, make_device(sensor.settings)


def _markers(args: argparse.Namespace, context: Context) -> tuple[Sensor, Device]:
    from gaitid.recordings.opening import options_for
    from gaitid_producers.devices.markers.devices import FileMarkers, JsonLinesMarkers
    from gaitid_producers.files import open_recordings

    sensor = device_options.find_sensor(args, context, "markers")
    sensor = device_options.with_device(sensor, kind=Kind.MARKERS)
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


def _run_phones(args: argparse.Namespace, context: Context, producer: Producer) -> None:
    sensors = [] if args.sensor else [s for s in configured_sensors(context) if s.settings.phone]
    sensors = sensors or [device_options.find_sensor(args, context, "phone")]
    for index, sensor in enumerate(sensors):
        own = sensor.settings.phone or PhoneSettings()
        own = dataclasses.replace(own, platform=args.platform or own.platform)
        sensors[index] = _with_choices(device_options.with_device(sensor, phone=own), args)
    server = context.config.phones
    if args.url or args.new_token:
        if args.new_token and len(sensors) > 1:
            raise GaitidError("There are several phones; say whose token with --sensor.")
        for process in processes.running(context.data_dir, "producer"):
            if sensors[0].key in process.details["sensors"]:
                server = dataclasses.replace(server, **process.details.get("phones", {}))
    server = dataclasses.replace(
        server,
        host=args.host or ("0.0.0.0" if args.lan else server.host),
        port=server.port if args.port is None else args.port,
    )

    def announce(server: PhoneServerSettings) -> None:
        if args.no_url:
            log.info(
                "Phones push to %s; `gaitid produce phone --url` prints each one's URL.",
                phones.base_urls(server)[0],
            )
        else:
            for sensor in sensors:
                _print_url(args, context, sensor, server)
        if phones.is_loopback(server.host):
            say(
                "Only this machine can reach that. To let phones in, add --lan, or set "
                'host = "0.0.0.0" under [phones].'
            )

    if args.url or args.new_token:
        announce(server)
    else:
        producer.run_phones(sensors, server, announce)


def _print_url(
    args: argparse.Namespace, context: Context, sensor: Sensor, server: PhoneServerSettings
) -> None:
    assert sensor.settings.phone is not None
    token = phones.Token(context, sensor.id, sensor.settings.phone).ensure(bool(args.new_token))
    url, *others = (f"{base}/push/{token}" for base in phones.base_urls(server))
    if args.json:
        print_json({"home": sensor.home, "sensor": sensor.id, "url": url, "other_urls": others})
        return
    print(f"Push URL of {sensor.id}, for Sensor Logger's HTTP Push setting:")
    print(*(f"  {address}" for address in (url, *others)), sep="\n", flush=True)
    if sys.stdout.isatty() and not phones.is_loopback(server.host):
        import segno

        segno.make(url, error="l").terminal(compact=True, border=2)
        print("Scan this with the phone's camera to open the URL there.", flush=True)
