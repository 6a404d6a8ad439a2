"""List the serial ports, with the names that survive unplugging."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING

from gaitid.cli.common import print_json, print_table, say

if TYPE_CHECKING:
    from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    """It has only the options of every command."""


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid_producers.devices.registry import device_ports

    ports = device_ports()
    if args.json:
        for port in ports:
            print_json(port._asdict())
    elif ports:
        print_table(
            ("port", "device", "usb id", "access", "name for the config"),
            (
                (
                    port.path,
                    port.description or "-",
                    port.usb_id or "-",
                    "yes" if port.accessible else "no permission",
                    port.stable_path or port.path,
                )
                for port in ports
            ),
        )
    if not any(port.usb_id for port in ports):
        say("No USB serial device is plugged in. If one is, try a cable that carries data.")
