"""Silent tiles and stuck sensors."""

from __future__ import annotations

from collections.abc import Sequence

from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Change

MISSED_HEARTBEATS = 3.5
_LISTED = 8


class Health:
    """Watches one connection to a floor. Times are the host's monotonic clock."""

    def __init__(self, settings: CanSettings, now_s: float) -> None:
        self._settings = settings
        self._heard_s = [now_s] * len(settings.tile_ids)
        self._on_since_s: dict[tuple[int, int], float] = {}
        self._overheard = False

    def heard(self, tile: int, now_s: float) -> None:
        self._heard_s[tile] = now_s

    def overheard(self) -> None:
        """Note a frame that is no tile's, which helps to explain a floor that says nothing."""
        self._overheard = True

    def changed(self, changes: Sequence[Change], now_s: float) -> None:
        for x, y, state in changes:
            if state:
                self._on_since_s[x, y] = now_s
            else:
                self._on_since_s.pop((x, y), None)

    def silent(self, now_s: float) -> list[int]:
        since_s = now_s - MISSED_HEARTBEATS * self._settings.heartbeat_s
        return [tile for tile, heard_s in enumerate(self._heard_s) if heard_s < since_s]

    def problems(self, silent: Sequence[int], now_s: float) -> tuple[str, ...]:
        settings = self._settings
        problems = []
        if len(silent) == len(self._heard_s):
            problems.append(
                f"No tile is heard on {settings.channel}; check the power, wiring and bitrate."
                if not self._overheard
                else f"No tile is heard on {settings.channel}, though other frames are; check "
                "base_id, ids and extended_ids, and that tiles send 8 bytes."
            )
        elif silent:
            ids = settings.tile_ids
            tiles = _listed([f"{tile} (id {ids[tile]:#x})" for tile in silent])
            problems.append(f"Silent tiles: {tiles}; check their power and wiring.")
        since_s = now_s - settings.stuck_after_s
        if stuck := sorted(cell for cell, on_s in self._on_since_s.items() if on_s < since_s):
            problems.append(
                f"Stuck sensors, on for over {settings.stuck_after_s:g} s: "
                f"{_listed([f'({x}, {y})' for x, y in stuck])}; clear or clean the floor there."
            )
        return tuple(problems)


def _listed(items: Sequence[str]) -> str:
    more = f" and {len(items) - _LISTED} more" if len(items) > _LISTED else ""
    return ", ".join(items[:_LISTED]) + more
