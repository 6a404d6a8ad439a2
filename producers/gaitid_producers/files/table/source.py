"""Where a table's lines come from: a file, a packed file, a ZIP member or a worksheet."""

from __future__ import annotations

import importlib
import os
import stat
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path, PurePosixPath

from gaitid_models.errors import GaitidError
from gaitid_producers.files import limits
from gaitid_producers.files.table.text import split_lines

CHUNK_BYTES = 1 << 18
HEAD_BYTES = 1 << 16

_PACKERS = {b"\x1f\x8b": "gzip", b"BZh9": "bz2", b"\xfd7zXZ\0": "lzma"}
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


@dataclass(frozen=True)
class Source:
    """`lines()` reads from the start, a bounded list of lines at a time.

    `name` is for messages; `label` is what an archive or workbook calls the table. A file's own
    name is no part of its content, so a plain file has none.
    `first_line` is 0 where a header has been put before the file's own lines.
    """

    name: str
    label: str
    lines: Callable[[], Iterator[list[str]]]
    first_line: int = 1


def read_head(path: Path) -> bytes:
    """The first bytes of a file as stored, once it is known to be a file within the limit."""
    try:
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise GaitidError(f"{path} is a folder: name the files in it.")
        if not stat.S_ISREG(status.st_mode):
            raise GaitidError(f"{path} is a pipe or a device: save its data to a file first.")
        if status.st_size > limits.MAX_FILE_BYTES:
            raise _too_large(str(path))
        with open(path, "rb") as file:
            head = file.read(HEAD_BYTES)
    except FileNotFoundError:
        raise GaitidError(f"{path} does not exist: check the path.") from None
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GaitidError(f"{path} cannot be read ({cause}): check the path and rights.") from None
    if not head:
        raise GaitidError(f"{path} is empty: export it again.")
    return head


def open_sources(path: Path) -> list[Source]:
    """The file itself, the members of a ZIP, or the sheets of a workbook. Never empty."""
    head = read_head(path)
    if head.startswith(_ZIP):
        return _archive(path)
    if head.startswith(b"\xd0\xcf\x11\xe0"):
        raise GaitidError(f"{path} is an old or encrypted Excel file: save it as xlsx or CSV.")
    packer = next((name for magic, name in _PACKERS.items() if head.startswith(magic)), None)

    def chunks() -> Iterator[bytes]:
        total = 0
        with _unpacking(str(path)), open(path, "rb") as stored:
            file = importlib.import_module(packer).open(stored) if packer else stored
            while chunk := file.read(CHUNK_BYTES):
                total += len(chunk)
                check_unpacked_size(str(path), stored.tell(), total)
                yield chunk

    return [Source(str(path), "", lambda: split_lines(chunks(), str(path)))]


def _archive(path: Path) -> list[Source]:
    import zipfile

    with _unpacking(str(path)), zipfile.ZipFile(path) as archive:
        members = archive.infolist()
    if len(members) > limits.MAX_ARCHIVE_MEMBERS:
        raise GaitidError(
            f"{path} holds more than {limits.MAX_ARCHIVE_MEMBERS:,} files: unpack it and name "
            "the recordings."
        )
    if any(member.filename == "xl/workbook.xml" for member in members):
        from gaitid_producers.files.table.workbook import open_sheets

        return open_sheets(path, {member.filename: member.file_size for member in members})

    def source(member: zipfile.ZipInfo) -> Source:
        name = f"{member.filename} in {path}"

        def chunks() -> Iterator[bytes]:
            # zipfile stops at the size that the archive states.
            check_unpacked_size(name, member.compress_size, member.file_size)
            with _unpacking(name), zipfile.ZipFile(path) as archive, archive.open(member) as file:
                while chunk := file.read(CHUNK_BYTES):
                    yield chunk

        label = PurePosixPath(member.filename).name
        return Source(name, label, lambda: split_lines(chunks(), name))

    sources = [source(member) for member in members if member.file_size]
    sources = [found for found in sources if not found.label.startswith(".")]
    if not sources:
        raise GaitidError(f"{path} holds no files: export it again.")
    return sources


def check_unpacked_size(name: str, stored_bytes: int, unpacked_bytes: int) -> None:
    if unpacked_bytes > limits.MAX_FILE_BYTES:
        raise _too_large(name)
    if unpacked_bytes > limits.PACKING_ALLOWANCE_BYTES + limits.MAX_PACKING_RATIO * stored_bytes:
        raise GaitidError(
            f"{name} unpacks to more than {limits.MAX_PACKING_RATIO} times its size, which no "
            "recording does: unpack it yourself if it is one."
        )


def _too_large(name: str) -> GaitidError:
    limit = limits.size_text(limits.MAX_FILE_BYTES)
    return GaitidError(f"{name} is larger than the limit of {limit}: split it into shorter files.")


@contextmanager
def _unpacking(name: str) -> Iterator[None]:
    try:
        yield
    except (OSError, EOFError, ValueError, RuntimeError, zlib.error) as error:
        raise damaged(name, error) from None
    except Exception as error:
        # Named, so that reading a plain file imports neither module.
        if type(error).__name__ in ("BadZipFile", "LZMAError"):
            raise damaged(name, error) from None
        raise


def damaged(name: str, error: Exception) -> GaitidError:
    cause = " ".join(str(error).split())[:120].rstrip(".") or type(error).__name__
    return GaitidError(f"{name} is damaged or cut short ({cause}): copy or export it again.")
