"""What a worker keeps for one partition of a topic, whichever agent reads it."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from typing import Protocol

Send = Callable[[str, int | None, bytes | None, bytes], None]
"""Queues a record: topic, partition (None chooses it by the key), key, value."""


class KafkaRecord(Protocol):
    offset: int
    key: bytes | None
    value: bytes | None


class PartitionState(ABC):
    """A function of the partition's records up to `next_offset` alone, with no I/O.

    Its events are JSON with an `id`, and go to the partition of the same number of `output_topic`.
    `published` holds the ids that an earlier owner is known to have sent. `changed` says that the
    last checkpoint is out of date.
    """

    def __init__(self, topic: str, number: int, output_topic: str, checkpoint_topic: str) -> None:
        self.topic, self.number = topic, number
        self.output_topic, self.checkpoint_topic = output_topic, checkpoint_topic
        self.next_offset = 0
        self.published: set[str] = set()
        self.changed = False

    @property
    def owes_events(self) -> bool:
        """Whether it may yet publish, without a further record, what an earlier owner has."""
        return False

    @property
    @abstractmethod
    def awaits_silence(self) -> bool:
        """Whether it holds something that `sweep` will have to close."""

    @abstractmethod
    def handle(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        """Take the next record. Whatever it holds, this does not raise."""

    def handle_all(self, records: Iterable[KafkaRecord]) -> Iterator[None]:
        """Take those of the records that are new. At each yield, any other method may be called."""
        for record in records:
            if record.offset >= self.next_offset:
                self.handle(record.offset, record.key, record.value)
                yield

    @abstractmethod
    def sweep(self, quiet_since: float, read_until: float) -> None:
        """Act on silence, about once a second.

        Everything sent between the two monotonic times has been read, and Kafka was up throughout,
        so that silence in between is the sender's own.
        """

    @abstractmethod
    def snapshot(self) -> Iterator[bytes]:
        """The state as it is now, in parts that may be made later, while records are handled.

        Beginning another snapshot gives up the one before.
        """

    def checkpoint_interval_s(self, usual_s: float, last_bytes: int) -> float:
        """How long to wait between checkpoints, given the setting and the size of the last one."""
        return usual_s

    @abstractmethod
    def restore(self, next_offset: int, parts: Iterable[bytes]) -> None:
        """If it raises, the state is as it was."""
