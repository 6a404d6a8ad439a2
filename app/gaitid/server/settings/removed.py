"""The sensors that were removed lately, lest their last frames bring them back after a restart."""

from __future__ import annotations

import contextlib
import time
from pathlib import Path

import msgspec

from gaitid.config.private_files import write_private
from gaitid.context import Context

REMOVED_FORMAT = 1


class _RemovedFile(msgspec.Struct):
    format: int
    sensors: list[tuple[str, str, float]]


def removed_sensors(context: Context) -> list[tuple[str, str, float]]:
    """The home, the id and the Unix time of each whose frames Kafka may still hold."""
    since = time.time() - context.config.retention.samples_hours * 3600
    with contextlib.suppress(OSError, msgspec.DecodeError):
        stored = msgspec.json.decode(_path(context).read_bytes(), type=_RemovedFile)
        if stored.format == REMOVED_FORMAT:
            return [entry for entry in stored.sensors if entry[2] > since]
    return []


def note_removed(context: Context, sensor: str, at: float) -> None:
    entries = [*removed_sensors(context), (context.home, sensor, at)]
    write_private(
        _path(context), msgspec.json.encode(_RemovedFile(REMOVED_FORMAT, entries)).decode()
    )


def _path(context: Context) -> Path:
    return context.data_dir / "removed-sensors.json"
