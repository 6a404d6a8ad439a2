"""WitMotion's binary frames, which all start with 0x55 and a type.

The wired models (WT901, JY901) send 11 bytes: four int16 and a checksum. The Bluetooth Low Energy
models (WT901BLECL) send 20 bytes, over USB too: nine int16 and no checksum.
"""

from __future__ import annotations

import math
import struct

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2
from gaitid_producers.units import Unit

_COUNTS_PER_G = 32768 / 16
UNIT = Unit("WitMotion counts", STANDARD_GRAVITY_MPS2 / _COUNTS_PER_G)

_START = 0x55
_WIRED_BYTES, _BLE_BYTES = 11, 20
_WIRED_ACCELERATION, _BLE_MOTION, _BLE_REGISTERS = 0x51, 0x61, 0x71
_BLE_HEADERS = (bytes([_START, _BLE_MOTION]), bytes([_START, _BLE_REGISTERS]))
_FIRST_G = (0.01, 6.0)
"""What the first of a run of BLE frames may read. Text that spells a header reads more."""

_AXES = struct.Struct("<3h")


class WitMotionParser:
    """`framed_bytes` counts the bytes of the sound frames of every type."""

    def __init__(self) -> None:
        self.framed_bytes = 0
        self._rest = b""
        self._in_ble_run = False

    def feed(self, data: bytes) -> list[tuple[float, ...]]:
        """The accelerations, in counts, of the frames that `data` completes."""
        data = self._rest + data
        rows = []
        at = data.find(_START)
        while at >= 0 and (size := self._frame_size(data[at : at + _BLE_BYTES + 2])) is not None:
            if size and data[at + 1] in (_WIRED_ACCELERATION, _BLE_MOTION):
                rows.append(_AXES.unpack_from(data, at + 2))
            self.framed_bytes += size
            self._in_ble_run = size == _BLE_BYTES
            at = data.find(_START, at + (size or 1))
        self._rest = data[at:] if at >= 0 else b""
        return rows

    def _frame_size(self, data: bytes) -> int | None:
        """Of the sound frame that `data` starts with: 0 if there is none, None if it is cut off."""
        if len(data) < _WIRED_BYTES:
            return None
        if data[1] & 0xF0 == 0x50:
            return _WIRED_BYTES if sum(data[:10]) & 0xFF == data[10] else 0
        if data[:2] not in _BLE_HEADERS:
            return 0
        # With no checksum, only the next frame's header shows that no byte was lost or added.
        if len(data) < _BLE_BYTES + 2:
            return None
        size_g = math.hypot(*_AXES.unpack_from(data, 2)) / _COUNTS_PER_G
        likely = self._in_ble_run or _FIRST_G[0] < size_g < _FIRST_G[1]
        return _BLE_BYTES if likely and data[_BLE_BYTES:] in _BLE_HEADERS else 0
