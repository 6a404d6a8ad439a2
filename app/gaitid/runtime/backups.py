"""Backups: one ZIP file with the store, the config, the tokens and the saved passwords."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import sqlite3
import tempfile
import time
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

from gaitid import __version__
from gaitid.config import Config
from gaitid.config.editing import Changes, edit_config
from gaitid.config.values import PASSWORDS_FOLDER
from gaitid.context import Context
from gaitid.devices.labels import KEY_FILE
from gaitid.processes import running
from gaitid.runtime.lock import server_lock
from gaitid.runtime.secret import TOKEN_FILE
from gaitid.store import Store
from gaitid_models.core.errors import GaitidError

BACKUP_FORMAT = 1

_MANIFEST, _STORE, _CONFIG = "manifest.json", "gaitid.db", "config.toml"
_MEMBER = re.compile(
    rf"gaitid\.db|config\.toml|{TOKEN_FILE}|{re.escape(KEY_FILE)}|phones/\w[\w.-]*\.json"
    rf"|{PASSWORDS_FOLDER}/mqtt-\w+"
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, RuntimeError)


class Contents(NamedTuple):
    people: int
    walks: int


def back_up(context: Context, target: Path, force: bool = False) -> Contents:
    """Write a consistent backup, also while gaitid runs. Only its owner can read the file."""
    if not (context.data_dir / _STORE).exists():
        raise GaitidError(f"There is nothing to back up in {context.data_dir}; check --data-dir.")
    if not target.parent.is_dir():
        raise GaitidError(f"The folder {target.parent} does not exist; create it first.")
    if target.exists() and not (force and zipfile.is_zipfile(target)):
        raise GaitidError(f"{target} exists; name another file, or replace a backup with --force.")
    files: dict[str, Path | None] = {
        path.relative_to(context.data_dir).as_posix(): path
        for pattern in (TOKEN_FILE, KEY_FILE, "phones/*.json", f"{PASSWORDS_FOLDER}/mqtt-*")
        for path in context.data_dir.glob(pattern)
    }
    files[_CONFIG] = context.config_path
    with (
        tempfile.TemporaryDirectory(dir=context.data_dir, prefix=".backup-") as scratch,
        tempfile.TemporaryDirectory(dir=target.parent, prefix=".gaitid-") as beside,
    ):
        snapshot = files[_STORE] = Path(scratch, _STORE)
        with context.open_store() as store:
            store.database.query("VACUUM INTO ?", str(snapshot))
        with Store(snapshot) as copy:
            copy.sessions.close_all()
            contents = _contents(copy)
        manifest = {"format": BACKUP_FORMAT, "gaitid": __version__, "created_at": time.time()}
        draft = Path(beside, "backup")
        draft.touch(mode=0o600)
        with zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as archive:
            archive.writestr(_MANIFEST, json.dumps(manifest))
            for name, path in files.items():
                if path is not None and path.exists():
                    archive.write(path, name)
        _install(draft, target)
    return contents


def restore(context: Context, source: Path, force: bool = False) -> Contents:
    """Bring a backup back. It is checked in full before anything is replaced."""
    data_dir = context.make_data_dir()
    if running(data_dir, "up"):
        raise GaitidError(f"gaitid is running on {data_dir}; stop it, then restore.")
    with (
        server_lock(data_dir),
        tempfile.TemporaryDirectory(dir=data_dir, prefix=".restore-") as scratch,
    ):
        names = _unpack(source, Path(scratch))
        retained = _make_way(data_dir / _STORE, force)
        with Store(Path(scratch, _STORE)) as store:
            # The server can then still remove from Home Assistant whom the backup lacks.
            store.retained.add(retained)
            contents = _contents(store)
        config, old_config = Path(scratch, _CONFIG), data_dir / _CONFIG
        if config.exists() and old_config.exists():
            if config.read_bytes() == old_config.read_bytes():
                names.remove(_CONFIG)
            else:
                shutil.copy(old_config, data_dir / f"{_CONFIG}.before-restore")
        for suffix in ("-wal", "-shm"):
            (data_dir / f"{_STORE}{suffix}").unlink(missing_ok=True)
        for name in names:
            (data_dir / name).parent.mkdir(mode=0o700, exist_ok=True)
            _install(Path(scratch, name), data_dir / name)
        if _CONFIG in names:
            _follow_password(data_dir)
    return contents


def _follow_password(data_dir: Path) -> None:
    """The config names the password's file in the data directory that was backed up."""

    def changes(config: Config) -> Changes:
        old = Path(config.mqtt.password_file or "")
        new = data_dir / PASSWORDS_FOLDER / old.name
        moved = old.parent.name == PASSWORDS_FOLDER and new.is_file()
        return {("mqtt", "password_file"): str(new)} if moved else {}

    with contextlib.suppress(GaitidError):  # The next command says what is wrong with it.
        edit_config(data_dir / _CONFIG, changes)


def _unpack(source: Path, folder: Path) -> list[str]:
    """Only the names that a backup holds are taken, so no member can land elsewhere."""
    damaged = GaitidError(f"{source} is not a whole gaitid backup; use one from `gaitid backup`.")
    try:
        with zipfile.ZipFile(source) as archive:
            with archive.open(_MANIFEST) as manifest:
                if json.loads(manifest.read(1 << 16))["format"] > BACKUP_FORMAT:
                    raise GaitidError(f"{source} is from a newer gaitid; upgrade to restore it.")
            names = [name for name in dict.fromkeys(archive.namelist()) if _MEMBER.fullmatch(name)]
            if sum(archive.getinfo(n).file_size for n in names) > shutil.disk_usage(folder).free:
                raise GaitidError(f"{source} does not fit on the disk; free some space.")
            for name in names:
                Path(archive.extract(name, folder)).chmod(0o600)
    except _DAMAGE:
        raise damaged from None
    try:
        with contextlib.closing(sqlite3.connect(folder / _STORE)) as database:
            database.execute("SELECT id FROM identity")
            sound = database.execute("PRAGMA integrity_check").fetchone() == ("ok",)
    except sqlite3.DatabaseError:
        sound = False
    if not sound:
        raise damaged
    return names


def _make_way(path: Path, force: bool) -> set[str]:
    """Check that the present store may be replaced, and return its topics in the MQTT broker."""
    if not path.exists():
        return set()
    try:
        with Store(path) as store:
            if force or not any(_contents(store)):
                return store.retained.all()
    except GaitidError:  # A damaged store is what a restore is for, but it may be worth keeping.
        if force:
            return set()
    raise GaitidError(
        f"{path.parent} holds data already; add --force to replace it, or use another --data-dir."
    )


def _contents(store: Store) -> Contents:
    sql = "SELECT (SELECT count(*) FROM people), (SELECT count(*) FROM decisions WHERE final)"
    return Contents(*store.database.query(sql)[0])


def _install(draft: Path, target: Path) -> None:
    with draft.open("rb") as file:
        os.fsync(file.fileno())
    draft.replace(target)
