"""Opens a file, whether plain or packed, and finds the sources in it."""

from __future__ import annotations

import importlib
import os
import stat
from collections.abc import Iterator
from pathlib import Path, PurePosixPath

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.table.json_tables import json_tables
from gaitid_producers.files.table.source import Source, check_unpacked_size, parsing

CHUNK_BYTES = 1 << 18

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ\0": "lzma"}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def open_sources(path: Path) -> list[Source]:
    """The file itself, a ZIP's members, a workbook's sheets or a JSON's arrays. Never empty."""
    return [table for source in _stored(path) for table in json_tables(source) or [source]]


def _stored(path: Path) -> list[Source]:
    head = _signature(path)
    if head.startswith(_ZIP):
        return _archive(path)
    packer = next((name for magic, name in _PACKERS.items() if head.startswith(magic)), None)

    def chunks() -> Iterator[bytes]:
        total = 0
        with parsing(str(path)), open(path, "rb") as stored:
            file = importlib.import_module(packer).open(stored) if packer else stored
            while chunk := file.read(CHUNK_BYTES):
                total += len(chunk)
                check_unpacked_size(str(path), stored.tell(), total)
                yield chunk

    return [Source.of_bytes(str(path), "", chunks, None if packer else path)]


def _archive(path: Path) -> list[Source]:
    import zipfile

    with parsing(str(path)), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        raise GaitidError(
            f"{path} holds more than {limits.MAX_ARCHIVE_MEMBERS:,} files: unpack it and name "
            "the recordings."
        )
    if any(member.filename == "xl/workbook.xml" for member in members):
        from gaitid_producers.files.table.workbook import open_sheets

        return open_sheets(path, {member.filename: member.file_size for member in members})

    # The members share the allowance.
    packing = limits.PACKING[0] // max(1, len(members)), limits.PACKING[1]

    def source(member: zipfile.ZipInfo) -> Source:
        name = f"{member.filename} in {path}"

        def chunks() -> Iterator[bytes]:
            # zipfile stops at the size that the archive states.
            check_unpacked_size(name, member.compress_size, member.file_size, packing)
            with parsing(name), zipfile.ZipFile(path) as archive, archive.open(member) as file:
                while chunk := file.read(CHUNK_BYTES):
                    yield chunk

        return Source.of_bytes(name, PurePosixPath(member.filename).name, chunks)

    sources = [source(member) for member in members if member.file_size]
    sources = [found for found in sources if not found.label.startswith(".")]
    if not sources:
        raise GaitidError(f"{path} holds no files: export it again.")
    return sources


def _signature(path: Path) -> bytes:
    """The first bytes of a file as stored, once it is known to be a file within the limit."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise GaitidError(f"{path} is a folder: name the files in it.")
        if not stat.S_ISREG(status.st_mode):
            raise GaitidError(f"{path} is a pipe or a device: save its data to a file first.")
        check_unpacked_size(str(path), status.st_size, status.st_size)
        with open(path, "rb") as file:
            head = file.read(8)
    except FileNotFoundError:
        raise GaitidError(f"{path} does not exist: check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GaitidError(f"{path} cannot be read ({cause}): check the path and rights.") from None
    if not head:
        raise GaitidError(f"{path} is empty: export it again.")
    return head
