"""The config file. Every setting has a default; docs/configuration.md lists them."""

from __future__ import annotations

import contextlib
import functools
import tomllib
from dataclasses import dataclass, field
from datetime import tzinfo
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from gaitid.config.home import LearningSettings, MqttSettings, PresenceSettings, ServerSettings
from gaitid.config.loader import build
from gaitid.config.sensors import PhoneServerSettings, ProducerSettings, SensorSettings
from gaitid.config.services import KafkaSettings, RedisSettings, RetentionSettings, WorkerSettings
from gaitid.config.values import check_id
from gaitid.config.zones import machine_zone, named_zone
from gaitid_models.core.errors import GaitidError

MAX_CONFIG_BYTES = 16 << 20


@dataclass(frozen=True)
class Config:
    """`strictness` trades convenience (down to -3) against keeping strangers out (up to 3).

    `time_zone` says where a day begins, as a name such as "Europe/Oslo". Without it, the
    machine's zone does.
    """

    home: str = "home"
    strictness: Annotated[float, Meta(ge=-3, le=3)] = 0.0
    time_zone: str | None = None
    kafka: KafkaSettings = field(default_factory=KafkaSettings)
    redis: RedisSettings = field(default_factory=RedisSettings)
    worker: WorkerSettings = field(default_factory=WorkerSettings)
    retention: RetentionSettings = field(default_factory=RetentionSettings)
    server: ServerSettings = field(default_factory=ServerSettings)
    presence: PresenceSettings = field(default_factory=PresenceSettings)
    learning: LearningSettings = field(default_factory=LearningSettings)
    mqtt: MqttSettings = field(default_factory=MqttSettings)
    producer: ProducerSettings = field(default_factory=ProducerSettings)
    phones: PhoneServerSettings = field(default_factory=PhoneServerSettings)
    sensors: dict[str, SensorSettings] = field(default_factory=dict)
    marker_names: dict[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        check_id("home", self.home)
        for sensor in self.sensors:
            check_id("sensor id", sensor)
        if self.time_zone is not None:
            named_zone(self.time_zone)

    def zone(self, home: str) -> tzinfo:
        """The time zone in which a home's days are counted. All homes share one."""
        return machine_zone() if self.time_zone is None else named_zone(self.time_zone)

    def home_of(self, sensor: str) -> str:
        settings = self.sensors.get(sensor)
        return settings.home if settings and settings.home else self.home

    def sensors_in(self, home: str) -> dict[str, SensorSettings]:
        return dict(self.homes.get(home, {}))

    @functools.cached_property
    def homes(self) -> dict[str, dict[str, SensorSettings]]:
        """The sensors of each home that is named here, the default home first."""
        homes: dict[str, dict[str, SensorSettings]] = {self.home: {}}
        for name, sensor in self.sensors.items():
            homes.setdefault(self.home_of(name), {})[name] = sensor
        return homes


def load_config(path: Path) -> Config:
    return parse_config(read_text(path), path)


def read_text(path: Path) -> str:
    """The file's text with plain line ends, however it was saved."""
    try:
        with path.open("rb") as file:
            data = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise GaitidError(
            f"The config {path} cannot be read ({error.strerror}); check the path."
        ) from None
    if len(data) > MAX_CONFIG_BYTES:
        raise GaitidError(f"The config {path} is over {MAX_CONFIG_BYTES >> 20} MB; check the path.")
    # Plain text needs no guessing, whose imports would double the size of the `up` process.
    with contextlib.suppress(UnicodeDecodeError):
        text = data.decode().replace("\r\n", "\n")
        if text.replace("\n", "").replace("\t", "").isprintable():
            return text
    from gaitid_producers.files.table.text import decode_text

    return decode_text(data)


def parse_config(text: str, path: Path) -> Config:
    """`path` is for the errors."""
    try:
        return build(Config, tomllib.loads(text))
    except (ValueError, RecursionError) as error:
        raise GaitidError(f"The config {path} is not valid TOML: {error}; correct it.") from None
    except GaitidError as error:
        raise GaitidError(f"In the config {path}: {error}") from None
