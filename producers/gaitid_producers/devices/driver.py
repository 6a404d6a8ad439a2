"""All that the config, the command line, `doctor` and the settings page know of a device.

Every command loads the drivers, so a driver imports its device only inside its methods.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, Generic, NamedTuple, TypeVar

from msgspec import Meta

from gaitid_models.core.kinds import Kind

if TYPE_CHECKING:
    from gaitid_producers.devices.base import Device
    from gaitid_producers.devices.listening import Heard
    from gaitid_producers.transport.broker import BrokerAddress

S = TypeVar("S")


def about(label: str, hint: str) -> Meta:
    """A setting's label and hint on the settings page, in a household's words."""
    return Meta(title=label, description=hint)


class Site(NamedTuple):
    """Where a device is installed. `broker` is given only to a driver that `needs_broker`."""

    sensor: str
    broker: BrokerAddress | None = None
    placement: str | None = None


class Port(NamedTuple):
    """`stable_path` names the same board wherever and whenever it is plugged in."""

    path: str
    stable_path: str | None
    description: str
    usb_id: str | None
    accessible: bool


class Option(NamedTuple):
    """A flag of `produce` that sets `key` of the device's settings."""

    flag: str
    key: str
    metavar: str | None = None
    read: Callable[[str], Any] = str


class Driver(Generic[S]):
    name: str
    """Of its table under `[sensors.ID]`, and of its `produce` command."""

    title: str
    kind: Kind = Kind.ACCELERATION

    settings: type[S]
    """A frozen dataclass whose fields are annotated with their descriptions."""

    target: str | None = None
    """The setting that the argument after `produce NAME` gives."""

    options: tuple[Option, ...] = ()

    basic: tuple[str, ...] = ()
    """The settings that a form shows first."""

    file_only: tuple[str, ...] = ()
    """Settings that may hold or reveal a secret, which the API neither shows nor takes."""

    needs_broker: bool = False

    pushes: bool = False
    """It is not opened and read, so it has no `make`: it sends to the shared push endpoint."""

    warnings: tuple[str, ...] = ()
    """How those of its problems begin that are no fault."""

    @property
    def default_sensor(self) -> str:
        return self.name

    def make(self, settings: S, site: Site) -> Device:
        """Raises GaitidError if it can never work. Nothing is opened until the first reading."""
        raise NotImplementedError

    def complete(self, given: dict[str, Any]) -> S:
        """The settings of a sensor that only the command line describes."""
        return self.settings(**given)

    def ports(self) -> list[Port]:
        """Where on this machine such a device may be plugged in, the likeliest first."""
        return []

    def require_present(self, device: Device) -> None:
        """Raise GaitidError if the device is not there now."""

    def claim(self, settings: S, sensor: str) -> str | None:
        """What no two sensors can share, such as a port."""
        return None

    def instructions(self, settings: S, site: Site) -> list[str]:
        """What to do on the device itself."""
        return []

    def listen(self, settings: S, site: Site, seconds: float) -> Heard:
        """A few seconds of the device, for `doctor`. It may raise GaitidError."""
        from gaitid_producers.devices.listening import listen_for

        return listen_for(self.make(settings, site), seconds)
