"""A floor's tile frames in a CAN log."""

from __future__ import annotations

import math
from collections.abc import Iterator

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import Change, Tiles
from gaitid_producers.files.can_messages import BLF_MAGIC, logged_messages, text_dialect
from gaitid_producers.files.content import Content
from gaitid_producers.files.recording import ReadOptions, Recording

PIECE_CHANGES = 1 << 14
# A bus at 1 Mbit/s carries 9,000 frames of 8 bytes a second.
_MAX_FRAMES_PER_S = 10_000


def sniff(content: Content) -> bool:
    return content.head.startswith(BLF_MAGIC) or text_dialect(content) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    settings = options.floor or CanSettings()
    notes: list[str] = []

    def pieces() -> Iterator[Samples]:
        return _decode(content, settings, notes)

    return [Recording(settings.layout, pieces, notes)]


def _decode(content: Content, settings: CanSettings, notes: list[str]) -> Iterator[Samples]:
    name = content.name
    tiles = Tiles(settings)
    channels: dict[int, object] = {}
    times: list[float] = []
    changes: list[Change] = []
    found: list[str] = []
    foreign = frames = backwards = 0
    last_s, elapsed_s = -math.inf, 0.0
    for message in logged_messages(content, tiles.ids, found):
        tile = tiles.tile_of(message)
        if tile is None or not abs(message.timestamp) < 1e12:
            foreign += 1
            continue
        if channels.setdefault(tile, message.channel) != message.channel:
            raise GaitidError(
                f"{name} has id {message.arbitration_id:#x} on more than one channel: keep only "
                "the floor's channel in the log."
            )
        frames += 1
        backwards += message.timestamp < last_s
        elapsed_s += abs(message.timestamp - last_s) if frames > 1 else 0
        last_s = message.timestamp
        changes += tiles.update(tile, message.data)
        times += [last_s] * (len(changes) - len(times))
        if len(times) >= PIECE_CHANGES:
            yield Samples.of(times, changes)
            times, changes = [], []
    if not frames and not foreign:
        raise GaitidError(f"{name} is a CAN log without a frame that can be read: export it again.")
    if not frames:
        ids = settings.tile_ids
        raise GaitidError(
            f"{name} has no 8-byte frame with a tile's id ({min(ids):#x} to {max(ids):#x}): give "
            "the floor's base_id or ids in the sensor's can settings."
        )
    if backwards > 2 + frames / 10:
        raise GaitidError(f"The times in {name} do not count up: record it with `candump -l`.")
    if frames - len(channels) > 10 + elapsed_s * _MAX_FRAMES_PER_S:
        raise GaitidError(
            f"By its times {name} has {frames:,} frames in {elapsed_s:.2g} s, more than a bus "
            "carries, so they are intervals or in another unit: record it with `candump -l`."
        )
    if backwards:
        found.append(f"Frames whose time runs backwards, which can cut a walk: {backwards:,}.")
    if foreign:
        found.append(f"Frames that are not a tile's were skipped: {foreign:,}.")
    notes[:] = found
    if times:
        yield Samples.of(times, changes)
