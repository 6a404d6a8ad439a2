"""A bounded queue of records on disk, for the time that Kafka is away.

The directory holds numbered segments. A segment starts with `GAITSPOOL` and a format byte. Each
record is its length and CRC-32 (little-endian u32), then the topic, a zero byte, the key, a zero
byte and the frame. A segment is read up to its first damaged record and deleted once all of it is
sent, so a crash can repeat frames but not lose those already written.
"""

from __future__ import annotations

import contextlib
import logging
import os
import struct
import sys
import zlib
from collections import deque
from dataclasses import dataclass
from io import FileIO
from pathlib import Path

from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.kafka_link import FrameRecord

SPOOL_FORMAT = 1
SEGMENT_BYTES = 256 * 1024

_MAGIC = b"GAITSPOOL"
_START = _MAGIC + bytes([SPOOL_FORMAT])
_PREFIX = struct.Struct("<II")

log = logging.getLogger(__name__)


@dataclass
class _Segment:
    path: Path
    size: int
    count: int
    sent: int = 0


class Spool:
    """Oldest first. One process uses a directory at a time, from one thread."""

    def __init__(self, folder: Path, max_bytes: int) -> None:
        self.size_bytes = 0
        self.damaged = 0
        self._folder = folder
        self._max_bytes = max_bytes
        self._segment_bytes = min(SEGMENT_BYTES, max_bytes // 8)
        self._segments: deque[_Segment] = deque()
        self._count = self._number = 0
        self._file: FileIO | None = None
        self._unsynced = False
        try:
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            self._lock = _lock(folder)
            try:
                self._load()
            except BaseException:
                self._lock.close()
                raise
        except OSError as error:
            raise GaitidError(
                f"The spool {folder} cannot be used ({error.strerror}); fix it or choose another "
                "--data-dir."
            ) from None

    def __len__(self) -> int:
        return self._count

    def append(self, record: FrameRecord) -> None:
        """Raises OSError if the disk refuses, and then holds what it held before."""
        body = b"\0".join((record.topic.encode(), record.key, record.value))
        data = _PREFIX.pack(len(body), zlib.crc32(body)) + body
        if self._file is None or self._segments[-1].size + len(data) > self._segment_bytes:
            self._start_segment()
        assert self._file is not None
        segment = self._segments[-1]
        data = data if segment.count else _START + data
        try:
            if self._file.write(data) != len(data):
                raise OSError(0, "No space left on device")
        except OSError:
            self._seal()
            if not segment.count:
                self._segments.pop().path.unlink()
            raise
        segment.size += len(data)
        segment.count += 1
        self.size_bytes += len(data)
        self._count += 1
        self._unsynced = True

    def trim(self) -> int:
        """Drop the oldest segments until the rest fit, and return how many records went."""
        before = self._count
        while self.size_bytes > self._max_bytes:
            self.release(self._segments[0].count - self._segments[0].sent)
        return before - self._count

    def peek(self) -> list[FrameRecord | None]:
        """The records left in the oldest segment, with None for each that has become unreadable."""
        segment = self._segments[0]
        try:
            records: list[FrameRecord | None] = [*_parse(segment.path.read_bytes())[0]]
        except OSError:
            records = []
        records += [None] * (segment.count - len(records))
        return records[segment.sent : segment.count]

    def release(self, count: int) -> None:
        """Forget the oldest `count` records."""
        while count > 0:
            segment = self._segments[0]
            taken = min(count, segment.count - segment.sent)
            segment.sent += taken
            self._count -= taken
            count -= taken
            if segment.sent == segment.count:
                if len(self._segments) == 1:
                    self._unsynced = False
                    self._seal()
                self.size_bytes -= self._segments.popleft().size
                with contextlib.suppress(OSError):
                    segment.path.unlink()

    def sync(self) -> None:
        """Make what was appended survive a power cut."""
        if self._file is not None and self._unsynced:
            self._unsynced = False
            with contextlib.suppress(OSError):
                os.fsync(self._file.fileno())

    def close(self) -> None:
        self._seal()
        self._lock.close()

    def _seal(self) -> None:
        if self._file is not None:
            self.sync()
            file, self._file = self._file, None
            with contextlib.suppress(OSError):
                file.close()

    def _start_segment(self) -> None:
        self._seal()
        self._number += 1
        path = self._folder / f"{self._number:012d}.spool"
        self._folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        self._file = FileIO(path, "w", opener=lambda name, flags: os.open(name, flags, 0o600))
        self._segments.append(_Segment(path, 0, 0))

    def _load(self) -> None:
        for path in sorted(self._folder.glob("[0-9]" * 12 + ".spool")):
            data = path.read_bytes()
            if data.startswith(_MAGIC) and data[len(_MAGIC) : len(_START)] > _START[-1:]:
                raise GaitidError(
                    f"The spool {self._folder} is from a newer gaitid; upgrade, or delete it."
                )
            records, unread = _parse(data)
            if unread:
                self.damaged += 1
                log.warning("The last %d bytes of %s are damaged and are dropped.", unread, path)
            self._number = int(path.stem)
            if records:
                self._segments.append(_Segment(path, len(data), len(records)))
                self.size_bytes += len(data)
                self._count += len(records)
            else:
                path.unlink()


def _parse(data: bytes) -> tuple[list[FrameRecord], int]:
    """The whole records at the start of a segment, and the number of bytes after them."""
    if not data.startswith(_START):
        return [], len(data)
    records, at = [], len(_START)
    while at + _PREFIX.size <= len(data):
        size, checksum = _PREFIX.unpack_from(data, at)
        body = data[at + _PREFIX.size : at + _PREFIX.size + size]
        parts = body.split(b"\0", 2)
        if len(body) != size or len(parts) != 3 or zlib.crc32(body) != checksum:
            break
        records.append(FrameRecord(parts[0].decode(), parts[1], parts[2]))
        at += _PREFIX.size + size
    return records, len(data) - at


def _lock(folder: Path) -> FileIO:
    file = FileIO(folder / "lock", "a")
    if sys.platform != "win32":
        import fcntl

        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
            raise GaitidError(
                f"Another producer is running with the spool {folder}; stop it, or give this "
                "sensor another id with --sensor."
            ) from None
    return file
