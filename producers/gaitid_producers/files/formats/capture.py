"""The file that `gaitid record` writes: the frames of any number of streams, as they came.

After the 8 bytes `GAITREC` and the format, each frame is its length, its CRC-32 (both
little-endian uint32) and its bytes. A file that was cut short reads up to its last whole frame.
"""

from __future__ import annotations

import functools
import os
import struct
import zlib
from array import array
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO, Self

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples, StreamInfo
from gaitid_producers.files.content import Content
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_streams import frames

CAPTURE_FORMAT = 1

_MAGIC = b"GAITREC"
_PREFIX = struct.Struct("<II")
_FRAMES_PER_PIECE = 256


class CaptureWriter:
    """Writes a new file that only its owner can read, since it holds people's gait."""

    def __init__(self, path: Path) -> None:
        try:
            descriptor = os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600)
        except FileExistsError:
            raise GaitidError(f"{path} exists already; choose another name.") from None
        self._file = os.fdopen(descriptor, "wb")
        self._file.write(_MAGIC + bytes([CAPTURE_FORMAT]))

    def write(self, frame: bytes) -> None:
        self._file.write(_PREFIX.pack(len(frame), zlib.crc32(frame)) + frame)

    def flush(self) -> None:
        self._file.flush()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._file.close()


def sniff(content: Content) -> bool:
    return content.head.startswith(_MAGIC)


def read(content: Content, options: ReadOptions) -> list[Recording]:
    return read_all(content.path)


def read_all(path: Path) -> list[Recording]:
    """One recording for each stream with samples, its frames in order and without duplicates."""
    index: dict[StreamInfo, tuple[array[int], array[int]]] = {}
    notes = []
    with open(path, "rb") as file:
        if file.read(len(_MAGIC) + 1) != _MAGIC + bytes([CAPTURE_FORMAT]):
            raise GaitidError(f"{path} is not a recording that this gaitid reads; upgrade gaitid.")
        size = os.fstat(file.fileno()).st_size
        while (position := file.tell()) < size:
            frame = _read_frame(file)
            if frame is None:
                notes.append(f"The last {size - position:,} bytes are damaged and were skipped.")
                break
            if len(frame.samples):
                numbers, positions = index.setdefault(frame.info, (array("q"), array("q")))
                numbers.append(frame.seq)
                positions.append(position)
    if not index:
        raise GaitidError(f"{path} holds no samples; record again while a sensor is sending.")
    recordings: list[Recording] = []
    for info, (numbers, positions) in index.items():
        ordered = np.asarray(positions)[np.unique(numbers, return_index=True)[1]]
        pieces = functools.partial(_pieces, path, ordered)
        recordings.append(Recording(info.layout, pieces, [] if recordings else notes, info))
    return recordings


def _pieces(path: Path, positions: np.ndarray) -> Iterator[Samples]:
    with open(path, "rb") as file:
        for start in range(0, len(positions), _FRAMES_PER_PIECE):
            piece = []
            for position in positions[start : start + _FRAMES_PER_PIECE].tolist():
                file.seek(position)
                if (frame := _read_frame(file)) is None:
                    raise GaitidError(f"{path} changed while it was read; try again.")
                piece.append(frame.samples)
            yield Samples.join(piece)


def _read_frame(file: BinaryIO) -> frames.Frame | None:
    try:
        length, checksum = _PREFIX.unpack(file.read(_PREFIX.size))
        data = file.read(min(length, frames.MAX_FRAME_BYTES))
        return frames.decode(data) if zlib.crc32(data) == checksum else None
    except (struct.error, frames.FrameError):
        return None
