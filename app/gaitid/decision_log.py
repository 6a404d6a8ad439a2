"""Reading the decisions topic."""

from __future__ import annotations

import asyncio
from collections import OrderedDict
from collections.abc import AsyncGenerator, Iterator

import orjson

from gaitid.context import Context
from gaitid_models.decision import Decision
from gaitid_streams import topics
from gaitid_streams.log_reader import open_log

_REMEMBERED_IDS = 200_000


def read_decisions(context: Context, follow: bool = False) -> Iterator[Decision]:
    """This home's decisions from the start of the topic, each id once."""
    seen: OrderedDict[str, None] = OrderedDict()
    batches = _batches(context, follow)
    with asyncio.Runner() as runner:

        async def next_batch() -> list[Decision] | None:
            return await anext(batches, None)

        try:
            while (batch := runner.run(next_batch())) is not None:
                for decision in batch:
                    if decision.home == context.home and decision.id not in seen:
                        seen[decision.id] = None
                        if len(seen) > _REMEMBERED_IDS:
                            seen.popitem(last=False)
                        yield decision
        finally:
            runner.get_loop().run_until_complete(batches.aclose())


async def _batches(context: Context, follow: bool) -> AsyncGenerator[list[Decision], None]:
    async with open_log(context.kafka()) as log:
        partitions = await log.partitions([topics.DECISIONS])
        while follow and not partitions:
            await asyncio.sleep(0.5)
            partitions = await log.partitions([topics.DECISIONS])
        if not partitions:
            return
        starts, ends = await log.starts(partitions), await log.ends(partitions)
        async for records in log.read(starts, None if follow else ends):
            ordered = sorted(records, key=lambda record: record.timestamp)
            yield [decision for record in ordered if (decision := _decision(record.value))]


def _decision(data: bytes | None) -> Decision | None:
    """None for what somebody else put on the topic."""
    try:
        return Decision.from_dict(orjson.loads(data or b""))
    except (ValueError, TypeError):
        return None
