"""The config and the data directory."""

from __future__ import annotations

import os
import shutil
from collections.abc import Iterator, Sequence
from itertools import combinations

from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import Sensor
from gaitid.doctor import Finding
from gaitid.store.people import Person
from gaitid_models.errors import GaitidError
from gaitid_models.registry import DEFAULT_PLACEMENT

_LOW_DISK_MB = 500


def check_config(context: Context, sensors: Sequence[Sensor]) -> Iterator[Finding]:
    """What loading the config cannot see."""
    problems = []
    ports = [(s.id, os.path.realpath(s.settings.serial.port)) for s in sensors if s.settings.serial]
    for (one, port), (other, other_port) in combinations(ports, 2):
        if port == other_port:
            problems.append(f"The sensors {one} and {other} share {port}; give each its own port.")
    if any(sensor.settings.phone for sensor in sensors):
        try:
            phones.tls_context(context.config.phones)
        except GaitidError as error:
            problems.append(str(error))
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
        message = "Frames wait in the spool; they go once Kafka and this sensor's producer run."
        yield Finding("sensor", "warning", message, spool.parent.name, spool.name)
    for home in sorted({context.home, *(sensor.home for sensor in sensors)}):
        try:
            people = _people(context, home)
        except GaitidError as error:
            yield Finding("data", "problem", str(error))
            return
        if not people:
            message = f"Nobody is enrolled in {home}; run `gaitid enroll NAME --sensor ID`."
            yield Finding("data", "warning", message, home)
            continue
        for sensor in sensors:
            for message in _enrolment_warnings(sensor, people) if sensor.home == home else ():
                yield Finding("sensor", "warning", message, home, sensor.id)


def _people(context: Context, home: str) -> list[Person]:
    if not (context.data_dir / "gaitid.db").exists():
        return []
    with context.open_store() as store:
        return store.people.all(home)


def _enrolment_warnings(sensor: Sensor, people: Sequence[Person]) -> Iterator[str]:
    settings = sensor.settings
    placements = {
        enrolment.placement
        for person in people
        for enrolment in person.enrolments
        if enrolment.kind is settings.kind
    }
    enrol = f"run `gaitid enroll NAME --sensor {sensor.id}`"
    wanted = settings.placement or (DEFAULT_PLACEMENT if len(placements) > 1 else None)
    if not placements:
        yield f"Nobody is enrolled with a sensor of kind {settings.kind}; {enrol}."
    elif wanted and wanted not in placements:
        yield (
            f"Nobody is enrolled for the placement {wanted}, only for "
            f"{', '.join(sorted(placements))}; correct the sensor's placement, or {enrol}."
        )
    if settings.owner and settings.owner.casefold() not in {p.name.casefold() for p in people}:
        yield f"Its owner {settings.owner} is not enrolled; correct owner, or {enrol}."
