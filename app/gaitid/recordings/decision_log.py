"""Reading the decisions topic."""

from __future__ import annotations

import asyncio
import contextlib
import queue
import threading
from collections import OrderedDict
from collections.abc import AsyncGenerator, Iterator
from typing import TypeVar

from gaitid.context import Context
from gaitid.store.people import fold
from gaitid_models.core.decision import UNCERTAIN, UNKNOWN, Decision, read_decision
from gaitid_streams import topics
from gaitid_streams.log_reader import open_log

T = TypeVar("T")

_REMEMBERED_IDS = 200_000


def read_decisions(context: Context, follow: bool = False) -> Iterator[Decision]:
    """This home's decisions from the start of the topic, each id once, naming nobody forgotten."""
    seen: OrderedDict[str, None] = OrderedDict()
    for batch in _in_background(_batches(context, follow)):
        ours = [decision for decision in batch if decision.home == context.home]
        for decision in without_the_forgotten(context, ours):
            if decision.id not in seen:
                seen[decision.id] = None
                if len(seen) > _REMEMBERED_IDS:
                    seen.popitem(last=False)
                yield decision


def without_the_forgotten(context: Context, decisions: list[Decision]) -> list[Decision]:
    """Give people their present names, and take out whom the store does not have.

    A data directory that has never known the home cannot tell, and changes nothing.
    """
    if not decisions or not (context.data_dir / "gaitid.db").exists():
        return decisions
    with context.open_store() as store, store.database.transaction(write=False):
        if not store.people.version(context.home):
            return decisions
        ids, names = store.people.ids_in(context.home), store.people.names_in(context.home)
    for one in decisions:
        if one.owner is not None:
            owner = names.get(ids.get(fold(one.owner), ""))
            one.owner = one.owner if fold(owner or "") == fold(one.owner) else owner
            one.is_owner = one.is_owner if one.owner else None
        if named := one.candidate_id or one.person or one.candidate:
            one.candidate_id = ids.get(fold(named))
            one.candidate = names.get(one.candidate_id or "")
            one.person = one.person and one.candidate
            if one.candidate is None:
                one.score = one.confidence = None
                if one.outcome != UNKNOWN:  # A recording's path often holds the name.
                    one.outcome, one.source = UNCERTAIN, None
    return decisions


def _in_background(items: AsyncGenerator[T, None]) -> Iterator[T]:
    """Run in a thread, so that it works under a running loop and an interrupt finds it idle."""
    loop = asyncio.new_event_loop()
    thread = threading.Thread(target=loop.run_forever, name="decisions", daemon=True)
    thread.start()
    handed: queue.Queue[T | Exception | None] = queue.Queue()

    async def pump() -> None:
        try:
            async with contextlib.aclosing(items):
                async for item in items:
                    handed.put(item)
                    while handed.qsize() > 8:
                        await asyncio.sleep(0.02)
        except Exception as error:
            handed.put(error)
        finally:
            handed.put(None)
            loop.stop()

    pumping = asyncio.run_coroutine_threadsafe(pump(), loop)
    try:
        while (item := handed.get()) is not None:
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        pumping.cancel()
        thread.join(10)
        if not thread.is_alive():
            loop.close()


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
        return read_decision(data or b"")
    except ValueError:
        return None
