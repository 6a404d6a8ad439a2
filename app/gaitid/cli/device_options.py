"""The options that describe a device, for `produce` and `doctor`. They override the config's."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterable
from typing import Any

from gaitid.cli.common import positive
from gaitid.config.loader import choices, description, keys_of
from gaitid.config.sensors import SensorSettings
from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.devices.sensors import Sensor, configured_sensors
from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import Driver


def add_options(parser: argparse.ArgumentParser, drivers: Iterable[Driver[Any]]) -> None:
    """A flag that several devices have is described under the first."""
    added: set[str] = set()
    for driver in drivers:
        shared = [option.flag for option in driver.options if option.flag in added]
        group = parser.add_argument_group(
            driver.name + (f" (also {', '.join(shared)})" if shared else "")
        )
        for option in driver.options:
            if option.flag not in added:
                added.add(option.flag)
                hint = keys_of(driver.settings)[option.key]
                group.add_argument(
                    option.flag,
                    type=positive if option.read is float else option.read,
                    choices=choices(hint) or None,
                    metavar=option.metavar,
                    help=description(hint),
                )


def value_of(args: argparse.Namespace, flag: str) -> Any:
    return getattr(args, flag.removeprefix("--").replace("-", "_"))


def given_settings(args: argparse.Namespace, driver: Driver[Any]) -> dict[str, Any]:
    values = {option.key: value_of(args, option.flag) for option in driver.options}
    return {key: value for key, value in values.items() if value is not None}


def find_sensor(args: argparse.Namespace, context: Context, default_id: str) -> Sensor:
    """The sensor that `--sensor` names, or else the default one, whether configured or not."""
    name = check_id("sensor id", args.sensor or default_id)
    settings = context.config.sensors.get(name, SensorSettings())
    return Sensor(name, args.home or context.config.home_of(name), settings)


def device_sensor(
    args: argparse.Namespace, context: Context, driver: Driver[Any], target: str | None
) -> Sensor:
    """The sensor that a command line means, with its options in place of the config's."""
    given = given_settings(args, driver)
    if target and driver.target:
        given.setdefault(driver.target, target)
    meant = None if args.sensor else _configured_match(context, driver, given)
    return with_device(find_sensor(args, context, meant or driver.default_sensor), driver, given)


def with_device(sensor: Sensor, driver: Driver[Any], given: dict[str, Any]) -> Sensor:
    require_device(sensor, driver.name)
    known = sensor.settings.device_settings
    settings = dataclasses.replace(known, **given) if known else driver.complete(given)
    return sensor.changed(device=driver.name, device_settings=settings)


def with_choices(sensor: Sensor, args: argparse.Namespace) -> Sensor:
    own = sensor.settings
    return sensor.changed(
        placement=args.placement or own.placement, method=args.method or own.method
    )


def require_device(sensor: Sensor, name: str) -> None:
    if sensor.settings.device not in (None, name):
        raise GaitidError(
            f"The sensor {sensor.id} is a {sensor.settings.device} sensor in the config; choose "
            "another id with --sensor."
        )


def _configured_match(context: Context, driver: Driver[Any], given: dict[str, Any]) -> str | None:
    """The one with the same claim, such as its port, or else the home's only one that has none."""
    alike = [s for s in configured_sensors(context) if s.settings.device == driver.name]
    for sensor in alike:
        if sensor.claim and driver.target in given:
            target = {driver.target: given[driver.target]}
            if with_device(sensor, driver, target).claim == sensor.claim:
                return sensor.id
    unclaimed = [sensor.id for sensor in alike if sensor.home == context.home and not sensor.claim]
    return unclaimed[0] if len(unclaimed) == 1 else None
