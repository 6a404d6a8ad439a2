"""Finding and opening serial ports, with plain words for what goes wrong."""

from __future__ import annotations

import errno
import os
import sys
from pathlib import Path

import serial
from serial.tools import list_ports

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Port


class PortBusy(GaitidError):
    """Another process holds the port."""


def find_ports() -> list[Port]:
    """The serial ports of this machine, USB ones first."""
    stable = {str(link.resolve()): str(link) for link in Path("/dev/serial/by-id").glob("*")}
    ports = [
        Port(
            found.device,
            stable.get(found.device),
            "" if found.description == "n/a" else found.description,
            None if found.vid is None else f"{found.vid:04x}:{found.pid:04x}",
            sys.platform == "win32" or os.access(found.device, os.R_OK | os.W_OK),
        )
        for found in list_ports.comports()
    ]
    return sorted(ports, key=lambda port: (port.usb_id is None, port.path))


def open_port(path: str, baud: int) -> serial.Serial:
    """Open a port for this process alone. Many boards restart when their port is opened."""
    try:
        return serial.Serial(path, baud, timeout=0, exclusive=True)
    except (ValueError, OverflowError):
        raise GaitidError(f"{path} cannot run at {baud} baud; choose another rate.") from None
    except Exception as error:  # pyserial lets termios.error through, which is no OSError.
        code = getattr(error, "errno", None)
        if code in (errno.EBUSY, errno.EAGAIN):
            raise PortBusy(
                f"{path} is in use by another program; close it (often the Arduino IDE's serial "
                "monitor, or another gaitid producer)."
            ) from None
        if code in (errno.EACCES, errno.EPERM):
            raise GaitidError(f"No permission to open {path}; {_gain_access(path)}.") from None
        if code in (errno.ENOENT, errno.ENODEV, errno.ENXIO):
            raise GaitidError(
                f"There is no serial port {path}; plug the device in, or find its port with "
                "`gaitid ports`."
            ) from None
        raise GaitidError(
            f"{path} does not work as a serial port ({error}); choose one from `gaitid ports`."
        ) from None


def _gain_access(path: str) -> str:
    try:
        group = Path(path).group()
    except (OSError, KeyError, NotImplementedError):
        group = "root"
    if group == "root":
        return "give your user read and write access to it, for example with a udev rule"
    return f"run `sudo usermod -aG {group} $USER`, then log out and in again"
