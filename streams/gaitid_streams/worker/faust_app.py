"""Faust, set up to deliver whole fetches of raw records and leave acknowledging them to us."""

from __future__ import annotations

import asyncio
import inspect
import logging
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import faust
from aiokafka import ConsumerRecord, TopicPartition
from faust.app.base import BootStrategy as FaustBootStrategy
from faust.transport.drivers.aiokafka import AIOKafkaConsumerThread, Consumer
from faust.types import TP, ConsumerMessage

from gaitid_streams import topics
from gaitid_streams.aiokafka_fixes import (
    fetch_partitions_together,
    give_bare_records,
    poll_for_longer,
    space_out_fetches,
)
from gaitid_streams.connection import KafkaAddress

SESSION_TIMEOUT_S = 8.0
"""How long the partitions of a killed worker wait for another."""


_REQUEST_TIMEOUT_S = 30.0
_POLL_S = 3.0
_FETCH_GAP_S = 0.025
"""A fetch and its answers cost as much as some twenty frames, however few it brings."""
FETCH_BYTES = 4 << 20
"""Of each partition. On a backlog, more of a stream's frames are then handled together."""

Fetch = Mapping[TP, Sequence[ConsumerRecord]]


class _Task:
    """Stands in for the thread of a `_ConsumerInLoop`."""

    def __init__(self, service: _ConsumerInLoop) -> None:
        self._service = service

    def start(self) -> None:
        self._task = asyncio.create_task(self._service._serve())

    def stop(self) -> None:
        """The service has ended its own task by now."""


class _ConsumerInLoop(AIOKafkaConsumerThread):
    """Talks to Kafka in the agent's loop: two threads that take turns at the GIL add latency.

    So heartbeats need that loop, and a worker that blocks it for a session loses its partitions.
    """

    Worker = _Task  # type: ignore[assignment]
    logger = logging.getLogger("faust.consumer")

    async def call_thread(self, fun: Callable[..., Any], *arguments: Any, **options: Any) -> Any:
        result = fun(*arguments, **options)
        return await result if inspect.isawaitable(result) else result

    async def _keepalive2(self) -> None:
        """There is no second loop to keep awake."""

    @faust.Service.task
    async def _thread_keepalive(self) -> None:
        """Nor need this one wake every second."""

    async def _gather_remaining_tasks(self) -> None:
        """The loop's other tasks are not this service's to cancel."""


class _FetchConsumer(Consumer):
    """Makes one event of each agent's share of a fetch; its value is a `Fetch`.

    Faust starts four tasks for every message, which costs more than recognising a frame does.
    """

    logger = logging.getLogger("faust.consumer")
    _tuned: object = None

    def _new_consumer_thread(self) -> AIOKafkaConsumerThread:
        return _ConsumerInLoop(self, loop=self.loop, thread_loop=self.loop, beacon=self.beacon)

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        if (consumer := self._thread._ensure_consumer()) is not self._tuned:
            self._tuned = consumer
            fetch_partitions_together(consumer)
            give_bare_records(consumer)
            space_out_fetches(consumer, _FETCH_GAP_S)
            poll_for_longer(consumer, _POLL_S)
        fetched = await super()._getmany(active_partitions, timeout)
        shares: dict[bool, dict[TP, Any]] = {True: {}, False: {}}
        for tp, records in fetched.items():
            shares[tp.topic == topics.HOMES][tp] = records
        return {next(iter(share)): [share] for share in shares.values() if share}

    def _to_message(self, tp: TP, record: Any) -> Any:
        offset, generation = record[tp][-1].offset, self.app.consumer_generation_id
        return ConsumerMessage(
            *tp, offset, time.time(), 0, None, None, record, None, tp=tp, generation_id=generation
        )

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue holds the fetcher back by itself. Faust's pausing would add idle seconds."""


class _ConsumerOnly(faust.App):
    logger = logging.getLogger("faust.app")

    class BootStrategy(FaustBootStrategy):
        # Faust's producer neither reports what Kafka has acknowledged nor survives an outage.
        enable_kafka_producer = False
        enable_sensors = False
        enable_web = False

    def _new_transport(self) -> Any:
        transport = super()._new_transport()
        transport.Consumer = _FetchConsumer  # type: ignore[misc]
        return transport

    def _create_directories(self) -> None:
        """There are no tables to keep, and the working directory may be read-only."""


def new_app(address: KafkaAddress, group: str) -> faust.App:
    """An app with no web server, tables or topics of its own. Call it in the running loop."""
    return _ConsumerOnly(
        group,
        broker=[f"kafka://{server.strip()}" for server in address.servers.split(",")],
        broker_credentials=_credentials(address),
        broker_client_id=group,
        broker_session_timeout=SESSION_TIMEOUT_S,
        broker_commit_interval=3600.0,  # Faust has nothing of its own to commit.
        broker_heartbeat_interval=2.0,
        broker_request_timeout=_REQUEST_TIMEOUT_S,
        broker_rebalance_timeout=30.0,
        consumer_auto_offset_reset="earliest",
        consumer_max_fetch_size=FETCH_BYTES,
        env={},  # Or Faust prefers variables such as BROKER_URL to these settings.
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        stream_buffer_maxsize=1,
        stream_recovery_delay=0.0,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
    )


async def commit(app: faust.App, offsets: Mapping[TP, int]) -> bool:
    """Commit exactly these offsets. False when a rebalance came between.

    Faust's own acknowledgements would hold every frame since the last checkpoint in memory, and
    can commit past a frame that is not finished (faust-streaming #606).
    """
    return bool(await app.consumer._commit(offsets))  # type: ignore[attr-defined]


async def committed(app: faust.App, tp: TP) -> int:
    """The group's committed offset, or 0."""
    consumer = app.consumer._thread._ensure_consumer()  # type: ignore[attr-defined]
    return await consumer.committed(TopicPartition(*tp)) or 0


def _credentials(address: KafkaAddress) -> Any:
    context = address.ssl_context()
    if address.sasl_mechanism:
        return faust.SASLCredentials(
            username=address.username,
            password=address.password,
            ssl_context=context,
            mechanism=address.sasl_mechanism,
        )
    return faust.SSLCredentials(context) if context else None
