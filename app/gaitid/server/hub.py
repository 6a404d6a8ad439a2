"""Live events, fanned out to the open event streams."""

from __future__ import annotations

import asyncio
import contextlib
from collections.abc import Iterator
from typing import Any

import msgspec

BACKLOG = 1000

Listener = asyncio.Queue[bytes | None]
"""Server-sent events, ready to write. None ends the stream."""


class Hub:
    def __init__(self) -> None:
        self._listeners: dict[Listener, str] = {}

    def __len__(self) -> int:
        return len(self._listeners)

    @contextlib.contextmanager
    def listen(self, home: str) -> Iterator[Listener]:
        listener: Listener = asyncio.Queue()
        self._listeners[listener] = home
        try:
            yield listener
        finally:
            self._listeners.pop(listener, None)

    def is_watched(self, home: str) -> bool:
        return home in self._listeners.values()

    def send(self, home: str, event: str, data: Any) -> None:
        for listener in [queue for queue, wanted in self._listeners.items() if wanted == home]:
            if listener.qsize() < BACKLOG:
                listener.put_nowait(
                    f"event: {event}\ndata: ".encode() + msgspec.json.encode(data) + b"\n\n"
                )
            else:  # It has stopped reading. A browser connects again and reloads.
                self._end(listener)

    def close(self) -> None:
        for listener in list(self._listeners):
            self._end(listener)

    def _end(self, listener: Listener) -> None:
        del self._listeners[listener]
        listener.put_nowait(None)
