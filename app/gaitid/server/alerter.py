"""Raises alerts as they fall due, and publishes each on Kafka once."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import math
import time
from collections.abc import Callable, Collection

import msgspec
from aiokafka import AIOKafkaProducer

from gaitid.config import Config
from gaitid.server.ingest.alerts import raise_due
from gaitid.server.jobs import Job, close_quietly
from gaitid.server.links import Partitions, assigned_consumer
from gaitid.server.threads import StoreThread
from gaitid.store import Store
from gaitid_models.episodes.alert import Alert
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress

SEND_TIMEOUT_S = 30.0

ALERTS_AT_ONCE = 100
LOOK_BACK_RECORDS = 1000
"""How much of each partition is searched for alerts that went out just before a crash."""


class Alerter(Job):
    """`tell` is given each alert as it is raised. Raising needs no Kafka, and publishing does."""

    name = "Alerting"

    def __init__(
        self, db: StoreThread, config: Callable[[], Config], tell: Callable[[Alert], None]
    ) -> None:
        super().__init__()
        self._db = db
        self._config = config
        self._tell = tell
        self._held = asyncio.Event()
        self._raised = asyncio.Event()

    def look_for_alerts(self) -> None:
        self._held.set()

    async def session(self) -> None:
        while True:
            self._held.clear()
            raised, next_at = await self._db(functools.partial(raise_due, self._config()))
            self.working()
            for alert in raised:
                self._raised.set()
                self._tell(alert)
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(next_at - time.time() if next_at < math.inf else None):
                    await self._held.wait()

    async def publish(self, address: KafkaAddress, partitions: Partitions) -> None:
        """The topic itself tells which alerts it got before the store could note that."""
        had = await _latest_ids(address, partitions)
        producer = AIOKafkaProducer(
            **address.client_options(), client_id="gaitid-server", enable_idempotence=True
        )
        try:
            await producer.start()
            while True:
                self._raised.clear()
                alerts = await self._db(lambda store: store.alerts.unpublished(ALERTS_AT_ONCE))
                if not alerts:
                    await self._raised.wait()
                    continue
                async with asyncio.timeout(SEND_TIMEOUT_S):
                    sent = [await _send(producer, alert) for alert in alerts if alert.id not in had]
                    await asyncio.gather(*sent)
                await self._db(functools.partial(_mark_published, [alert.id for alert in alerts]))
        finally:
            await close_quietly(producer.stop())


async def _send(producer: AIOKafkaProducer, alert: Alert) -> asyncio.Future[object]:
    value, key, headers = (
        msgspec.json.encode(alert),
        alert.home.encode(),
        [("id", alert.id.encode())],
    )
    sent: asyncio.Future[object] = await producer.send(topics.ALERTS, value, key, headers=headers)
    return sent


def _mark_published(alert_ids: Collection[str], store: Store) -> None:
    store.alerts.mark_published(alert_ids)


async def _latest_ids(address: KafkaAddress, partitions: Partitions) -> set[str]:
    found: set[str] = set()
    names = (topics.ALERTS,)
    async with assigned_consumer(address, partitions, names, fetch_max_wait_ms=50) as consumer:
        parts = list(consumer.assignment())
        starts = await consumer.beginning_offsets(parts)
        for part, end in (await consumer.end_offsets(parts)).items():
            consumer.seek(part, max(starts[part], end - LOOK_BACK_RECORDS))
            while await consumer.position(part) < end:
                for record in (await consumer.getmany(part, timeout_ms=500)).get(part, ()):
                    found.add((dict(record.headers).get("id") or b"").decode(errors="replace"))
    return found
