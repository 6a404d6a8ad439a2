"""Says so when two sensors have seen one walk."""

from __future__ import annotations

import asyncio
import contextlib
import threading
from collections.abc import Callable

from gaitid.context import Context
from gaitid.demo.devices import in_background
from gaitid_models.core.errors import GaitidError
from gaitid_models.fusion.sighting import read_sighting
from gaitid_streams import topics
from gaitid_streams.log_reader import open_log


def announcing(
    context: Context, say: Callable[[str], None]
) -> contextlib.AbstractContextManager[None]:
    async def follow(stop: threading.Event) -> None:
        # An outage is reported by the reader of the decisions.
        with contextlib.suppress(GaitidError):
            async with open_log(context.kafka()) as log:
                starts = await log.starts(await log.partitions([topics.SIGHTINGS]))
                async for records in log.read(starts):
                    if stop.is_set():
                        return
                    for sighting in (read_sighting(record.value) for record in records):
                        sensors = [walk.sensor for walk in sighting.walks]
                        # Each of the walks has a sighting, and one of them will do.
                        over = all(walk.final for walk in sighting.walks)
                        if over and len(sensors) > 1 and sensors == sorted(sensors):
                            who = sighting.person or sighting.outcome
                            say(f"One walk, seen by {' and '.join(sensors)}: {who}")

    return in_background(lambda stop: asyncio.run(follow(stop)))
