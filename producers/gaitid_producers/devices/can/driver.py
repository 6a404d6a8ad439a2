"""The floor's entry in the registry."""

from __future__ import annotations

import re
from argparse import ArgumentTypeError
from typing import TYPE_CHECKING

from gaitid_models.core.kinds import Kind
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.driver import Driver, Option, Site

if TYPE_CHECKING:
    from gaitid_producers.devices.can.device import CanFloor
    from gaitid_producers.devices.listening import Heard


def _tiles(text: str) -> tuple[int, int]:
    if not (match := re.fullmatch(r"(\d{1,6})[x×,](\d{1,6})", text.lower())):
        raise ArgumentTypeError(f"needs two counts such as 12x2, not {text!r}")
    return int(match[1]), int(match[2])


def _can_id(text: str) -> int:
    try:
        return int(text, 0)
    except ValueError:
        raise ArgumentTypeError(f"needs an id such as 0x100, not {text!r}") from None


class CanDriver(Driver[CanSettings]):
    name = "can"
    title = "Sensor floor"
    kind = Kind.FLOOR
    default_sensor = "floor"
    settings = CanSettings
    target = "channel"
    basic = ("interface", "channel", "tiles")
    file_only = ("options",)
    options = (
        Option("--interface", "interface"),
        Option("--channel", "channel"),
        Option("--bitrate", "bitrate", read=int),
        Option("--tiles", "tiles", "XxY", _tiles),
        Option("--pitch", "pitch_m", "M", float),
        Option("--base-id", "base_id", "ID", _can_id),
    )

    def make(self, settings: CanSettings, site: Site) -> CanFloor:
        from gaitid_producers.devices.can.device import CanFloor

        return CanFloor(settings)

    def instructions(self, settings: CanSettings, site: Site) -> list[str]:
        return [f"Power the tiles, and plug their cable into the adapter {settings.channel}."]

    def listen(self, settings: CanSettings, site: Site, seconds: float) -> Heard:
        """A floor is quiet by nature, so this waits for its tiles' heartbeats."""
        from gaitid_producers.devices.can.health import MISSED_HEARTBEATS
        from gaitid_producers.devices.listening import HUNT_S, listen_until

        device = self.make(settings, site)
        needed_s = max(seconds, min(MISSED_HEARTBEATS * settings.heartbeat_s + 0.5, 60.0))
        closed_until_s = 0.0

        def enough(heard: Heard, elapsed_s: float) -> bool:
            nonlocal closed_until_s
            if device.connected.is_set():
                return elapsed_s - closed_until_s > needed_s
            closed_until_s = elapsed_s
            if elapsed_s > HUNT_S and not heard.problems:
                heard.problems = (f"{settings.channel} does not open; check the adapter.",)
            return bool(heard.problems)

        return listen_until(device, enough)
