"""Checks of the config, the services and each sensor, with findings in plain words."""

from typing import Literal, NamedTuple

Status = Literal["ok", "warning", "problem"]


class Finding(NamedTuple):
    """`check` is config, data, kafka, redis, workers, server or sensor."""

    check: str
    status: Status
    message: str
    home: str | None = None
    sensor: str | None = None
