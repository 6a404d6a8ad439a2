"""One topic's messages, through the broker's outages."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Iterator
from typing import Any, Self

from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.broker import BrokerAddress, connected

RETRY_S = 1.0
MAX_WAITING = 10_000


class Subscription:
    """A context manager that listens on a thread of its own.

    `tried` is set once the first attempt has ended. `problem` is None from then on while the
    broker confirms the subscription.
    """

    def __init__(self, broker: BrokerAddress, topic: str) -> None:
        self.problem: str | None = None
        self.tried = threading.Event()
        self._broker, self._topic = broker, topic
        self._waiting: deque[tuple[float, bytes]] = deque(maxlen=MAX_WAITING)
        self._stop = threading.Event()
        self._thread = threading.Thread(target=self._run, name="mqtt", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stop.set()
        self._thread.join(1.0)

    def take(self) -> Iterator[tuple[float, bytes]]:
        """The messages that have come, each after its Unix time of arrival."""
        return (self._waiting.popleft() for _ in range(len(self._waiting)))

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                self._listen()
            except GaitidError as error:
                self.problem = str(error)
            self.tried.set()
            self._stop.wait(RETRY_S)

    def _listen(self) -> None:
        with connected(self._broker) as client:
            client.on_message, client.on_subscribe = self._on_message, self._on_subscribe
            client.subscribe(self._topic, qos=1)
            while not self._stop.is_set():
                if client.loop(0.2):
                    raise GaitidError(
                        f"The MQTT broker at {self._broker} closed the connection; check that it "
                        "runs."
                    )

    def _on_subscribe(self, client: Any, data: Any, number: int, reasons: Any, more: Any) -> None:
        refusal = f"The MQTT broker does not let gaitid read {self._topic}; check its access rules."
        self.problem = refusal if reasons[0].is_failure else None
        self.tried.set()

    def _on_message(self, client: Any, data: Any, message: Any) -> None:
        # A retained message is an old one, and an empty one only clears it.
        if message.payload and not message.retain:
            self._waiting.append((time.time(), message.payload))
