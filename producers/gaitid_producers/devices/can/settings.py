"""The settings of a floor on a CAN bus: the table `[sensors.ID.can]` of the configuration."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Annotated, Any

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_producers.devices.driver import about

if TYPE_CHECKING:
    from gaitid_models.core.samples import Layout

TILE_SIDE = 8
"""Sensors along each side of a tile."""

MAX_TILES_ALONG = 512
MAX_TILES = 4096


@dataclass(frozen=True)
class CanSettings:
    """Where the bus is, and how its tiles lie. They are numbered row by row from the origin."""

    interface: Annotated[
        str,
        about(
            "Kind of adapter",
            "Keep the interface socketcan, or use slcan if the adapter shows as a serial port.",
        ),
    ] = "socketcan"
    channel: Annotated[
        str, about("Adapter", "Its name on this computer, such as can0 or /dev/ttyACM0.")
    ] = "can0"
    bitrate: Annotated[int, about("Speed", "Bits a second, as set on the tiles.")] = 500_000
    options: Annotated[Mapping[str, Any], about("Options", "Passed on to python-can.")] = field(
        default_factory=dict, hash=False
    )
    tiles: Annotated[
        tuple[int, int], about("Tiles", "How many lie along the walkway, and how many across it.")
    ] = (12, 2)
    pitch_m: Annotated[
        float, about("Sensor spacing", "Metres from one of a tile's sensors to the next.")
    ] = 0.0375
    base_id: Annotated[
        int, about("First tile's number", "Its CAN id. The other tiles count up from it.")
    ] = 0x100
    ids: Annotated[
        tuple[int, ...], about("Every tile's number", "Only if the numbers do not count up.")
    ] = ()
    extended_ids: Annotated[
        bool, about("Long tile numbers", "The tiles use extended CAN ids, of 29 bits.")
    ] = False
    rotation_deg: Annotated[
        int, about("Turn of the tiles", "0, 90, 180 or 270 degrees anticlockwise, seen from above.")
    ] = 0
    rotations_deg: Annotated[
        tuple[int, ...], about("Turn of every tile", "Only if they do not all lie the same way.")
    ] = ()
    heartbeat_s: Annotated[
        float, about("Sign of life", "Seconds between the reports of a tile that nobody is on.")
    ] = 1.0
    stuck_after_s: Annotated[
        float, about("Stuck after", "A spot that stays pressed for this many seconds is reported.")
    ] = 600.0

    def __post_init__(self) -> None:
        for key in ("tiles", "ids", "rotations_deg"):
            value = getattr(self, key)
            listed = isinstance(value, list | tuple) and all(type(n) is int for n in value)
            _require(listed, key, value, "a list of whole numbers")
            object.__setattr__(self, key, tuple(value))
        for key in ("interface", "channel"):
            value = getattr(self, key)
            _require(isinstance(value, str) and value != "", key, value, "a name in quotes")
        for key, low, high in (
            ("pitch_m", 0.002, 0.3),
            ("heartbeat_s", 0.01, 3600),
            ("stuck_after_s", 0.01, math.inf),
        ):
            value = getattr(self, key)
            within = type(value) in (int, float) and low <= value <= high
            need = f"from {low} to {high}" if high < math.inf else f"of at least {low}"
            _require(within, key, value, f"a number {need}")
        positive = type(self.bitrate) is int and self.bitrate > 0
        _require(positive, "bitrate", self.bitrate, "bits per second, such as 500000")
        _require(isinstance(self.options, Mapping), "options", self.options, "a table")
        taken = sorted({"interface", "channel", "bitrate"} & set(self.options))
        _require(not taken, "options", taken, "only what has no setting of its own")
        self._check_tiles()

    def _check_tiles(self) -> None:
        sides = len(self.tiles) == 2 and all(0 < n <= MAX_TILES_ALONG for n in self.tiles)
        _require(
            sides and math.prod(self.tiles) <= MAX_TILES,
            "tiles",
            self.tiles,
            f"two counts such as [12, 2], at most {MAX_TILES_ALONG} each and {MAX_TILES} in all",
        )
        count = math.prod(self.tiles)
        for key in ("ids", "rotations_deg"):
            value = getattr(self, key)
            _require(len(value) in (0, count), key, value, f"one entry for each of {count} tiles")
        for key, turns in (
            ("rotation_deg", (self.rotation_deg,)),
            ("rotations_deg", self.rotations_deg),
        ):
            square = all(type(turn) is int and turn in (0, 90, 180, 270) for turn in turns)
            _require(square, key, getattr(self, key), "0, 90, 180 or 270")
        _require(type(self.base_id) is int, "base_id", self.base_id, "a whole number")
        _require(
            type(self.extended_ids) is bool, "extended_ids", self.extended_ids, "true or false"
        )
        _require(len(set(self.ids)) == len(self.ids), "ids", self.ids, "a different id per tile")
        top = 0x1FFFFFFF if self.extended_ids else 0x7FF
        key = "ids" if self.ids else "base_id"
        _require(
            all(0 <= can_id <= top for can_id in self.tile_ids),
            key,
            getattr(self, key),
            f"every tile's id to lie from 0 to {top:#x}"
            + ("" if self.extended_ids else " (or extended_ids = true)"),
        )

    @property
    def tile_ids(self) -> tuple[int, ...]:
        return self.ids or tuple(range(self.base_id, self.base_id + math.prod(self.tiles)))

    @property
    def tile_rotations_deg(self) -> tuple[int, ...]:
        return self.rotations_deg or (self.rotation_deg,) * math.prod(self.tiles)

    @property
    def layout(self) -> Layout:
        # Imported late, so that reading the configuration does not load numpy.
        from gaitid_models.core.samples import Layout

        grid = (TILE_SIDE * self.tiles[0], TILE_SIDE * self.tiles[1])
        return Layout(Kind.FLOOR, pitch_m=float(self.pitch_m), grid=grid)


def _require(holds: bool, key: str, value: object, need: str) -> None:
    if not holds:
        shown = repr(list(value) if isinstance(value, tuple) else value)
        shown = shown if len(shown) <= 60 else shown[:57] + "..."
        raise GaitidError(f"The CAN setting {key} needs {need}, not {shown}.")
