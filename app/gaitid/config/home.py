"""Settings of the server."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class ServerSettings:
    """`[server]`."""

    host: str = "127.0.0.1"
    port: int = 8420


@dataclass(frozen=True)
class PresenceSettings:
    """`[presence]`."""


@dataclass(frozen=True)
class MqttSettings:
    """`[mqtt]`."""

    host: str | None = None
