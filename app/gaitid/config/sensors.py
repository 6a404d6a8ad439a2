"""Settings of sensors and their producers."""

from __future__ import annotations

from dataclasses import dataclass

from gaitid.config.values import check_id
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.registry import get_method, method_name
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.phone.settings import PhoneSettings
from gaitid_producers.devices.serial.settings import SerialSettings

DEVICE_KINDS = {"serial": Kind.ACCELERATION, "phone": Kind.ACCELERATION, "can": Kind.FLOOR}


@dataclass(frozen=True)
class SensorSettings:
    """`[sensors.ID]`. A sensor that is not named here works too, with these defaults.

    `forward_to` and `backward_to` name the room, or "outside", to which a floor leads in each
    direction. One of the tables `serial`, `phone` and `can` makes `up` start the sensor's producer,
    and gives its `kind`.
    """

    kind: Kind = Kind.ACCELERATION
    home: str | None = None
    placement: str | None = None
    method: str | None = None
    owner: str | None = None
    room: str | None = None
    forward_to: str | None = None
    backward_to: str | None = None
    serial: SerialSettings | None = None
    phone: PhoneSettings | None = None
    can: CanSettings | None = None

    def __post_init__(self) -> None:
        devices = [name for name in DEVICE_KINDS if getattr(self, name) is not None]
        if len(devices) > 1:
            raise GaitidError(
                f"A sensor is one device, not {' and '.join(devices)}; give each its own id."
            )
        for device in devices:
            if self.kind not in (Kind.ACCELERATION, DEVICE_KINDS[device]):
                raise GaitidError(f"A {device} sensor cannot be of kind {self.kind}; remove kind.")
            object.__setattr__(self, "kind", DEVICE_KINDS[device])
        for key in ("home", "placement"):
            if (value := getattr(self, key)) is not None:
                check_id(key, value)
        # Checking options imports the method, which is slow.
        if ":" in method_name(self.kind, self.method):
            get_method(self.kind, self.method)

    @property
    def device(self) -> str | None:
        """The name of the device table, if there is one."""
        return next((name for name in DEVICE_KINDS if getattr(self, name) is not None), None)


@dataclass(frozen=True)
class ProducerSettings:
    """`[producer]`. `spool_mb` is the disk that each sensor may fill while Kafka is away."""

    spool_mb: float = 256.0

    def __post_init__(self) -> None:
        if self.spool_mb < 0.01:
            raise GaitidError(f"spool_mb must be at least 0.01, not {self.spool_mb:g}.")


@dataclass(frozen=True)
class PhoneServerSettings:
    """`[phones]`: where phones push to. `host = "0.0.0.0"` opens it to the local network.

    With `cert_file`, and `key_file` if the key is apart, it speaks HTTPS.
    """

    host: str = "127.0.0.1"
    port: int = 8421
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        if not self.host.strip():
            raise GaitidError('host must be an address, such as "0.0.0.0" for the local network.')
        if not 0 <= self.port <= 65535:
            raise GaitidError(f"port must be from 0 to 65535, not {self.port}.")
        if self.key_file and not self.cert_file:
            raise GaitidError("key_file needs cert_file beside it.")
