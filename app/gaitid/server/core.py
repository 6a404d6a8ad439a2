"""The parts of a running server."""

from __future__ import annotations

import asyncio

from gaitid.cache_filler import CacheFiller
from gaitid.context import Context
from gaitid.server.links import KafkaLink, RedisLink


class Core:
    def __init__(self, context: Context) -> None:
        self.context = context
        self.kafka = KafkaLink(context, [])
        self.redis = RedisLink(context)
        self.filler = CacheFiller(context)

    async def problem(self) -> str | None:
        """Why walks would not be recognised and recorded right now, or None."""
        kafka, redis = await asyncio.gather(
            self.kafka.check(), self.redis.check(self.kafka.sample_partitions)
        )
        return kafka or redis or self.filler.problem

    async def run(self) -> None:
        try:
            async with asyncio.TaskGroup() as group:
                group.create_task(self.kafka.run())
                group.create_task(self.filler.run())
        finally:
            await self.redis.close()
