"""Keeps the compacted presence topic equal to the household."""

from __future__ import annotations

import asyncio

import orjson
from aiokafka import AIOKafkaProducer

from gaitid.server.jobs import close_quietly
from gaitid.server.links import Partitions, assigned_consumer
from gaitid.server.presence.household import Household
from gaitid.server.views import presence_json
from gaitid_streams import topics
from gaitid_streams.connection import KafkaAddress

SEND_TIMEOUT_S = 30.0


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
                while True:
                    changed.clear()
                    wanted = {
                        f"{resident.home}/{id_}".encode(): orjson.dumps(presence_json(resident))
                        for id_, resident in self._household.residents.items()
                    }
                    async with asyncio.timeout(SEND_TIMEOUT_S):
                        sent = [
                            await producer.send(
                                topics.PRESENCE, wanted.get(key), key, headers=[self._header]
                            )
                            for key in published | wanted
                            if published.get(key) != wanted.get(key)
                        ]
                        await asyncio.gather(*sent)
                    published = wanted
                    await changed.wait()
        finally:
            await close_quietly(producer.stop())

    async def _read(self, address: KafkaAddress, partitions: Partitions) -> dict[bytes, bytes]:
        latest = {}
        names = (topics.PRESENCE,)
        async with assigned_consumer(address, partitions, names, fetch_max_wait_ms=50) as consumer:
            for part, end in (await consumer.end_offsets(list(consumer.assignment()))).items():
                while await consumer.position(part) < end:
                    for record in (await consumer.getmany(part, timeout_ms=500)).get(part, ()):
                        if self._header in record.headers:
                            latest[record.key] = record.value
        return {key: value for key, value in latest.items() if value is not None}
