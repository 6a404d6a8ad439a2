"""C3D files from Intel, DEC and SGI machines, with integer or real coordinates.

Only what the markers need is read, and leniently: writers often get the analog settings, the
descriptions and the count of frames wrong in files that are otherwise whole.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import struct
from collections.abc import Iterator
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.recording import by_frame_number, check_rate, marker_recording
from gaitid_producers.files.recording import Notes, ReadOptions, Recording

_BLOCK = 512
_MAGIC = 0x50
_WORD = 1 << 16
_DEC, _MIPS = 85, 86
_PIECE_FRAMES, _PIECE_BYTES = 1000, 1 << 23
_OUTPUT_GROUPS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")

_Parameters = dict[str, tuple[int, int, bytes]]
"""By GROUP:NAME, the bytes of one element (-1 for text), the first dimension, and the data."""


@dataclass(frozen=True)
class _C3dContents:
    labels: list[str]
    unit: str
    rate_hz: float
    scale: float
    processor: int
    first_frame: int
    frames: int
    # Whether the count of frames has stuck at its limit.
    open_ended: bool
    analog_words: int
    data_at: int

    @property
    def frame_bytes(self) -> int:
        return (4 * len(self.labels) + self.analog_words) * (4 if self.scale < 0 else 2)


def sniff(content: Content) -> bool:
    head = content.head
    if len(head) < 2 or head[0] == 0 or head[1] != _MAGIC:
        return False
    at = (head[0] - 1) * _BLOCK + 3
    # Text can have a P in second place too, but does not begin with a control character.
    return head[0] < 9 or (b"\0\0\0\0" in head[:_BLOCK] and head[at : at + 1] in (b"T", b"U", b"V"))


def read(content: Content, options: ReadOptions) -> list[Recording]:
    path = content.path
    with open(path, "rb") as file:
        try:
            contents = _contents(file)
        except (ValueError, IndexError):
            raise GaitidError(f"{path} is a damaged C3D file; export it again.") from None
        if not contents.labels:
            raise GaitidError(f"{path} holds no markers; export it again with its trajectories.")
        count, notes = _count_frames(file, contents)
    rate_hz = check_rate(content.name, options.rate_hz or contents.rate_hz)

    def frames() -> Iterator[tuple[Array, Array, Array]]:
        step = max(1, min(_PIECE_FRAMES, _PIECE_BYTES // contents.frame_bytes))
        with open(path, "rb") as file:
            file.seek(contents.data_at)
            for done in range(0, count, step):
                data = file.read(min(step, count - done) * contents.frame_bytes)
                positions = _positions(data, contents)
                numbers = max(contents.first_frame - 1, 0) + done + np.arange(len(positions))
                yield numbers, numbers / rate_hz, positions

    labels, unit, clock = contents.labels, contents.unit, by_frame_number(rate_hz, 0)
    return [marker_recording(content.name, labels, frames, unit, options, Notes(notes), clock)]


def _contents(file: BinaryIO) -> _C3dContents:
    header = file.read(_BLOCK)
    file.seek((header[0] - 1) * _BLOCK)
    section = file.read(255 * _BLOCK)
    processor = section[3]
    parameters = _parameters(section, processor)

    def stated(name: str) -> float:
        """A parameter's number, or 0. Counts past 65,535 are a real, or two words."""
        size, _, data = parameters.get(name, (0, 0, b""))
        if size == 4 and data:
            return float(np.nan_to_num(_reals(data[:4], processor)[0], posinf=0, neginf=0))
        low, high = _words(data[:4].ljust(4, b"\0"), "u2", processor).tolist()
        return low + high * _WORD if size == 2 else 0

    _, points, analog_words, first, last, *_, data_block = _words(
        header[:18], "u2", processor
    ).tolist()
    scale = float(_reals(header[12:16], processor)[0]) or stated("POINT:SCALE")
    data_block = data_block or int(stated("POINT:DATA_START"))
    if not math.isfinite(scale) or not scale or data_block < 2:
        raise ValueError("no scale or no data")
    outputs = {name for group in _OUTPUT_GROUPS for name in _strings(parameters, group)}
    labels = ["" if label in outputs else label for label in _strings(parameters, "LABELS")]
    labels += [f"point{number + 1}" for number in range(len(labels), points)]
    frames = (last - first) % _WORD + 1
    if (end := stated("TRIAL:ACTUAL_END_FIELD")) >= _WORD:
        frames = int(end - stated("TRIAL:ACTUAL_START_FIELD")) + 1
    return _C3dContents(
        labels=labels[:points],
        unit="".join(_strings(parameters, "UNITS")[:1]),
        rate_hz=float(_reals(header[20:24], processor)[0]) or stated("POINT:RATE"),
        scale=scale,
        processor=processor,
        first_frame=first,
        frames=max(0, frames, int(stated("POINT:LONG_FRAMES"))),
        open_ended=last == _WORD - 1 and first + frames == _WORD,
        analog_words=analog_words,
        data_at=(data_block - 1) * _BLOCK,
    )


def _count_frames(file: BinaryIO, contents: _C3dContents) -> tuple[int, list[str]]:
    """The header counts in 16 bits, so in a long file it sticks at 65,535 or starts again."""
    stated, frame_bytes = contents.frames, contents.frame_bytes
    end = file.seek(0, os.SEEK_END)
    held = max(0, end - contents.data_at) // frame_bytes
    if held < stated:
        return held, [f"The file is cut short: it holds {held} of its {stated} frames."]
    # Zeros fill up the last block.
    file.seek(max(0, end - _BLOCK))
    tail = file.read()
    filled = -((contents.data_at - end + len(tail) - len(tail.rstrip(b"\0"))) // frame_bytes)
    count = (
        max(stated, min(held, filled)) if contents.open_ended else held - (held - stated) % _WORD
    )
    if count > stated:
        return count, [f"Read {count:,} frames, though the header can count only {stated:,}."]
    if (left := end - contents.data_at - count * frame_bytes) > 2 * _BLOCK + frame_bytes:
        return count, [f"The {left:,} bytes after the header's last frame were left out."]
    return count, []


def _parameters(section: bytes, processor: int) -> _Parameters:
    """As far as the chain of groups and parameters holds."""
    groups: dict[int, str] = {}
    found: list[tuple[int, str, tuple[int, int, bytes]]] = []
    at = 4
    with contextlib.suppress(struct.error, IndexError):
        while True:
            length, group = struct.unpack_from("bb", section, at)
            link = at + 2 + abs(length)
            name = _text(section[at + 2 : link]).upper()
            (step,) = struct.unpack_from(">H" if processor == _MIPS else "<H", section, link)
            if group < 0:
                groups[-group] = name
            else:
                size, count = struct.unpack_from("bB", section, link + 2)
                shape, start = section[link + 4 : link + 4 + count], link + 4 + count
                data = section[start : start + min(len(section), abs(size) * math.prod(shape))]
                found.append((group, name, (size, shape[0] if shape else 1, data)))
            if not (length and step):
                break
            at = link + step
    return {f"{groups.get(group)}:{name}": value for group, name, value in reversed(found)}


def _strings(parameters: _Parameters, name: str) -> list[str]:
    """A POINT parameter's strings. More than 255 go on in NAME2, NAME3 and so on."""
    found: list[str] = []
    for number in itertools.count(1):
        _, width, data = parameters.get(f"POINT:{name}{number if number > 1 else ''}", (0, 0, b""))
        if not data:
            break
        found += [_text(data[at : at + width]) for at in range(0, len(data), width)]
    return found


def _words(data: bytes, kind: str, processor: int) -> Array:
    return np.frombuffer(data, (">" if processor == _MIPS else "<") + kind)


def _reals(data: bytes, processor: int) -> Array:
    with np.errstate(invalid="ignore"):
        if processor != _DEC:
            return _words(data, "f4", processor).astype(float)
        # DEC's reals are IEEE's with the halves swapped, times four.
        halves = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1]
        return np.ascontiguousarray(halves).view("<f4").astype(float).ravel() / 4


def _text(data: bytes) -> str:
    try:
        return data.decode().strip("\0 ")
    except UnicodeDecodeError:
        return data.decode("latin-1").strip("\0 ")


def _positions(data: bytes, contents: _C3dContents) -> Array:
    """Each point is x, y, z and a word that is negative when the point was not seen."""
    count = len(data) // contents.frame_bytes
    data = data[: count * contents.frame_bytes]
    if contents.scale > 0:
        words = _words(data, "i2", contents.processor) * contents.scale
    else:
        words = _reals(data, contents.processor)
    points = len(contents.labels)
    rows = words.reshape(count, 4 * points + contents.analog_words)[:, : 4 * points]
    rows = rows.reshape(count, points, 4)
    return np.where(rows[:, :, 3:] < 0, np.nan, rows[:, :, :3])
