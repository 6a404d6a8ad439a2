"""C3D files from Intel, DEC and SGI machines, with integer or real coordinates.

The `c3d` package reads the header and the parameters. The frames are decoded here, a thousand at a
time and without their analog channels, whose settings are often inconsistent.
"""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, BinaryIO

import numpy as np

from gaitid_models.errors import GaitidError
from gaitid_models.samples import Array
from gaitid_producers.files.content import Content
from gaitid_producers.files.markers.recording import PIECE_FRAMES, check_rate, marker_recording
from gaitid_producers.files.recording import ReadOptions, Recording

_BLOCK = 512
_MAGIC = 0x50
_DEC, _MIPS = 85, 86
_PIECE_BYTES = 1 << 23
_OUTPUT_GROUPS = ("ANGLES", "FORCES", "MOMENTS", "POWERS", "SCALARS", "REACTIONS")


@dataclass(frozen=True)
class _Contents:
    labels: list[str]
    unit: str
    rate_hz: float
    scale: float
    processor: int
    first_frame: int
    frames: int
    analog_words: int
    data_at: int

    @property
    def frame_bytes(self) -> int:
        return (4 * len(self.labels) + self.analog_words) * (4 if self.scale < 0 else 2)


def sniff(content: Content, options: ReadOptions) -> bool:
    head = content.head
    if len(head) < 2 or head[0] == 0 or head[1] != _MAGIC:
        return False
    at = (head[0] - 1) * _BLOCK + 3
    # Text can have a P in second place too, but does not begin with a control character.
    return head[0] < 9 or (b"\0\0\0\0" in head[:_BLOCK] and head[at : at + 1] in b"TUV")


def read(content: Content, options: ReadOptions) -> list[Recording]:
    path = content.path
    with open(path, "rb") as file:
        try:
            with warnings.catch_warnings(action="ignore"):
                contents = _contents(file)
        except Exception as error:  # The package raises whatever its parsing runs into.
            raise GaitidError(f"{path} is a damaged C3D file; export it again.") from error
        size = file.seek(0, 2)
    if not contents.labels:
        raise GaitidError(f"{path} holds no markers; export it again with its trajectories.")
    rate_hz = check_rate(content.name, options.rate_hz or contents.rate_hz)
    count = min(contents.frames, max(0, size - contents.data_at) // contents.frame_bytes)
    notes = []
    if count < contents.frames:
        notes.append(f"The file is cut short: it holds {count} of its {contents.frames} frames.")

    def frames() -> Iterator[tuple[Array, Array]]:
        step = max(1, min(PIECE_FRAMES, _PIECE_BYTES // contents.frame_bytes))
        with open(path, "rb") as file:
            file.seek(contents.data_at)
            for done in range(0, count, step):
                data = file.read(min(step, count - done) * contents.frame_bytes)
                positions = _positions(data, contents)
                numbers = max(contents.first_frame - 1, 0) + done + np.arange(len(positions))
                yield numbers / rate_hz, positions

    return [marker_recording(content.name, contents.labels, frames, contents.unit, options, notes)]


def _contents(file: BinaryIO) -> _Contents:
    import c3d

    class LenientReader(c3d.Reader):
        def _check_metadata(self) -> None:
            """Where the header and the parameters disagree, the header gives the frames' shape."""

    reader = LenientReader(file)
    header = reader.header
    scale = float(header.scale_factor or reader.point_scale)
    if not math.isfinite(scale) or not scale or header.data_block < 2:
        raise ValueError("no scale or no data")
    outputs = {name for group in _OUTPUT_GROUPS for name in _strings(reader, group)}
    labels = ["" if label in outputs else label for label in _strings(reader, "LABELS")]
    labels += [f"point{number + 1}" for number in range(len(labels), header.point_count)]
    first, last = int(header.first_frame), int(header.last_frame)
    if last == 0xFFFF or last < first:
        first, last = int(reader.first_frame), int(reader.last_frame)
    file.seek((header.parameter_block - 1) * _BLOCK + 3)
    return _Contents(
        labels=labels[: header.point_count],
        unit="".join(_strings(reader, "UNITS")[:1]),
        rate_hz=float(header.frame_rate or reader.point_rate),
        scale=scale,
        processor=file.read(1)[0],
        first_frame=first,
        frames=max(0, last - first + 1),
        analog_words=int(header.analog_count),
        data_at=(int(header.data_block) - 1) * _BLOCK,
    )


def _strings(reader: Any, name: str) -> list[str]:
    """A POINT parameter's strings. More than 255 go on in NAME2, NAME3 and so on."""
    found: list[str] = []
    for number in itertools.count(1):
        parameter = reader.get(f"POINT:{name}{number if number > 1 else ''}")
        if parameter is None or not parameter.bytes:
            break
        data, width = parameter.bytes, (parameter.dimensions or [1])[0]
        found += [_text(data[at : at + width]) for at in range(0, len(data), width)]
    return found


def _text(data: bytes) -> str:
    try:
        return data.decode().strip("\0 ")
    except UnicodeDecodeError:
        return data.decode("latin-1").strip("\0 ")


def _positions(data: bytes, contents: _Contents) -> Array:
    """Each point is x, y, z and a word that is negative when the point was not seen."""
    count = len(data) // contents.frame_bytes
    data = data[: count * contents.frame_bytes]
    order = ">" if contents.processor == _MIPS else "<"
    with np.errstate(invalid="ignore"):
        if contents.scale > 0:
            words = np.frombuffer(data, order + "i2") * contents.scale
        elif contents.processor == _DEC:
            # DEC's reals are IEEE's with the halves swapped, times four.
            halves = np.frombuffer(data, "<u2").reshape(-1, 2)[:, ::-1]
            words = np.ascontiguousarray(halves).view("<f4").astype(float) / 4
        else:
            words = np.frombuffer(data, order + "f4").astype(float)
    points = len(contents.labels)
    rows = words.reshape(count, 4 * points + contents.analog_words)[:, : 4 * points]
    rows = rows.reshape(count, points, 4)
    return np.where(rows[:, :, 3:] < 0, np.nan, rows[:, :, :3])
