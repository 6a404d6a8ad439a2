"""What aiokafka has no setting for. pyproject.toml caps its version for the sake of these."""

from __future__ import annotations

import asyncio
import contextlib
from typing import Any

from aiokafka import AIOKafkaConsumer
from aiokafka.conn import AIOKafkaConnection, CloseReason

_send = AIOKafkaConnection.send


def new_event_loop() -> asyncio.AbstractEventLoop:
    """Make uvloop, where it runs, the loop of this thread and of those that make one later."""
    with contextlib.suppress(ImportError):
        import uvloop

        asyncio.set_event_loop_policy(uvloop.EventLoopPolicy())
        AIOKafkaConnection.send = _send_unless_reset
    loop = asyncio.new_event_loop()
    asyncio.set_event_loop(loop)
    return loop


def _send_unless_reset(self: AIOKafkaConnection, *arguments: Any, **options: Any) -> Any:
    """Raise the error that aiokafka retries on, for a connection that has just been reset.

    uvloop would raise RuntimeError, which ends the client's background task without a word
    (aiokafka #1038). Its fetches or commits then wait for ever.
    """
    if self._writer is not None and self._writer.is_closing():
        self.close(reason=CloseReason.CONNECTION_BROKEN)
    return _send(self, *arguments, **options)


def fetch_partitions_together(consumer: AIOKafkaConsumer) -> None:
    """For a consumer that always takes records from all its partitions.

    When records wait for over 0.1 s, aiokafka fetches the other partitions alone. Those are often
    idle, so the broker holds that fetch for its full time, and the busy ones queue behind it.
    """
    consumer._fetcher._prefetch_backoff = 30.0


def poll_for_longer(consumer: AIOKafkaConsumer, wait_s: float) -> None:
    """Let the broker hold an empty fetch, which spares an idle one. New records end it at once.

    Call it after asking for offsets, since such requests queue behind a held fetch.
    """
    consumer._fetcher._fetch_max_wait_ms = round(1000 * wait_s)
