"""From what a request says of a sensor to changes of the config, and the checks on them."""

from __future__ import annotations

import dataclasses
import shutil
from collections.abc import Mapping
from typing import Any

from gaitid.config.editing import Changes
from gaitid.config.loader import build, keys_of
from gaitid.config.sensors import SensorSettings
from gaitid.config.toml_text import KeyPath
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import spool_of
from gaitid.devices.sensors import Production, Sensor, clashes, configured_sensors, site_of
from gaitid.doctor.setup import clash_in_words
from gaitid.server.refusal import Refusal
from gaitid.store.people import clean_name
from gaitid_producers.devices.driver import Driver

_MAX_TEXT = 100


def find_configured(context: Context, sensor: str) -> Sensor | None:
    settings = context.config.sensors.get(sensor)
    if settings is None or context.config.home_of(sensor) != context.home:
        return None
    return Sensor(sensor, context.home, settings)


def shown_settings(settings: SensorSettings) -> dict[str, Any]:
    driver = settings.driver
    return {key: getattr(settings.device_settings, key) for key in _open_keys(driver)}


def text_changes(sensor: str, given: Mapping[str, str | None]) -> Changes:
    """Of the owner, the rooms and the placement. An empty text removes one."""
    changes: dict[KeyPath, str | None] = {}
    for key, written in given.items():
        text = " ".join((written or "").split())
        if text and key == "owner":
            text = clean_name(text)
        elif len(text) > _MAX_TEXT or not text.isprintable():
            raise Refusal(400, f"{key} must be up to {_MAX_TEXT} printable characters.")
        changes["sensors", sensor, key] = text or None
    return changes


def device_changes(
    sensor: str, driver: Driver[Any] | None, now: Any, given: Mapping[str, Any]
) -> Changes:
    """Of the device's table, whose present settings are `now`. Null or "" removes a key."""
    keys = _open_keys(driver)
    for key in given.keys() - keys:
        choice = f"choose from {', '.join(keys)}" if keys else "it has no device"
        raise Refusal(400, f"settings takes no {key!r}; {choice}.")
    if driver is None:
        return {}
    given = {key: None if value == "" else value for key, value in given.items()}
    table = (dataclasses.asdict(now) if now else {}) | given
    new = build(driver.settings, {k: v for k, v in table.items() if v is not None}, "settings")
    # What the request only repeats is not written, so the file stays as short as it was.
    before = now or driver.settings
    path = ("sensors", sensor, driver.name)
    changes: Changes = {
        (*path, key): None if value is None else getattr(new, key)
        for key, value in given.items()
        if getattr(new, key) != getattr(before, key, None)
    }
    return {**changes, path: {}}


def require_workable(context: Context, sensor: Sensor) -> None:
    for one, other in clashes(configured_sensors(context)):
        if sensor.id in (one.id, other.id):
            raise Refusal(409, clash_in_words(one, other))
    settings = sensor.settings
    if settings.driver and not settings.pushes:
        settings.driver.make(settings.device_settings, site_of(context, sensor))


def discard_files(context: Context, sensor: Sensor) -> None:
    """A removed sensor's token, and the samples that it never sent."""
    if sensor.settings.pushes:
        phones.Token(context, sensor).discard()
    if sensor.key not in Production.read(context).running:
        shutil.rmtree(spool_of(context, sensor), ignore_errors=True)


def _open_keys(driver: Driver[Any] | None) -> list[str]:
    return [k for k in keys_of(driver.settings) if k not in driver.file_only] if driver else []
