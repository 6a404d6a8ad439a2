"""One partition of the homes topic: walks in, sightings out, with no I/O.

The clock only lets go of walks that any later record would find too old.
"""

from __future__ import annotations

import itertools
import logging
import time
from collections import OrderedDict
from collections.abc import Iterable, Iterator

import orjson
from prometheus_client import Counter

from gaitid_models.core.state import pack, unpack
from gaitid_models.fusion.associator import HOLD_S, TrackAssociator
from gaitid_models.fusion.report import WalkReport
from gaitid_streams import topics
from gaitid_streams.partition_state import PartitionState, Send
from gaitid_streams.sightings.reports import decode_report

log = logging.getLogger(__name__)

_REPORTS = Counter("gaitid_walk_reports", "Walk reports taken by the second agent.")

# A crash repeats the walks since the last checkpoint: a few in a home, thousands on a backlog.
_LEAST_REMEMBERED, _MOST_REMEMBERED = 500, 20_000
_SETTLING_S = 60.0  # After an outage, old reports may still be on their way.
# A large state is checkpointed less often: at this rate, but at least once in so many intervals.
_CHECKPOINT_BYTES_PER_S, _MOST_INTERVALS = 500_000, 10


class HomePartition(PartitionState):
    awaits_silence = False

    def __init__(self, number: int, send: Send) -> None:
        super().__init__(topics.HOMES, number, topics.SIGHTINGS, topics.HOME_CHECKPOINTS)
        self._send = send
        self._associators: dict[str, TrackAssociator] = {}
        # The first agent reports a walk again when it goes on from a checkpoint.
        self._seen: OrderedDict[str, float] = OrderedDict()

    def handle(self, offset: int, key: bytes | None, value: bytes | None) -> None:
        self.next_offset, self.changed = offset + 1, True
        _REPORTS.inc()
        try:
            self._take(*decode_report(value or b""))
        except Exception as error:
            log.error("Skipped record %d of %s:%d: %r", offset, self.topic, self.number, error)

    def sweep(self, quiet_since: float, read_until: float) -> None:
        """Let go of old walks, so that a quiet home's names do not stay in every checkpoint."""
        if read_until - quiet_since < _SETTLING_S:
            return
        now_s = time.time() - (time.monotonic() - read_until) - _SETTLING_S
        for home, associator in list(self._associators.items()):
            self.changed |= associator.expire(now_s)
            if associator.empty:
                del self._associators[home]

    def snapshot(self) -> Iterator[bytes]:
        homes = {home: one.deferred_snapshot() for home, one in self._associators.items()}
        states = ((home, snapshot()) for home, snapshot in homes.items())
        return map(pack, itertools.chain([dict(self._seen)], states))

    def checkpoint_interval_s(self, usual_s: float, last_bytes: int) -> float:
        """Held walks are large and change little, and it costs little to join a minute's again."""
        return min(max(usual_s, last_bytes / _CHECKPOINT_BYTES_PER_S), _MOST_INTERVALS * usual_s)

    def restore(self, next_offset: int, parts: Iterable[bytes]) -> None:
        seen, *homes = map(unpack, parts)
        self._associators = {home: TrackAssociator.restored(state) for home, state in homes}
        self._seen, self.next_offset = OrderedDict(seen), next_offset

    def _take(self, report: WalkReport, sent_at: float) -> None:
        decision_id, home = report.decision.id, report.decision.home
        if decision_id in self._seen:
            return
        self._remember(decision_id, sent_at)
        associator = self._associators.pop(home, None) or TrackAssociator()
        try:
            sightings = associator.add(report, sent_at)
        except Exception:
            # A fault of ours costs one home its held walks. A crash would only bring it back.
            log.exception("Dropped the held walks of %s", home)
            associator = TrackAssociator()
            sightings = associator.add(report, sent_at)
        if not associator.empty:
            self._associators[home] = associator
        for sighting in sightings:
            if sighting.id not in self.published:
                self._send(topics.SIGHTINGS, self.number, home.encode(), orjson.dumps(sighting))

    def _remember(self, decision_id: str, sent_at: float) -> None:
        seen = self._seen
        seen[decision_id] = sent_at
        while len(seen) > _MOST_REMEMBERED or (
            len(seen) > _LEAST_REMEMBERED and sent_at - next(iter(seen.values())) > HOLD_S
        ):
            seen.popitem(last=False)
