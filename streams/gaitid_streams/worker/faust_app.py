"""Faust, set up to deliver raw records and leave acknowledging them to us."""

from __future__ import annotations

import asyncio
import contextlib
import logging
from collections.abc import Mapping
from typing import Any

import faust
from faust.types import TP

from gaitid_streams.connection import KafkaAddress

SESSION_TIMEOUT_S = 10.0
"""How long the partitions of a killed worker wait for another."""


class _ConsumerOnly(faust.App):
    logger = logging.getLogger("faust.app")

    class BootStrategy(faust.App.BootStrategy):
        # Faust's producer neither reports what Kafka has acknowledged nor survives an outage.
        enable_kafka_producer = False
        enable_web = False

    def _create_directories(self) -> None:
        """There are no tables to keep, and the working directory may be read-only."""


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Make uvloop, where it runs, the loop of this thread and of Faust's consumer thread."""
    with contextlib.suppress(ImportError):
        import uvloop

        asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    return loop


def new_app(address: KafkaAddress, group: str, **settings: Any) -> faust.App:
    """An app with no web server, tables or topics of its own. Call it in the running loop."""
    return _ConsumerOnly(
        group,
        broker=[f"kafka://{server.strip()}" for server in address.servers.split(",")],
        broker_credentials=_credentials(address),
        broker_client_id=group,
        broker_session_timeout=SESSION_TIMEOUT_S,
        broker_heartbeat_interval=1.0,
        broker_request_timeout=30.0,
        broker_rebalance_timeout=30.0,
        consumer_auto_offset_reset="earliest",
        key_serializer="raw",
        value_serializer="raw",
        store="memory://",
        stream_recovery_delay=0.0,
        table_standby_replicas=0,
        topic_allow_declare=False,
        topic_disable_leader=True,
        web_enabled=False,
        **settings,
    )


async def commit(app: faust.App, offsets: Mapping[TP, int]) -> None:
    """Commit exactly these offsets.

    Faust's own acknowledgements would hold every frame since the last checkpoint in memory, and
    can commit past a frame that is not finished (faust-streaming #606).
    """
    await app.consumer._commit(offsets)  # type: ignore[attr-defined]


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
