"""Settings of the server, of presence and of Home Assistant."""

from __future__ import annotations

import re
from dataclasses import dataclass

from gaitid_models.errors import GaitidError

_URL = re.compile(r"https?://(\[[0-9a-fA-F:]+\]|[\w.-]+)(:\d{1,5})?/?", re.ASCII)
_TOPIC = re.compile(r"[\w-]+(/[\w-]+)*", re.ASCII)


@dataclass(frozen=True)
class ServerSettings:
    """`[server]`.

    `public_url` is the address of a reverse proxy in front of the server, and `allowed_hosts` are
    further names that it answers to. `notice` is shown at the top of every page. Pages of
    `embed_origin` may show the dashboard in a frame.
    """

    host: str = "127.0.0.1"
    port: int = 8420
    public_url: str | None = None
    allowed_hosts: tuple[str, ...] = ()
    token_file: str | None = None
    upload_mb: float = 100.0
    silent_after_s: float = 30.0
    notice: str | None = None
    embed_origin: str | None = None

    def __post_init__(self) -> None:
        _check_port(self.port, lowest=0)
        _check_positive(self, "upload_mb", "silent_after_s")
        if self.public_url is not None and not _URL.fullmatch(self.public_url):
            raise GaitidError("public_url must be like https://gait.example.org, without a path.")
        if self.embed_origin is not None and not _URL.fullmatch(self.embed_origin):
            raise GaitidError(
                "embed_origin must be like http://homeassistant.local:8123, without a path."
            )


@dataclass(frozen=True)
class LearningSettings:
    """`[learning]`: whether walks whose walker is beyond doubt are added to the galleries."""

    enabled: bool = True


@dataclass(frozen=True)
class PresenceSettings:
    """`[presence]`.

    A walk is weak when it passes the threshold by less than `sure_margin` steps of strictness. It
    moves a person only if another agrees within `confirm_s`.
    """

    sure_margin: float = 0.5
    confirm_s: float = 300.0
    away_after_hours: float | None = None
    replays: bool = False

    def __post_init__(self) -> None:
        _check_positive(self, "confirm_s", "away_after_hours")
        if self.sure_margin < 0:
            raise GaitidError("sure_margin must be 0 or more.")


@dataclass(frozen=True)
class MqttSettings:
    """`[mqtt]`. Without `host`, nothing is sent. `port` is 1883, or 8883 with `tls`."""

    host: str | None = None
    port: int | None = None
    username: str | None = None
    password_file: str | None = None
    tls: bool = False
    ca_file: str | None = None
    prefix: str = "gaitid"
    discovery_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        if self.port is not None:
            _check_port(self.port, lowest=1)
        if self.host and ("/" in self.host or self.host.count(":") == 1):
            raise GaitidError("host must be a name or an address alone; put the port in port.")
        if self.ca_file and not self.tls:
            raise GaitidError("ca_file needs tls = true.")
        for key in ("prefix", "discovery_prefix"):
            if not _TOPIC.fullmatch(getattr(self, key)):
                raise GaitidError(f"{key} must be letters, digits, '_' and '-', parted by '/'.")


def _check_port(port: int, lowest: int) -> None:
    if not lowest <= port <= 65535:
        raise GaitidError(f"port must be from {lowest} to 65535, not {port}.")


def _check_positive(settings: object, *keys: str) -> None:
    for key in keys:
        value = getattr(settings, key)
        if value is not None and value <= 0:
            raise GaitidError(f"{key} must be above zero, not {value:g}.")
