"""What the worker is compared with. Each reads the backlog of acceleration frames once.

Run as `python -m gaitid.bench.yardsticks NAME SERVERS HOMES_FILE GC_THRESHOLD`. It prints the URL
of its metrics. All get the worker's settings for the garbage collector.
"""

from __future__ import annotations

import asyncio
import gc
import secrets
import sys
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from prometheus_client import REGISTRY, Gauge

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.state import State, unpack
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_streams import topics
from gaitid_streams.admin import TopicPlan
from gaitid_streams.aiokafka_fixes import new_event_loop
from gaitid_streams.catalogue import Catalogue
from gaitid_streams.monitoring import serve_metrics
from gaitid_streams.partition_state import KafkaRecord, PartitionState, Send
from gaitid_streams.sightings.partition import HomePartition
from gaitid_streams.worker import metrics
from gaitid_streams.worker.checkpoints import PIECE_BYTES
from gaitid_streams.worker.partition import Partition
from gaitid_streams.worker.settings import WorkerOptions

CHECKPOINT_S = 2.0
"""On a backlog, which passes several times faster than real time, for every contender."""

PARTITIONS = TopicPlan().partitions
QUIX = "bench.quix."
"""What the Quix application puts before the names of the topics that it writes."""

SAMPLES = topics.SAMPLES[Kind.ACCELERATION]
_QUIX_BATCH_S = 0.25  # On a backlog, that gathers about as many frames as a worker's fetch.


class Agents:
    """The worker's own two agents and their snapshots, without Faust, Kafka or Redis.

    `homes` is as `Crowd.galleries_and_catalogues` gives it. As in a worker, each home has its own
    copy of the gallery, and each stream's frames of a batch are handled together.
    """

    def __init__(self, homes: State, send: Send) -> None:
        self._homes, self._send = homes, send
        self._galleries: dict[str, Gallery] = {}
        self._rules: dict[tuple[str, str], DecisionRule] = {}
        self._partitions: dict[tuple[str, int], PartitionState] = {}
        self._saved_at: dict[PartitionState, float] = {}
        self._saved_bytes: dict[PartitionState, int] = {}
        for number in range(PARTITIONS):
            self._partitions[SAMPLES, number] = Partition(
                SAMPLES, number, self, send, WorkerOptions()
            )
            self._partitions[topics.HOMES, number] = HomePartition(number, send)

    def get(self, info: StreamInfo) -> DecisionRule:
        if (name := (info.home, info.sensor)) not in self._rules:
            if info.home not in self._galleries:
                self._galleries[info.home] = Gallery.from_bytes(self._homes["gallery"])
            catalogue = Catalogue.decode(self._homes["catalogues"][info.home])
            self._rules[name] = catalogue.decision_rule(info, self._galleries[info.home])
        return self._rules[name]

    def take(self, topic: str, number: int, records: Iterable[KafkaRecord]) -> None:
        partition = self._partitions[topic, number]
        saved_at = self._saved_at.setdefault(partition, time.monotonic())
        for _ in partition.handle_all(records):
            pass
        wait_s = partition.checkpoint_interval_s(CHECKPOINT_S, self._saved_bytes.get(partition, 0))
        if (now := time.monotonic()) >= saved_at + wait_s:
            state = b"".join(partition.snapshot())
            for at in range(0, len(state), PIECE_BYTES):
                self._send(partition.checkpoint_topic, number, None, state[at : at + PIECE_BYTES])
            self._saved_at[partition], self._saved_bytes[partition] = now, len(state)
            metrics.CHECKPOINTS.inc()


def quix(servers: str, homes: State) -> None:
    """Quix Streams around both agents, which it feeds in batches through a sink."""
    from quixstreams import Application
    from quixstreams.models import TopicConfig
    from quixstreams.sinks import BatchingSink, SinkBatch

    from gaitid.runtime.compiling import warm_up

    warm_up()
    app = Application(
        broker_address=servers,
        consumer_group=_new_group(),
        auto_offset_reset="earliest",
        commit_interval=_QUIX_BATCH_S,
        consumer_poll_timeout=0.01,
        # By default, librdkafka rests for a second whenever its queue has been full.
        consumer_extra_config={"fetch.queue.backoff.ms": 10},
        loglevel="WARNING",
    )
    written = (topics.DECISIONS, topics.WALKS, topics.BOUTS, topics.SIGHTINGS, topics.HOMES)
    saved = (topics.CHECKPOINTS[Kind.ACCELERATION], topics.HOME_CHECKPOINTS)
    config = TopicConfig(num_partitions=PARTITIONS, replication_factor=1)
    own = {
        name: app.topic(QUIX + name, value_deserializer="bytes", config=config)
        for name in (*written, *saved)
    }
    producer = app.get_producer()

    def send(topic: str, number: int | None, key: bytes | None, value: bytes) -> None:
        producer.produce(QUIX + topic, value, key, partition=number)

    agents = Agents(homes, send)

    class ToAgents(BatchingSink):
        def write(self, batch: SinkBatch) -> None:
            agents.take(batch.topic.removeprefix(QUIX), batch.partition, batch)

        def flush(self) -> None:
            super().flush()
            producer.flush()  # Before Quix commits.

    sink = ToAgents()
    for topic in (app.topic(SAMPLES, value_deserializer="bytes"), own[topics.HOMES]):
        app.dataframe(topic).sink(sink)
    _announce()
    app.run()


def bare_faust(servers: str, homes: State) -> None:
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

        @app.agent(app.topic(SAMPLES), name="bare.count")
        async def count(stream: Any) -> None:
            nonlocal counted
            async for _ in stream:
                counted += 1

        REGISTRY.unregister(metrics.FRAMES_BY_KIND)  # A plain number is cheaper to count in.
        Gauge("gaitid_frames_total", "Frames taken.").set_function(lambda: counted)
        _announce()
        app.finalize()
        await app.start()
        await asyncio.Event().wait()

    new_event_loop().run_until_complete(run())


def _new_group() -> str:
    return f"bench-{secrets.token_hex(4)}"


def _announce() -> None:
    gc.freeze()
    print(serve_metrics("127.0.0.1", 0), flush=True)


if __name__ == "__main__":
    name, servers, homes_path, threshold = sys.argv[1:]
    gc.set_threshold(int(threshold))
    {"quix": quix, "bare_faust": bare_faust}[name](servers, unpack(Path(homes_path).read_bytes()))
