"""Tile frames to sensor changes and back. docs/floor-tiles.md is the specification.

A frame is the whole state of one tile: byte r is row r, and its bit c is the sensor in column c.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.can.settings import TILE_SIDE, CanSettings

if TYPE_CHECKING:
    from can import Message

FRAME_BYTES = 8

Change = tuple[int, int, int]
"""The x, y and new state of a sensor."""


class Tiles:
    """The last known state of every tile, as 64 bits each."""

    def __init__(self, settings: CanSettings) -> None:
        self.settings = settings
        self.ids = settings.tile_ids
        self.bits = [0] * len(self.ids)
        self._by_id = {can_id: tile for tile, can_id in enumerate(self.ids)}
        turned = {turn: _turned(turn) for turn in set(settings.tile_rotations_deg)}
        self._sensors = [turned[turn] for turn in settings.tile_rotations_deg]

    def tile_of(self, message: Message) -> int | None:
        """The tile that sent a frame, or None for anything else on the bus."""
        if (
            message.is_error_frame
            or message.is_remote_frame
            or message.is_extended_id != self.settings.extended_ids
            or len(message.data) != FRAME_BYTES
        ):
            return None
        return self._by_id.get(message.arbitration_id)

    def update(self, tile: int, data: bytes | bytearray) -> list[Change]:
        """Take a tile's frame and return what it changes."""
        bits = int.from_bytes(data, "little")
        changed, self.bits[tile] = bits ^ self.bits[tile], bits
        row, column = divmod(tile, self.settings.tiles[0])
        changes = []
        while changed:
            bit = (changed & -changed).bit_length() - 1
            changed &= changed - 1
            x, y = self._sensors[tile][bit]
            changes.append((TILE_SIDE * column + x, TILE_SIDE * row + y, bits >> bit & 1))
        return changes

    def frame(self, tile: int, time_s: float) -> Message:
        """The frame that a tile would send now."""
        from can import Message

        return Message(
            timestamp=time_s,
            arbitration_id=self.ids[tile],
            is_extended_id=self.settings.extended_ids,
            data=self.bits[tile].to_bytes(FRAME_BYTES, "little"),
        )

    def apply(self, samples: Samples) -> Iterator[tuple[float, list[int]]]:
        """Reverse `update`: set the sensors scan by scan, yielding its time and changed tiles."""
        times = samples.time_s.tolist()
        width, depth = self.settings.layout.grid
        changed: dict[int, None] = {}
        for row, (x, y, state) in enumerate(samples.values.astype(int).tolist()):
            if not (0 <= x < width and 0 <= y < depth):
                raise GaitidError(
                    f"Sensor {x},{y} lies off a floor of {width} by {depth}; set more tiles."
                )
            tile = y // TILE_SIDE * self.settings.tiles[0] + x // TILE_SIDE
            bit = self._sensors[tile].index((x % TILE_SIDE, y % TILE_SIDE))
            self.bits[tile] = self.bits[tile] & ~(1 << bit) | bool(state) << bit
            changed[tile] = None
            if row + 1 == len(times) or times[row + 1] != times[row]:
                yield times[row], list(changed)
                changed.clear()


def _turned(turn_deg: int) -> list[tuple[int, int]]:
    """Where each bit's sensor lies within a tile that is turned anticlockwise."""
    sensors = [(bit % TILE_SIDE, bit // TILE_SIDE) for bit in range(TILE_SIDE**2)]
    for _ in range(turn_deg // 90):
        sensors = [(TILE_SIDE - 1 - y, x) for x, y in sensors]
    return sensors
