"""A few seconds of each sensor, taken from its frames in Kafka."""

from __future__ import annotations

import asyncio
import contextlib
import time
from collections.abc import Collection

from gaitid_producers.devices.listening import Heard
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress
from gaitid_streams.frames import FrameError, decode

WRONG_CLOCK = "Its readings are dated"
_MAX_LAG_S = 30.0


async def listen_to_kafka(
    address: KafkaAddress, homes: Collection[str], seconds: float
) -> dict[str, Heard]:
    """The live sensors of these homes, by `home/sensor`."""
    from gaitid_streams.log_reader import open_log

    found: dict[str, Heard] = {}
    async with open_log(address) as log:
        ends = await log.ends(await log.partitions(topics.SAMPLES.values()))
        deadline = asyncio.get_running_loop().time() + seconds
        async with contextlib.aclosing(log.read(ends)) as batches:  # type: ignore[type-var]
            async for batch in batches:
                for record in batch:
                    key = (record.key or b"").decode(errors="replace")
                    if key.partition("/")[0] in homes or "/" not in key:
                        _note(found, key, record.value or b"", homes)
                if asyncio.get_running_loop().time() > deadline:
                    break
    return found


def _note(found: dict[str, Heard], key: str, data: bytes, homes: Collection[str]) -> None:
    try:
        frame = decode(data)
    except FrameError as error:
        if topics.NAME.fullmatch(key.partition("/")[2]):
            problem = f"What it sends cannot be read ({error}); see docs/wire-formats.md."
            found.setdefault(key, Heard()).problems = (problem,)
        return
    info = frame.info
    if info.replay or frame.timeout or info.home not in homes:
        return
    key = f"{info.home}/{info.sensor}"
    if key not in found or found[key].layout != info.layout:
        found[key] = Heard(info.layout)
    problems = frame.problems
    if frame.sent_at and abs(lag_s := time.time() - frame.sent_at) > _MAX_LAG_S:
        problems += (
            f"{WRONG_CLOCK} {abs(lag_s):.0f} s {'ago' if lag_s > 0 else 'ahead'}; unless "
            "it is catching up after an outage, set the clock of the computer that reads it.",
        )
    found[key].add(frame.samples, problems)
