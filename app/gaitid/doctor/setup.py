"""The config and the data directory."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence

from gaitid.context import Context
from gaitid.devices.sensors import Sensor, clashes
from gaitid.doctor import Finding
from gaitid.doctor.enrolments import check_enrolments
from gaitid.doctor.phone_port import certificate_problems
from gaitid.store.sqlite_version import require_sqlite
from gaitid_models.core.errors import GaitidError

_LOW_DISK_MB = 500


def check_config(context: Context, sensors: Sequence[Sensor]) -> Iterator[Finding]:
    """What loading the config cannot see."""
    problems = [clash_in_words(one, other) for one, other in clashes(sensors)]
    if any(sensor.settings.pushes for sensor in sensors):
        problems += certificate_problems(context)
    yield from (Finding("config", "problem", problem) for problem in problems)
    if context.config_path is None:
        yield Finding("config", "ok", "There is no config file, so the defaults hold.")
    elif not problems:
        yield Finding("config", "ok", f"{context.config_path} is valid.")


def check_data(context: Context, sensors: Sequence[Sensor]) -> Iterator[Finding]:
    folder = context.data_dir
    existing = next(path for path in (folder, *folder.parents) if os.path.exists(path))
    if not existing.is_dir() or not os.access(existing, os.W_OK | os.X_OK):
        message = f"{existing} is no directory that you can write to; choose another --data-dir."
        yield Finding("data", "problem", message)
        return
    free_mb = shutil.disk_usage(existing).free >> 20
    if free_mb < _LOW_DISK_MB:
        yield Finding("data", "problem", f"Only {free_mb} MB are free on {folder}; make room.")
    else:
        yield Finding("data", "ok", f"{folder} has {free_mb / 1024:.1f} GB free.")
    for spool in sorted({path.parent for path in folder.glob("spool/*/*/*.spool")}):
        message = "Some of its readings still wait on the disk; they are sent once it runs again."
        yield Finding("sensor", "warning", message, spool.parent.name, spool.name)
    try:
        require_sqlite()
        for home in sorted({context.home, *(sensor.home for sensor in sensors)}):
            yield from check_people(context, home, [one for one in sensors if one.home == home])
    except GaitidError as error:
        yield Finding("data", "problem", str(error))


def check_people(context: Context, home: str, sensors: Sequence[Sensor]) -> list[Finding]:
    if (context.data_dir / "gaitid.db").exists():
        with context.open_store() as store:
            if store.people.names_in(home):
                neighbours = context.config.sensors_in(home).values()
                return check_enrolments(store, home, sensors, neighbours)
    message = f"Nobody is enrolled in {home}; run `gaitid enroll NAME --sensor ID`."
    return [Finding("data", "warning", message, home)]


def clash_in_words(one: Sensor, other: Sensor) -> str:
    return f"The sensors {one.id} and {other.id} share {one.claim}; give each its own."
