"""Background work that outlives the outages of what it talks to."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable, Coroutine
from typing import Any

from aiokafka.errors import KafkaConnectionError, KafkaError
from redis.exceptions import AuthenticationError, RedisError
from redis.exceptions import ConnectionError as RedisConnectionError

from gaitid_models.core.errors import GaitidError
from gaitid_streams.connection import kafka_failure

log = logging.getLogger(__name__)

QUIET_START_S = 20.0
"""Services that start together with the server get this long before their absence is logged."""

CLOSE_S = 1.5

_OUTAGES = (GaitidError, KafkaError, RedisError, OSError)


class Job:
    """Runs `session` again whenever it fails. `problem` is None while all is well."""

    name = "job"
    retry_s = 1.0

    def __init__(self) -> None:
        self.problem: str | None = f"{self.name} has not answered yet"
        self._reported = False
        self._quiet_until = time.monotonic() + QUIET_START_S

    async def session(self) -> None:
        """Connect, call `working`, and work until something fails."""
        raise NotImplementedError

    def working(self) -> None:
        if self._reported:
            log.info("%s works again.", self.name)
        self.problem, self._reported, self._quiet_until = None, False, 0.0

    async def run(self) -> None:
        while True:
            try:
                await self.session()
            except Exception as error:
                self._failed(error)
            # A library that fails while it cleans up can swallow the cancellation.
            if (task := asyncio.current_task()) and task.cancelling():
                raise asyncio.CancelledError
            await asyncio.sleep(self.retry_s)

    def _failed(self, error: Exception) -> None:
        self.problem = in_words(self.name, error)
        bug = None if isinstance(error, _OUTAGES) else error
        if not self._reported and (bug or time.monotonic() > self._quiet_until):
            log.warning("%s (trying again)", self.problem, exc_info=bug)
            self._reported = True


def in_words(name: str, error: Exception) -> str:
    if isinstance(error, (TimeoutError, KafkaConnectionError, RedisConnectionError)):
        refused = isinstance(error, AuthenticationError)
        return f"{name} {'refuses the password' if refused else 'does not answer'}"
    if isinstance(error, KafkaError):
        return f"{name} {kafka_failure(error)}"
    if isinstance(error, _OUTAGES):
        return f"{name}: {error}"
    return f"{name}: gaitid itself failed with {error!r}"


async def run_until_one_ends(*work: Coroutine[Any, Any, None]) -> None:
    """Run until one ends or fails, then stop the rest.

    Unlike a TaskGroup it keeps cancelling, since client libraries can swallow a cancellation.
    """
    tasks = [asyncio.create_task(one) for one in work]
    try:
        done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
        for task in done:
            if task.cancelled():
                raise GaitidError("a request was dropped")
            task.result()
    finally:
        await asyncio.shield(_stop(tasks))


async def _stop(tasks: list[asyncio.Task[None]]) -> None:
    while pending := [task for task in tasks if task.cancel()]:
        await asyncio.wait(pending, timeout=CLOSE_S + 0.5)
    await asyncio.gather(*tasks, return_exceptions=True)


async def close_quietly(closing: Awaitable[object]) -> None:
    """Close a client whose server may be gone."""
    task = asyncio.ensure_future(closing)
    await asyncio.wait([task], timeout=CLOSE_S)
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError, asyncio.InvalidStateError):
        task.exception()
