"""Checks of the config, the services and each sensor, with findings in plain words."""

from typing import Annotated, Literal, NamedTuple

import msgspec
from msgspec import UNSET, Meta, UnsetType

Status = Literal["ok", "warning", "problem"]


class Mend(msgspec.Struct, frozen=True):
    """What would put a finding right."""

    action: Literal["set_placement", "move_enrolments", "open_lan", "enrol"]
    placement: Annotated[str | None, Meta(description="The one to set.")] | UnsetType = UNSET
    kind: Annotated[str, Meta(description="Of the enrolments to move.")] | UnsetType = UNSET
    source: str | UnsetType = msgspec.field(default=UNSET, name="from")
    to: str | UnsetType = UNSET


class Finding(NamedTuple):
    """`check` is config, data, kafka, redis, workers, server, mqtt or sensor."""

    check: str
    status: Status
    message: str
    home: str | None = None
    sensor: str | None = None
    mend: Mend | None = None
