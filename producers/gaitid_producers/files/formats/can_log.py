"""A floor's tile frames in a CAN log: candump, Vector ASC or Vector BLF."""

from __future__ import annotations

import io
import re
import struct
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from gaitid_models.errors import GaitidError
from gaitid_models.samples import Samples
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Change, Tiles
from gaitid_producers.files.content import Content
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.source import (
    check_unpacked_size,
    damaged,
)

if TYPE_CHECKING:
    from can import Message

PIECE_CHANGES = 1 << 14

_BLF = b"LOGG"
_ASC = re.compile(r"\s*(base\s+(hex|dec)(\s+timestamps\s+\w+)?\s*$|Begin Triggerblock)", re.I)
# What `candump -l` writes, and what `candump -ta` prints.
_CANDUMP = re.compile(
    r"\s*(?:\((?P<time>\d{1,12}\.\d+)\)\s+)?(?P<channel>\S+)\s+(?P<id>[0-9A-F]{3}|[0-9A-F]{8})"
    r"(?:#(?:#[0-9A-F])?(?P<packed>R\d?|(?:[0-9A-F]{2})*)(?:_[0-9A-F])?(?:\s+[RT])?\s*$"
    r"|\s+\[\d\d?\](?P<spaced>(?:\s+[0-9A-F]{2}\b)*))",
    re.I,
)
_CANDUMP_ERROR_FLAG = 0x20000000
_BLF_EMPTY_OBJECT = re.compile(rb"LOBJ.{4}[\x00-\x0f]\x00\x00\x00", re.S)


def sniff(content: Content, options: ReadOptions) -> bool:
    if content.head.startswith(_BLF):
        return True
    lines = content.text[:4096].splitlines()[:20]
    return any(_ASC.match(line) or _CANDUMP.match(line) for line in lines)


def read(content: Content, options: ReadOptions) -> list[Recording]:
    settings = options.floor or CanSettings()
    notes: list[str] = []

    def pieces() -> Iterator[Samples]:
        return _decode(content, settings, notes)

    return [Recording(settings.layout, pieces, notes)]


def _decode(content: Content, settings: CanSettings, notes: list[str]) -> Iterator[Samples]:
    path = content.name
    tiles = Tiles(settings)
    channels: dict[int, object] = {}
    times: list[float] = []
    changes: list[Change] = []
    found: list[str] = []
    foreign = frames = backwards = 0
    last_s = 0.0
    for message in _messages(content, found):
        tile = tiles.tile_of(message)
        if tile is None:
            foreign += 1
            continue
        if channels.setdefault(tile, message.channel) != message.channel:
            raise GaitidError(
                f"{path} has id {message.arbitration_id:#x} on more than one channel: keep only "
                "the floor's channel in the log."
            )
        frames += 1
        backwards += message.timestamp < last_s
        last_s = message.timestamp
        changes += tiles.update(tile, message.data)
        times += [last_s] * (len(changes) - len(times))
        if len(times) >= PIECE_CHANGES:
            yield Samples.of(times, changes)
            times, changes = [], []
    if not frames:
        ids = settings.tile_ids
        raise GaitidError(
            f"{path} has no 8-byte frame with a tile's id ({min(ids):#x} to {max(ids):#x}): give "
            "the floor's base_id or ids in the sensor's can settings."
        )
    if backwards > 2 + frames / 10:
        raise GaitidError(f"The times in {path} do not count up: record it with `candump -l`.")
    if backwards:
        found.append(f"Frames whose time runs backwards, which can cut a walk: {backwards:,}.")
    if foreign:
        found.append(f"Frames that are not a tile's were skipped: {foreign:,}.")
    notes[:] = found
    if times:
        yield Samples.of(times, changes)


def _messages(content: Content, notes: list[str]) -> Iterator[Message]:
    if content.head.startswith(_BLF):
        return _blf(content.path, notes)
    source = content.source
    head = next(source.lines(), [])[:20]
    lines = (line for block in source.lines() for line in block)
    return (_asc if any(map(_ASC.match, head)) else _candump)(content.name, lines, notes)


def _candump(path: str, lines: Iterator[str], notes: list[str]) -> Iterator[Message]:
    """python-can's own reader stops at a damaged line, and knows only the format of `-l`."""
    from can import Message

    unreadable = first = 0
    for number, line in enumerate(lines, 1):
        match = _CANDUMP.match(line)
        if match is None:
            if line.strip():
                unreadable, first = unreadable + 1, first or number
            continue
        if match["time"] is None:
            raise GaitidError(f"Line {number} of {path} has no time: record it with `candump -l`.")
        payload = match["packed"] or match["spaced"] or ""
        remote = payload[:1] in ("R", "r")
        can_id = int(match["id"], 16)
        yield Message(
            timestamp=float(match["time"]),
            channel=match["channel"],
            arbitration_id=can_id,
            is_extended_id=len(match["id"]) > 3,
            is_error_frame=bool(can_id & _CANDUMP_ERROR_FLAG),
            is_remote_frame=remote,
            data=b"" if remote else bytes.fromhex("".join(payload.split())),
        )
    if unreadable:
        notes.append(f"Lines that are no frame were skipped: {unreadable:,}, from line {first}.")


class _Lines(io.StringIO):
    """Decoded lines as the text file that python-can expects."""

    def __init__(self, lines: Iterator[str]) -> None:
        super().__init__()
        self._lines = lines
        self.number = 0

    def __next__(self) -> str:  # type: ignore[override]
        while True:
            line = next(self._lines).strip()
            self.number += 1
            # python-can takes a blank line for the end of the header.
            if line:
                return line


def _asc(path: str, lines: Iterator[str], notes: list[str]) -> Iterator[Message]:
    from can.io import ASCReader

    file = _Lines(lines)
    reader = ASCReader(file)
    try:
        for message in reader:
            if (reader.timestamps_format or "").lower() == "relative":
                raise GaitidError(f"{path} has relative timestamps: export it with absolute ones.")
            yield message
    except (ValueError, IndexError, OverflowError):
        number = file.number
        if next(file, None) is not None:
            raise GaitidError(
                f"Line {number} of {path} is not a CAN frame: delete it or export the log again."
            ) from None
        notes.append("The last line is cut short and was skipped.")


def _blf(path: Path, notes: list[str]) -> Iterator[Message]:
    from can.io import blf

    stored_bytes = path.stat().st_size

    class BoundedReader(blf.BLFReader):
        unpacked_bytes = 0

        def _parse_container(self, data: bytes) -> Iterator[Message]:
            self.unpacked_bytes += len(data)
            check_unpacked_size(str(path), stored_bytes, self.unpacked_bytes)
            # python-can never gets past an object of no size.
            if _BLF_EMPTY_OBJECT.search(self._tail[-12:] + data):
                raise blf.BLFParseError("an object has no size")
            return super()._parse_container(data)

    try:
        with path.open("rb") as file:
            reader = BoundedReader(file)
            if reader.file_size > stored_bytes:
                notes.append("The log is cut short and was read as far as it goes.")
            yield from reader
    except (blf.BLFParseError, struct.error, zlib.error, OSError, ValueError, MemoryError) as error:
        raise damaged(str(path), error) from None
