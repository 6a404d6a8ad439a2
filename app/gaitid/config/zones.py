"""Time zones, with their rules for summer time."""

from __future__ import annotations

import contextlib
import os
from datetime import UTC, datetime, tzinfo
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from gaitid_models.core.errors import GaitidError


def named_zone(name: str) -> tzinfo:
    try:
        return ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise GaitidError(
            f'{name!r} is not a time zone; give a name such as "Europe/Oslo", or remove time_zone.'
        ) from None


def machine_zone() -> tzinfo:
    """By `TZ`, else by /etc/localtime, else today's offset from UTC."""
    with contextlib.suppress(GaitidError, OSError, ValueError):
        if name := os.environ.get("TZ"):
            return named_zone(name.removeprefix(":"))
        with open("/etc/localtime", "rb") as file:
            return ZoneInfo.from_file(file)
    return datetime.now().astimezone().tzinfo or UTC
