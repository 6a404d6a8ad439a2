"""The yardstick: a stock Faust agent that counts the sample frames and does nothing else.

Run as `python -m gaitid.bench.bare_agent SERVERS`. It prints the URL of its metrics.
"""

from __future__ import annotations

import asyncio
import sys
from typing import Any

import faust
from prometheus_client import Gauge

from gaitid_models.kinds import Kind
from gaitid_streams import topics
from gaitid_streams.aiokafka_fixes import new_event_loop
from gaitid_streams.monitoring import serve_metrics


async def count_frames(servers: str) -> None:
    app = faust.App(
        "gaitid-bench-bare",
        broker=f"kafka://{servers}",
        key_serializer="raw",
        value_serializer="raw",
        topic_disable_leader=True,
        web_enabled=False,
    )
    frames = 0

    @app.agent(app.topic(topics.SAMPLES[Kind.ACCELERATION]), name="bare.count")
    async def count(stream: Any) -> None:
        nonlocal frames
        async for _ in stream:
            frames += 1

    Gauge("gaitid_frames_total", "Frames counted.").set_function(lambda: frames)
    print(serve_metrics("127.0.0.1", 0), flush=True)
    app.finalize()
    await app.start()
    await asyncio.Event().wait()


if __name__ == "__main__":
    new_event_loop().run_until_complete(count_frames(sys.argv[1]))
