"""Changes to the config file. Its comments and its layout survive, and it is never left invalid."""

from __future__ import annotations

import contextlib
import fcntl
import os
import shutil
import tempfile
import tomllib
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from gaitid.config import Config, parse_config, read_text
from gaitid.config.loader import build, plain_key
from gaitid.config.toml_text import KeyPath, with_value
from gaitid_models.core.errors import GaitidError

Changes = Mapping[KeyPath, Any]
"""New values, applied in order. None removes a key or a table, and `{}` makes a table exist."""


def why_locked(path: Path) -> str | None:
    """Why the file cannot be changed, or None."""
    target = path if path.exists() else path.parent
    if os.access(target, os.W_OK) and target.stat().st_mode & 0o222:
        return None
    return f"The config {path} is read-only; make it writable, or change it by hand."


def edit_config(
    path: Path,
    changes_to: Callable[[Config], Changes],
    check: Callable[[Config], object] = lambda config: None,
) -> None:
    """`changes_to` is given what the file says now. `check` may refuse what it would say next."""
    with _alone_in(path.parent):
        before = text = read_text(path) if path.exists() else ""
        try:
            for keys, value in changes_to(parse_config(text, path)).items():
                text = with_value(text, _as_written(tomllib.loads(text), keys), value)
            table = tomllib.loads(text)
        except tomllib.TOMLDecodeError:
            raise GaitidError("The config cannot hold that value; choose a plainer one.") from None
        check(build(Config, table))
        if text == before:
            return
        if locked := why_locked(path):
            raise GaitidError(locked)
        try:
            _write(path.resolve(), text)
        except OSError as error:
            raise GaitidError(
                f"The config {path} cannot be written ({error.strerror}); put that right and try "
                "again."
            ) from None


def replace_owner(path: Path | None, home: str, old: str, new: str | None) -> str | None:
    """Follow a person's new name, or with None erase it. Returns a sentence if that fails."""

    def changes(config: Config) -> Changes:
        return {
            ("sensors", name, "owner"): new
            for name, sensor in config.sensors_in(home).items()
            if (sensor.owner or "").casefold() == old.casefold()
        }

    try:
        if path is not None:
            edit_config(path, changes)
    except GaitidError as error:
        return f"A sensor's owner was left as it is. {error}"
    return None


def _as_written(table: Any, keys: KeyPath) -> KeyPath:
    """The file may spell a setting in capitals or with dashes. A sensor's id is exact."""
    written: KeyPath = ()
    for depth, key in enumerate(keys):
        if keys[:depth] != ("sensors",):
            key = next((name for name in table if plain_key(name) == key), key)
        written += (key,)
        table = table.get(key, {})
    return written


@contextlib.contextmanager
def _alone_in(folder: Path) -> Iterator[None]:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def _write(path: Path, text: str) -> None:
    exists = path.exists()
    data = text.replace("\n", "\r\n" if exists and b"\r\n" in path.read_bytes() else "\n").encode()
    # A file that is mounted by itself, or lies in somebody else's folder, cannot be replaced.
    if os.access(path.parent, os.W_OK):
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".gaitid-") as folder:
            draft = Path(folder, path.name)
            draft.touch(mode=0o600)
            _write_through(draft, data)
            if exists:
                shutil.copymode(path, draft)
            with contextlib.suppress(OSError):
                if exists:
                    os.chown(draft, path.stat().st_uid, path.stat().st_gid)
                draft.replace(path)
                return
    _write_through(path, data)


def _write_through(path: Path, data: bytes) -> None:
    with path.open("r+b") as file:
        file.write(data)
        file.truncate()
        os.fsync(file.fileno())
