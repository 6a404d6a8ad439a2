"""Settings of sensors and their producers."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Any

from msgspec import Meta

from gaitid.config.values import AnyPort, check_id
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import get_method, method_name
from gaitid_producers.devices.driver import Driver
from gaitid_producers.devices.registry import drivers


@dataclass(frozen=True)
class SensorSettings:
    """`[sensors.ID]`. A sensor that is not named here works too, with these defaults.

    `forward_to` and `backward_to` name the room, or "outside", to which a floor leads in each
    direction. `device` names the device table that it has, if any, and `device_settings` is that
    table. It makes `up` start the sensor's producer, and gives its `kind`.
    """

    kind: Kind = Kind.ACCELERATION
    home: str | None = None
    placement: str | None = None
    method: str | None = None
    owner: str | None = None
    room: str | None = None
    forward_to: str | None = None
    backward_to: str | None = None
    device: str | None = field(default=None, metadata={"key": False})
    device_settings: Any = field(default=None, metadata={"key": False})

    def __post_init__(self) -> None:
        if driver := self.driver:
            if self.kind not in (Kind.ACCELERATION, driver.kind):
                raise GaitidError(
                    f"A {driver.name} sensor cannot be of kind {self.kind}; remove kind."
                )
            object.__setattr__(self, "kind", driver.kind)
        for key in ("home", "placement"):
            if (value := getattr(self, key)) is not None:
                check_id(key, value)
        # Checking options imports the method, which is slow.
        if ":" in method_name(self.kind, self.method):
            get_method(self.kind, self.method)

    @property
    def driver(self) -> Driver[Any] | None:
        return drivers()[self.device] if self.device else None

    @property
    def pushes(self) -> bool:
        return bool(self.driver and self.driver.pushes)

    @staticmethod
    def further_keys() -> dict[str, Any]:
        return {name: driver.settings for name, driver in drivers().items()}

    @staticmethod
    def fields_from(tables: Mapping[str, Any]) -> dict[str, Any]:
        """The fields that the values of `further_keys` stand for."""
        (device, settings), *others = tables.items()
        if others:
            raise GaitidError(
                f"A sensor is one device, not {' and '.join(tables)}; give each its own id."
            )
        return {"device": device, "device_settings": settings}


@dataclass(frozen=True)
class ProducerSettings:
    """`[producer]`. `spool_mb` is the disk that each sensor may fill while Kafka is away."""

    spool_mb: Annotated[float, Meta(ge=0.01)] = 256.0


@dataclass(frozen=True)
class PhoneServerSettings:
    """`[phones]`: where phones push to. `host = "0.0.0.0"` opens it to the local network.

    With `cert_file`, and `key_file` if the key is apart, it speaks HTTPS.
    """

    host: str = "127.0.0.1"
    port: AnyPort = 8421
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise GaitidError('host must be an address, such as "0.0.0.0" for the local network.')
        if self.key_file and not self.cert_file:
            raise GaitidError("key_file needs cert_file beside it.")
