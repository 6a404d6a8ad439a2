"""Records how each shipped file of fitted numbers was made.

The record of `weights.npz` is `weights.provenance.json`, beside it. It holds the file's checksum,
the command that wrote it, and a checksum of each data set that the command read.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from pathlib import Path

import msgspec

PROVENANCE_FORMAT = 1
SUFFIX = ".provenance.json"


class Provenance(msgspec.Struct, omit_defaults=True):
    """`sets` holds each data set's checksum by its name. `note` says what else went in."""

    format: int
    sha256: str
    command: str
    sets: dict[str, str]
    note: str | None = None


def record_provenance(
    weights: Path, command: str, data: Path, sets: Iterable[str], note: str | None = None
) -> None:
    """Call this just after writing `weights`. The sets are folders of `data`."""
    checksums = {name: set_checksum(data / name) for name in sorted(set(sets))}
    record = Provenance(PROVENANCE_FORMAT, file_checksum(weights), command, checksums, note)
    text = msgspec.json.format(msgspec.json.encode(record)) + b"\n"
    weights.with_suffix(SUFFIX).write_bytes(text)


def read_provenance(weights: Path) -> Provenance:
    return msgspec.json.decode(weights.with_suffix(SUFFIX).read_bytes(), type=Provenance)


def file_checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def set_checksum(folder: Path) -> str:
    """The SHA-256 of a `sha256sum` listing of every file in the folder, sorted by path."""
    names = sorted(p.relative_to(folder).as_posix() for p in folder.rglob("*") if p.is_file())
    if not names:
        raise FileNotFoundError(f"There is no data set in {folder}.")
    listing = "".join(f"{file_checksum(folder / name)}  {name}\n" for name in names)
    return hashlib.sha256(listing.encode()).hexdigest()
