"""What the worker is compared with. Each reads the backlog of acceleration frames once.

Run as `python -m gaitid.bench.yardsticks NAME SERVERS GALLERY GC_THRESHOLD`. It prints the URL of
its metrics. All get the worker's settings for the garbage collector, and none writes checkpoints.
"""

from __future__ import annotations

import asyncio
import gc
import secrets
import sys
from pathlib import Path
from typing import Any

import orjson
from prometheus_client import Gauge

from gaitid_models.core.decision import Decision
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.strides import Segmenter
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import Decider
from gaitid_streams import frames, topics
from gaitid_streams.aiokafka_fixes import new_event_loop
from gaitid_streams.monitoring import serve_metrics

QUIX_DECISIONS = "bench.quix.decisions"
_SAMPLES = topics.SAMPLES[Kind.ACCELERATION]


class PlainCore:
    """Decodes and decides, and does nothing else. As in a worker, each home has its own gallery."""

    def __init__(self, gallery: bytes) -> None:
        self.frames = 0
        self._gallery = gallery
        self._rules: dict[str, DecisionRule] = {}
        self._streams: dict[tuple[str, str, str], tuple[Segmenter, Decider, DecisionRule]] = {}

    def take(self, data: bytes) -> list[Decision]:
        self.frames += 1
        frame = frames.decode(data)
        info = frame.info
        stream = self._streams.get(name := (info.home, info.sensor, info.stream))
        if stream is None:
            if info.home not in self._rules:
                self._rules[info.home] = DecisionRule(Gallery.from_bytes(self._gallery))
            stream = new_segmenter(info.layout), Decider(info), self._rules[info.home]
            self._streams[name] = stream
        segmenter, decider, rule = stream
        if events := frame.feed(segmenter):
            return [walk.decision for walk in decider.decide(events, rule)]
        return []


def quix(servers: str, gallery: bytes) -> None:
    """Quix Streams around the recognition core, publishing its decisions."""
    from quixstreams import Application

    from gaitid.runtime.compiling import warm_up

    warm_up()
    core = PlainCore(gallery)
    app = Application(
        broker_address=servers,
        consumer_group=_new_group(),
        auto_offset_reset="earliest",
        loglevel="WARNING",
    )
    samples = app.dataframe(app.topic(_SAMPLES, value_deserializer="bytes"))
    decisions = samples.apply(lambda data: list(map(orjson.dumps, core.take(data))), expand=True)
    decisions.to_topic(app.topic(QUIX_DECISIONS, value_serializer="bytes"))
    _announce(lambda: core.frames)
    app.run()


def bare_faust(servers: str, gallery: bytes) -> None:
    """A stock Faust agent that only counts."""
    import faust

    counted = 0

    async def run() -> None:
        app = faust.App(
            _new_group(),
            broker=f"kafka://{servers}",
            env={},
            key_serializer="raw",
            value_serializer="raw",
            topic_disable_leader=True,
            web_enabled=False,
        )

        @app.agent(app.topic(_SAMPLES), name="bare.count")
        async def count(stream: Any) -> None:
            nonlocal counted
            async for _ in stream:
                counted += 1

        _announce(lambda: counted)
        app.finalize()
        await app.start()
        await asyncio.Event().wait()

    new_event_loop().run_until_complete(run())


def _new_group() -> str:
    return f"bench-{secrets.token_hex(4)}"


def _announce(counted: Any) -> None:
    Gauge("gaitid_frames_total", "Frames taken.").set_function(counted)
    gc.freeze()
    print(serve_metrics("127.0.0.1", 0), flush=True)


if __name__ == "__main__":
    name, servers, gallery_path, threshold = sys.argv[1:]
    gc.set_threshold(int(threshold))
    {"quix": quix, "bare_faust": bare_faust}[name](servers, Path(gallery_path).read_bytes())
