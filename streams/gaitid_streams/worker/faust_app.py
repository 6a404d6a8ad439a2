"""Faust, set up to deliver runs of raw records and leave acknowledging them to us."""

from __future__ import annotations

import asyncio
import logging
import time
from collections.abc import Mapping
from typing import Any

import faust
from aiokafka import TopicPartition
from faust.app.base import BootStrategy as FaustBootStrategy
from faust.transport.drivers.aiokafka import Consumer
from faust.types import TP

from gaitid_streams.aiokafka_fixes import fetch_partitions_together
from gaitid_streams.connection import KafkaAddress

SESSION_TIMEOUT_S = 8.0
"""How long the partitions of a killed worker wait for another."""


_REQUEST_TIMEOUT_S = 30.0
_FETCH_GAP_S = 0.01
"""Under a steady load, back-to-back fetches of a few frames each cost more than the frames."""

RUN_RECORDS = 64
"""The most records in one event. The loop serves nothing else while an event is handled."""


class _RunConsumer(Consumer):
    """Makes one event of each run of a partition's fetched records; its value is their list.

    Faust starts four tasks for every message, which costs more than recognising a frame does.
    Nothing waits for a run to fill.
    """

    logger = logging.getLogger("faust.consumer")
    _fetched_at = 0.0

    async def _getmany(self, active_partitions: set[TP] | None, timeout: float) -> Any:
        fetch_partitions_together(self._thread._ensure_consumer())
        await asyncio.sleep(self._fetched_at + _FETCH_GAP_S - time.monotonic())
        fetched = await super()._getmany(active_partitions, timeout)
        self._fetched_at = time.monotonic()
        return {
            tp: [records[at : at + RUN_RECORDS] for at in range(0, len(records), RUN_RECORDS)]
            for tp, records in fetched.items()
        }

    def _to_message(self, tp: TP, record: Any) -> Any:
        message = super()._to_message(tp, record[-1])
        message.value = record
        return message

    def on_buffer_full(self, tp: TP) -> None:
        """A full queue holds the fetcher back by itself. Faust's pausing would add idle seconds."""


class _ConsumerOnly(faust.App):
    logger = logging.getLogger("faust.app")

    class BootStrategy(FaustBootStrategy):
        # Faust's producer neither reports what Kafka has acknowledged nor survives an outage.
        enable_kafka_producer = False
        enable_web = False

    def _new_transport(self) -> Any:
        transport = super()._new_transport()
        transport.Consumer = _RunConsumer  # type: ignore[misc]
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
        broker_heartbeat_interval=2.0,
        broker_request_timeout=_REQUEST_TIMEOUT_S,
        broker_rebalance_timeout=30.0,
        consumer_auto_offset_reset="earliest",
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        stream_buffer_maxsize=16,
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
    thread = app.consumer._thread  # type: ignore[attr-defined]
    return await thread.call_thread(thread._ensure_consumer().committed, TopicPartition(*tp)) or 0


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
