"""Which gaitid processes run on a data directory, kept as one small file each in `run/`."""

from __future__ import annotations

import contextlib
import json
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

RUN_FORMAT = 1


@dataclass(frozen=True)
class Process:
    """A living process.

    `details` depends on the role: `up` has `kafka` and `redis`, the addresses of its services;
    `server` has `url`; one that serves metrics on a port of its own has `metrics_url`. What `up`
    and producers say of sensors is read by `Production`.
    """

    role: str
    pid: int
    details: dict[str, Any]


def register(data_dir: Path, role: str, pid: int, **details: Any) -> Path:
    """Record a process. The record counts only while that very process lives."""
    folder = data_dir / "run"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    record = {"format": RUN_FORMAT, "role": role, "pid": pid, "started": _started(pid)}
    path = folder / f"{role}-{pid}.json"
    draft = path.with_suffix(".draft")
    draft.touch(mode=0o600)
    draft.write_text(json.dumps({**record, "details": details}))
    draft.replace(path)
    return path


@contextlib.contextmanager
def registered(data_dir: Path, role: str, **details: Any) -> Iterator[None]:
    """Record this process for the length of the block."""
    path = register(data_dir, role, os.getpid(), **details)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def running(data_dir: Path, role: str | None = None) -> list[Process]:
    found = []
    for path in sorted((data_dir / "run").glob(f"{role or '*'}-*.json")):
        with contextlib.suppress(OSError, ValueError, KeyError):
            record = json.loads(path.read_text())
            started = _started(record["pid"])
            if started is not None and abs(started - record["started"]) < 1.5:
                found.append(Process(record["role"], record["pid"], record["details"]))
    return found


def _started(pid: int) -> float | None:
    """When a process began, counted from boot so that setting the clock does not move it."""
    try:
        process = psutil.Process(pid)
        if process.status() == psutil.STATUS_ZOMBIE:
            return None
        return float(process.create_time() - psutil.boot_time())
    except psutil.Error:
        return None
