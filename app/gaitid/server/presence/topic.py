"""Keeps the compacted presence topic equal to the household."""

from __future__ import annotations

import asyncio

import msgspec
from aiokafka import AIOKafkaProducer

from gaitid.server.jobs import close_quietly
from gaitid.server.links import Partitions, assigned_consumer
from gaitid.server.presence.household import Household
from gaitid.server.views import PresenceEvent
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress

SEND_TIMEOUT_S = 30.0

_Published = dict[str, dict[bytes, bytes]]
"""The records' values, by home and key."""


class PresenceTopic:
    """Sends only what differs from the topic, which it reads first.

    So a restart repeats nothing, a wiped topic is filled again, and a person forgotten while the
    server was down still gets a tombstone. A header tells our records from other servers'.
    """

    def __init__(self, household: Household, store_id: str) -> None:
        self._household = household
        self._header = ("store", store_id.encode())

    async def run(self, address: KafkaAddress, partitions: Partitions) -> None:
        published = await self._read(address, partitions)
        producer = AIOKafkaProducer(
            **address.client_options(), client_id="gaitid-server", enable_idempotence=True
        )
        try:
            await producer.start()
            with self._household.watch() as changed:
                changed.add(published)
                while True:
                    async with asyncio.timeout(SEND_TIMEOUT_S):
                        sent = []
                        for home in changed.take():
                            sent += [
                                await producer.send(topics.PRESENCE, *one, headers=[self._header])
                                for one in self._news(home, published)
                            ]
                            await asyncio.sleep(0)
                        await asyncio.gather(*sent)
                    await changed.event.wait()
        finally:
            await close_quietly(producer.stop())

    def _news(self, home: str, published: _Published) -> list[tuple[bytes | None, bytes]]:
        """The value and key of each record that one home lacks, which then counts as published."""
        wanted = {
            f"{home}/{id_}".encode(): msgspec.json.encode(PresenceEvent.of(resident))
            for id_, resident in self._household.homes.get(home, {}).items()
        }
        had, published[home] = published.get(home, {}), wanted
        return [(wanted.get(key), key) for key in had | wanted if had.get(key) != wanted.get(key)]

    async def _read(self, address: KafkaAddress, partitions: Partitions) -> _Published:
        latest: _Published = {}
        names = (topics.PRESENCE,)
        async with assigned_consumer(address, partitions, names, fetch_max_wait_ms=50) as consumer:
            for part, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
                while await consumer.position(part) < end:
                    for record in (await consumer.getmany(part, timeout_ms=500)).get(part, ()):
                        if record.key and self._header in record.headers:
                            home = record.key.decode(errors="replace").partition("/")[0]
                            latest.setdefault(home, {})[record.key] = record.value
        return latest
