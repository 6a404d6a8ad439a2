"""From the bytes of a Kafka record to what it holds, and when that happened."""

from __future__ import annotations

import math
import time
import zlib
from typing import NamedTuple

from gaitid.store.progress import Bookmark
from gaitid_models.core.decision import Decision, read_decision
from gaitid_models.core.kinds import Kind
from gaitid_models.fusion.sighting import Sighting, read_sighting
from gaitid_models.mobility.bout import COVERAGE_S, Bout, Coverage, read_bout
from gaitid_streams import topics
from gaitid_streams.walks import WalkDetail

DAY_S = 86400.0

MAX_DELAY_S = 7 * DAY_S
"""A live walk dated further back than this is taken to come from a wrong clock."""

TOPICS = (topics.DECISIONS, topics.SIGHTINGS, topics.WALKS, topics.BOUTS)


class TopicRecord(NamedTuple):
    """A Kafka record; `sent_at` is its timestamp, as Unix time."""

    topic: str
    partition: int
    offset: int
    sent_at: float
    key: bytes | None
    value: bytes

    @property
    def bookmark(self) -> Bookmark:
        mark = f"{self.sent_at:.3f}/{zlib.crc32(self.value)}"
        return Bookmark(self.topic, self.partition, self.offset, mark)

    @property
    def home(self) -> str | None:
        """By its key, if that is of the topic's form."""
        home, slash, _ = (self.key or b"").decode(errors="replace").partition("/")
        return home if slash or (home and self.topic == topics.SIGHTINGS) else None

    def read(self) -> tuple[float, Decision | Sighting | WalkDetail | Bout | Coverage]:
        """What it holds, after its Unix time. Raises ValueError if that is not of this version."""
        sent_at = min(self.sent_at, time.time())
        if self.topic == topics.DECISIONS:
            decision = read_decision(self.value)
            return _seen_at(decision.end, decision.replay, sent_at), decision
        if self.topic == topics.SIGHTINGS:
            sighting = read_sighting(self.value)
            return _seen_at(sighting.walk.end, sighting.replay, sent_at), sighting
        if self.topic == topics.BOUTS:
            event = read_bout(self.value)
            if isinstance(event, Bout):
                return _seen_at(event.end, event.replay, sent_at), event
            return _seen_at(event.start, False, sent_at) // COVERAGE_S * COVERAGE_S, event
        detail = WalkDetail.decode(self.value)
        numbers = (detail.accept, detail.reject, *detail.scores.values())
        if not (all(map(math.isfinite, numbers)) and Kind(detail.kind) and detail.strides()):
            raise ValueError("not a walk")
        return sent_at, detail


def _seen_at(end: float, replay: bool, sent_at: float) -> float:
    return min(end, sent_at) if not replay and end > sent_at - MAX_DELAY_S else sent_at
