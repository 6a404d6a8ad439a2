"""Background work that outlives the outages of what it talks to."""

from __future__ import annotations

import asyncio
import contextlib
import logging
import time
from collections.abc import Awaitable

from aiokafka.errors import KafkaError
from redis.exceptions import RedisError

from gaitid_models.errors import GaitidError

log = logging.getLogger(__name__)

QUIET_START_S = 20.0
"""Services that start together with the server get this long before their absence is logged."""

_OUTAGES = (GaitidError, KafkaError, RedisError, OSError)


class Job:
    """Runs `session` again whenever it fails. `problem` is None while all is well."""

    name = "job"
    retry_s = 1.0

    def __init__(self) -> None:
        self.problem: str | None = f"{self.name} is not connected yet"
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

    def _failed(self, error: BaseException) -> None:
        while isinstance(error, BaseExceptionGroup):
            error = error.exceptions[0]
        self.problem = f"{self.name}: {str(error) or 'no answer in time'}"
        bug = None if isinstance(error, _OUTAGES) else error
        if not self._reported and (bug or time.monotonic() > self._quiet_until):
            log.warning("%s (trying again)", self.problem, exc_info=bug)
            self._reported = True


async def close_quietly(closing: Awaitable[object], timeout_s: float = 2.0) -> None:
    """Close a client whose server may be gone."""
    task = asyncio.ensure_future(closing)
    await asyncio.wait([task], timeout=timeout_s)
    task.cancel()
    with contextlib.suppress(asyncio.CancelledError, asyncio.InvalidStateError):
        task.exception()
