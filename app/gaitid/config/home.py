"""Settings of the server, of presence and of Home Assistant."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import Annotated
from urllib.parse import urlsplit

from msgspec import Meta

from gaitid.config.values import AnyPort, Positive, read_secret
from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.broker import BrokerAddress

MQTT_PASSWORD = "GAITID_MQTT_PASSWORD"

_ORIGIN = r"https?://(\[[0-9a-fA-F:]+\]|[\w.-]+)(:\d{1,5})?"
_PATH = r"(/[\w~-][\w.~-]*)*"
_OWN_FOLDERS = ("api", "static", "sign-in", "sign-out", "healthz", "readyz", "metrics")
_TOPIC = re.compile(r"[\w-]+(/[\w-]+)*", re.ASCII)


@dataclass(frozen=True)
class ServerSettings:
    """`[server]`.

    `public_url` is the address, with any path, at which a reverse proxy serves the dashboard.
    `allowed_hosts` are further names that the server answers to. `notice` is shown at the top of
    every page. Pages of `embed_origin` may show the dashboard in a frame.
    """

    host: str = "127.0.0.1"
    port: AnyPort = 8420
    public_url: str | None = None
    allowed_hosts: tuple[str, ...] = ()
    token_file: str | None = None
    upload_mb: Positive = 100.0
    silent_after_s: Positive = 30.0
    notice: str | None = None
    embed_origin: str | None = None

    def __post_init__(self) -> None:
        if self.public_url is not None:
            _check_public_url(self.public_url)
        if self.embed_origin is not None:
            origin = self.embed_origin.lower()
            if not re.fullmatch(f"{_ORIGIN}/?", origin, re.ASCII):
                raise GaitidError(
                    "embed_origin must be like http://homeassistant.local:8123, without a path."
                )
            object.__setattr__(self, "embed_origin", origin.rstrip("/"))


def _check_public_url(url: str) -> None:
    try:
        path = urlsplit(url).path if re.fullmatch(f"{_ORIGIN}{_PATH}/?", url, re.ASCII) else None
    except ValueError:  # Brackets around something that is no IPv6 address.
        path = None
    if path is None:
        raise GaitidError(
            "public_url must be like https://gait.example.org or https://example.org/gait."
        )
    if (folder := path[1:].partition("/")[0]) in _OWN_FOLDERS:
        raise GaitidError(f"public_url's path cannot start with /{folder}, which gaitid uses.")


@dataclass(frozen=True)
class LearningSettings:
    """`[learning]`: whether walks whose walker is beyond doubt are added to the galleries.

    A home's galleries take in what was learned at most every `batch_s`.
    """

    enabled: bool = True
    batch_s: Positive = 600.0


@dataclass(frozen=True)
class PresenceSettings:
    """`[presence]`.

    A walk is weak when it passes the threshold by less than `sure_margin` steps of strictness. It
    moves a person only if another agrees within `confirm_s`.
    """

    sure_margin: Annotated[float, Meta(ge=0)] = 0.5
    confirm_s: Positive = 300.0
    away_after_hours: Positive | None = None
    replays: bool = False


@dataclass(frozen=True)
class MqttSettings:
    """`[mqtt]`. The broker of wearables and, unless `home_assistant` is off, of presence.

    `port` is 1883, or 8883 with `tls`.
    """

    host: str | None = None
    port: Annotated[int, Meta(ge=1, le=65535)] | None = None
    username: str | None = None
    password_file: str | None = None
    tls: bool = False
    ca_file: str | None = None
    home_assistant: bool = True
    prefix: str = "gaitid"
    discovery_prefix: str = "homeassistant"

    def __post_init__(self) -> None:
        if self.host and ("/" in self.host or self.host.count(":") == 1):
            raise GaitidError("host must be a name or an address alone; put the port in port.")
        if self.ca_file and not self.tls:
            raise GaitidError("ca_file needs tls = true.")
        for key in ("prefix", "discovery_prefix"):
            if not _TOPIC.fullmatch(getattr(self, key)):
                raise GaitidError(f"{key} must be letters, digits, '_' and '-', parted by '/'.")

    def address(self) -> BrokerAddress | None:
        if not self.host:
            return None
        password = read_secret(MQTT_PASSWORD, self.password_file)
        port = self.port or (8883 if self.tls else 1883)
        return BrokerAddress(self.host, port, self.username, password, self.tls, self.ca_file)
