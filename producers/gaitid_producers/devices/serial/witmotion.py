"""WitMotion's binary frames (WT901, JY901): 0x55, a type, four int16 and a checksum."""

from __future__ import annotations

import struct

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2
from gaitid_producers.units import Unit

FRAME_BYTES = 11
UNIT = Unit("WitMotion counts", 16 * STANDARD_GRAVITY_MPS2 / 32768)

_ACCELERATION = 0x51
_AXES = struct.Struct("<3h")


class WitMotionParser:
    """`frames` counts the sound frames of every type."""

    def __init__(self) -> None:
        self.frames = 0
        self._rest = b""

    def feed(self, data: bytes) -> list[tuple[float, ...]]:
        """The accelerations, in counts, of the frames that `data` completes."""
        data = self._rest + data
        rows = []
        at = data.find(0x55)
        while 0 <= at <= len(data) - FRAME_BYTES:
            kind = data[at + 1]
            if kind & 0xF0 == 0x50 and sum(data[at : at + 10]) & 0xFF == data[at + 10]:
                self.frames += 1
                if kind == _ACCELERATION:
                    rows.append(_AXES.unpack_from(data, at + 2))
                at = data.find(0x55, at + FRAME_BYTES)
            else:
                at = data.find(0x55, at + 1)
        self._rest = data[at:] if at >= 0 else b""
        return rows
