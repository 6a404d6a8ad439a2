"""Keeps SQLite and fitting off the event loop."""

from __future__ import annotations

import asyncio
import concurrent.futures
import queue
import threading
from collections.abc import Callable
from typing import Any, TypeVar

from gaitid.context import Context
from gaitid.store import Store

T = TypeVar("T")


class StoreThread:
    """A thread with a connection of its own, which runs one piece of work at a time.

    It is a daemon, so a long fit never holds up a shutdown; SQLite rolls back what was cut off.
    """

    def __init__(self, context: Context, name: str) -> None:
        self._store = context.open_store()
        self.store_id = self._store.id
        self._queue: queue.SimpleQueue[Any] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._work, name=name, daemon=True)
        self._thread.start()

    async def __call__(self, work: Callable[[Store], T]) -> T:
        future: concurrent.futures.Future[T] = concurrent.futures.Future()
        self._queue.put((work, future))
        return await asyncio.wrap_future(future)

    def close(self) -> None:
        self._queue.put(None)
        self._thread.join(timeout=1.0)

    def _work(self) -> None:
        with self._store:
            while item := self._queue.get():
                self._run(*item)
                del item  # It may hold strides.

    def _run(self, work: Callable[[Store], T], future: concurrent.futures.Future[T]) -> None:
        if future.set_running_or_notify_cancel():
            try:
                future.set_result(work(self._store))
            except Exception as error:
                future.set_exception(error)
