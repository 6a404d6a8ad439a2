"""Check the config, the services and each sensor, and say what is wrong.

With PORT or --sensor it checks that sensor alone. Walk with the sensor meanwhile to have clipping
found. The exit status is 1 if there is a problem, and 0 if there are only warnings.
"""

from __future__ import annotations

import argparse
import asyncio
import logging
from collections.abc import Iterable

import msgspec

from gaitid.cli import device_options
from gaitid.cli.common import positive, print_json, say
from gaitid.context import Context
from gaitid.devices.sensors import Sensor, configured_sensors
from gaitid.doctor import Finding
from gaitid_producers.devices.registry import drivers

_ON_PORT = drivers()["serial"]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("port", nargs="?", metavar="PORT", help="a serial port to check")
    parser.add_argument("--sensor", metavar="ID", help="a sensor to check")
    parser.add_argument(
        "--seconds", type=positive, default=3.0, metavar="N", help="how long to listen (default: 3)"
    )
    device_options.add_options(parser, [_ON_PORT])


def run(args: argparse.Namespace, context: Context) -> int:
    from gaitid.doctor.sensors import check_sensors
    from gaitid.doctor.services import check_services
    from gaitid.doctor.setup import check_config, check_data, check_people

    for library in ("aiokafka", "asyncio", "can"):
        logging.getLogger(library).setLevel(logging.CRITICAL)
    findings: list[Finding] = []

    def report(found: Iterable[Finding]) -> None:
        for finding in found:
            findings.append(finding)
            _print(finding, args.json, context.home)

    chosen = _chosen_sensor(args, context)
    sensors = [chosen] if chosen else configured_sensors(context)
    if chosen is None:
        sensors = [sensor for sensor in sensors if args.home in (None, sensor.home)]
        report(check_config(context, sensors))
        report(check_data(context, sensors))
        report(asyncio.run(check_services(context)))
    elif chosen.id in context.config.sensors:
        report(check_people(context, chosen.home, sensors))
    if sensors and not args.json:
        say("Listening to the sensors...")
    report(asyncio.run(check_sensors(context, sensors, args.seconds, discover=chosen is None)))
    if not any(finding.sensor for finding in findings):
        message = "No sensor is configured or sending; `gaitid doctor PORT` checks a serial one."
        report([Finding("sensor", "warning", message)])
    problems = sum(finding.status == "problem" for finding in findings)
    if not args.json:
        print(f"\n{problems or 'No'} problem{'' if problems == 1 else 's'} found.")
    return 1 if problems else 0


def _chosen_sensor(args: argparse.Namespace, context: Context) -> Sensor | None:
    if args.port or device_options.given_settings(args, _ON_PORT):
        return device_options.device_sensor(args, context, _ON_PORT, args.port)
    return device_options.find_sensor(args, context, args.sensor) if args.sensor else None


def _print(finding: Finding, as_json: bool, home: str) -> None:
    if as_json:
        print_json(msgspec.to_builtins(finding._asdict()))
        return
    subject = finding.check
    if finding.sensor:
        subject += (
            f" {finding.sensor}" if finding.home == home else f" {finding.home}/{finding.sensor}"
        )
    print(f"{finding.status:<8} {subject}: {finding.message}", flush=True)
