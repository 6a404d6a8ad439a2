"""Phones' tokens, and the URLs that carry them."""

from __future__ import annotations

import contextlib
import dataclasses
import ipaddress
import json
import os
import re
import secrets
import socket
import ssl
from pathlib import Path

import psutil

from gaitid import processes
from gaitid.config.private_files import write_private
from gaitid.config.sensors import PhoneServerSettings
from gaitid.context import Context
from gaitid.devices.sensors import Sensor
from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.registry import drivers

DRIVER = drivers()["phone"]
LAN = "0.0.0.0"
TOKEN_FORMAT = 1

# A token may have to be typed on a phone, so it has one case and no look-alikes: 99 bits.
_ALPHABET, _LENGTH = "abcdefghjkmnpqrstuvwxyz23456789", 20
_OWN_TOKEN = re.compile(r"[A-Za-z0-9_-]{16,200}")
_VIRTUAL = ("docker", "br-", "veth", "virbr", "vmnet", "vboxnet", "cni", "podman")


class Token:
    """One phone's token: the user's own, or one made for it and kept in the data directory."""

    def __init__(self, context: Context, sensor: Sensor) -> None:
        self._context, own = context, sensor.settings.device_settings.token_file
        self._own = Path(os.path.expanduser(own)) if own else None
        self._path = self._own or context.data_dir / "phones" / f"{sensor.id}.json"

    def current(self) -> str | None:
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            text = self._path.read_text(encoding="utf-8-sig").strip()
            token = text if self._own else json.loads(text)["token"]
            return token if _OWN_TOKEN.fullmatch(token) else None
        return None

    def ensure(self, renew: bool = False) -> str:
        if not renew and (token := self.current()):
            return token
        if self._own:
            raise GaitidError(
                f"Write a token of 16 to 200 letters, digits, '_' and '-' to {self._own}, or "
                "remove token_file to have one made."
            )
        self._context.make_data_dir()
        token = "".join(secrets.choice(_ALPHABET) for _ in range(_LENGTH))
        write_private(self._path, json.dumps({"format": TOKEN_FORMAT, "token": token}))
        return token

    def discard(self) -> None:
        if not self._own:
            self._path.unlink(missing_ok=True)


def served_at(
    server: PhoneServerSettings, producer: processes.Process | None
) -> PhoneServerSettings:
    """Where a running producer listens, which its flags or a port of 0 may have changed."""
    return dataclasses.replace(server, **(producer.details.get("phones", {}) if producer else {}))


def push_urls(server: PhoneServerSettings, token: str) -> list[str]:
    return [f"{base}/push/{token}" for base in base_urls(server)]


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def base_urls(server: PhoneServerSettings) -> list[str]:
    """Where the endpoint can be reached, the likeliest first."""
    if not is_loopback(server.host) and (named := os.environ.get("GAITID_PHONES_URL")):
        return [named.rstrip("/")]  # A container's own addresses are of no use to a phone.
    hosts = _lan_addresses() if server.host in (LAN, "::") else [server.host]
    scheme = "https" if server.cert_file else "http"
    return [f"{scheme}://{f'[{host}]' if ':' in host else host}:{server.port}" for host in hosts]


def tls_context(server: PhoneServerSettings) -> ssl.SSLContext | None:
    if not server.cert_file:
        return None
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        key = os.path.expanduser(server.key_file) if server.key_file else None
        tls.load_cert_chain(os.path.expanduser(server.cert_file), key)
    except OSError as error:
        raise GaitidError(
            f"The phones' certificate cannot be loaded ({error}); check cert_file and key_file "
            "under [phones]."
        ) from None
    return tls


def _lan_addresses() -> list[str]:
    states = psutil.net_if_stats()
    found = [
        address.address
        for name, addresses in psutil.net_if_addrs().items()
        if not name.startswith(_VIRTUAL) and name in states and states[name].isup
        for address in addresses
        if address.family == socket.AF_INET and not address.address.startswith(("127.", "169.254."))
    ]
    return sorted(found, key=lambda host: not host.startswith("192.168.")) or [socket.gethostname()]
