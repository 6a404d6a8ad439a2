"""Recordings as streams of a home."""

from __future__ import annotations

import hashlib
import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import method_name
from gaitid_models.core.samples import StreamInfo
from gaitid_producers.files import open_recordings
from gaitid_producers.files.recording import ReadOptions, Recording

FilePath = str | os.PathLike[str]


class RecordedStream(NamedTuple):
    info: StreamInfo
    recording: Recording


def options_for(
    context: Context,
    sensor: str | None = None,
    columns: tuple[str, ...] = (),
    unit: str | None = None,
    rate_hz: float | None = None,
) -> ReadOptions:
    """How to read files in this home. A CAN log is laid out as `sensor`, or as the only floor."""
    sensors = context.config.sensors_in(context.home)
    floors = {
        name: settings.device_settings
        for name, settings in sensors.items()
        if settings.driver and settings.kind is Kind.FLOOR
    }
    only = next(iter(floors.values())) if len(floors) == 1 else None
    return ReadOptions(
        columns=columns,
        unit=unit,
        rate_hz=rate_hz,
        marker_names=context.config.marker_names,
        floor=floors.get(sensor or "", only),
    )


def recorded_streams(
    context: Context,
    paths: Iterable[FilePath],
    options: ReadOptions | None = None,
    *,
    sensor: str | None = None,
    placement: str | None = None,
    method: str | None = None,
) -> Iterator[RecordedStream]:
    """Open each file. Its stream id comes from its content and path, so decision ids repeat."""
    for path in paths:
        source = os.fsdecode(path).encode(errors="replace").decode()
        recordings = open_recordings(os.fspath(path), options or options_for(context, sensor))
        with open(path, "rb") as file:
            content = hashlib.file_digest(file, "sha256").hexdigest()
        for index, recording in enumerate(recordings):
            origin = recording.origin
            name = sensor or (origin.sensor if origin else f"file-{content[:8]}")
            where = placement or (origin.placement if origin else None)
            identity = "\0".join((content, source, str(index), where or "", method or ""))
            info = StreamInfo(
                home=context.home,
                sensor=check_id("sensor id", name),
                stream=hashlib.sha256(identity.encode()).hexdigest()[:16],
                layout=recording.layout,
                source=source,
                placement=check_id("placement", where) if where else None,
                method=method_name(recording.layout.kind, method) if method else None,
            )
            yield RecordedStream(info, recording)
