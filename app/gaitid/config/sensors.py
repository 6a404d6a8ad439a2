"""Settings of sensors and their producers."""

from __future__ import annotations

from dataclasses import dataclass

from gaitid_models.kinds import Kind


@dataclass(frozen=True)
class SensorSettings:
    """`[sensors.ID]`. A sensor that is not named here works too, with these defaults.

    `forward_to` and `backward_to` name the room, or "outside", to which a floor leads in each
    direction.
    """

    kind: Kind = Kind.ACCELERATION
    home: str | None = None
    placement: str | None = None
    method: str | None = None
    owner: str | None = None
    room: str | None = None
    forward_to: str | None = None
    backward_to: str | None = None


@dataclass(frozen=True)
class ProducerSettings:
    """`[producer]`."""

    spool_mb: float = 256.0


@dataclass(frozen=True)
class PhoneServerSettings:
    """`[phones]`."""

    host: str = "127.0.0.1"
    port: int = 8421
