"""A home's sensors, and which process produces each."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

from gaitid import processes
from gaitid.config.sensors import SensorSettings
from gaitid.context import Context
from gaitid.devices.labels import keyed_digest
from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Site


@dataclass(frozen=True)
class Sensor:
    """`source` and `replay` are set for a recording that is played as if it were live."""

    id: str
    home: str
    settings: SensorSettings
    source: str | None = None
    replay: bool = False

    @property
    def key(self) -> str:
        return f"{self.home}/{self.id}"

    @property
    def claim(self) -> str | None:
        """What it cannot share with another sensor, such as its port."""
        driver = self.settings.driver
        return driver.claim(self.settings.device_settings, self.id) if driver else None

    def changed(self, **settings: object) -> Sensor:
        return dataclasses.replace(self, settings=dataclasses.replace(self.settings, **settings))  # type: ignore[arg-type]


def configured_sensors(context: Context) -> list[Sensor]:
    config = context.config
    return [Sensor(name, config.home_of(name), own) for name, own in config.sensors.items()]


def site_of(context: Context, sensor: Sensor) -> Site:
    driver = sensor.settings.driver
    broker = context.config.mqtt.address() if driver and driver.needs_broker else None
    return Site(sensor.id, broker, sensor.settings.placement)


def clashes(sensors: Iterable[Sensor]) -> Iterator[tuple[Sensor, Sensor]]:
    """The pairs that have the same claim."""
    first: dict[str, Sensor] = {}
    for sensor in sensors:
        if (claim := sensor.claim) and first.setdefault(claim, sensor) is not sensor:
            yield first[claim], sensor


def setup_of(context: Context, sensor: Sensor) -> str:
    """A digest of all that its producer reads once, when it starts the sensor."""
    settings, config = sensor.settings, context.config
    try:
        broker = site_of(context, sensor).broker
    except GaitidError:
        broker = None
    read = (
        (sensor.key, settings.placement, settings.method, settings.device_settings),
        (config.producer, settings.pushes and config.phones),
        broker and dataclasses.astuple(broker),
    )
    return keyed_digest(context.data_dir, repr(read))


class Production(NamedTuple):
    """What the processes of a data directory say of their sensors.

    `running` is by `home/sensor`. `started` holds setups, and `failures` is by setup.
    `supervised` says that a `gaitid up` starts the configured producers.
    """

    running: dict[str, processes.Process]
    started: set[str]
    failures: dict[str, str]
    supervised: bool

    @classmethod
    def read(cls, context: Context) -> Production:
        producers = processes.running(context.data_dir, "producer")
        keepers = [p for p in processes.running(context.data_dir, "up") if "failures" in p.details]
        started = {setup for process in producers for setup in process.details.get("setups", ())}
        return cls(
            {key: process for process in producers for key in process.details.get("sensors", ())},
            started,
            {
                setup: message
                for process in (*keepers, *producers)
                for setup, message in process.details.get("failures", {}).items()
                if setup not in started
            },
            bool(keepers),
        )
