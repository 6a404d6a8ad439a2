"""`gaitid produce phone`: one endpoint for all phones, and their URLs."""

from __future__ import annotations

import argparse
import dataclasses
import logging
import sys

from gaitid.cli import device_options
from gaitid.cli.common import port, print_json, say
from gaitid.config.sensors import PhoneServerSettings
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.sensors import Production, Sensor, configured_sensors
from gaitid_models.core.errors import GaitidError

_SWITCHES = {
    "--lan": "let phones on the local network reach it",
    "--url": "print the URL to paste into the app, and exit",
    "--new-token": "replace the token, print the new URL, and exit",
    "--no-url": "keep the URL, which holds the token, out of the output",
    "--follow": "serve the config's phones as they come and go, as `up` does",
}
FLAGS = ("--host", "--port", *_SWITCHES)

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the phones' endpoint")
    group.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    group.add_argument("--port", type=port, metavar="N", help="default: 8421")
    for name, text in _SWITCHES.items():
        group.add_argument(name, action="store_true", default=None, help=text)


def run(args: argparse.Namespace, context: Context) -> None:
    if args.follow and any((args.sensor, args.placement, args.method, args.platform, args.source)):
        raise GaitidError(
            "--follow takes each phone's settings from the config; leave out the rest."
        )
    sensors = _sensors(args, context)
    server = context.config.phones
    if args.url or args.new_token:
        if args.new_token and len(sensors) > 1:
            raise GaitidError("There are several phones; say whose token with --sensor.")
        server = phones.served_at(server, Production.read(context).running.get(sensors[0].key))
    server = dataclasses.replace(
        server,
        host=args.host or (phones.LAN if args.lan else server.host),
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
        from gaitid.devices.phone_producer import PhoneProducer

        producer = PhoneProducer(context, server, (args.metrics_host, args.metrics_port))
        producer.run(None if args.follow else sensors, announce)


def _sensors(args: argparse.Namespace, context: Context) -> list[Sensor]:
    driver = phones.DRIVER
    found = [] if args.sensor else configured_sensors(context)
    found = [sensor for sensor in found if sensor.settings.pushes]
    given = device_options.given_settings(args, driver)
    return [
        device_options.with_choices(device_options.with_device(sensor, driver, given), args)
        for sensor in found or [device_options.find_sensor(args, context, driver.default_sensor)]
    ]


def _print_url(
    args: argparse.Namespace, context: Context, sensor: Sensor, server: PhoneServerSettings
) -> None:
    token = phones.Token(context, sensor)
    url, *others = phones.push_urls(server, token.ensure(bool(args.new_token)))
    if args.json:
        print_json({"home": sensor.home, "sensor": sensor.id, "url": url, "other_urls": others})
        return
    print(f"Push URL of {sensor.id}, for Sensor Logger's HTTP Push setting:")
    print(*(f"  {address}" for address in (url, *others)), sep="\n", flush=True)
    if sys.stdout.isatty() and not phones.is_loopback(server.host):
        import segno

        segno.make(url, error="l").terminal(compact=True, border=2)
        print("Scan this with the phone's camera to open the URL there.", flush=True)
