"""Where one live sensor's readings go: to frames, to the log and to the metrics."""

from __future__ import annotations

import logging
import math
import re
import time

from prometheus_client import Counter

from gaitid_models.core.samples import StreamInfo
from gaitid_producers import metrics
from gaitid_producers.devices.base import Reading
from gaitid_producers.transport.publisher import Publisher
from gaitid_producers.transport.stream import StreamWriter

_FORGET_S = 300.0
"""A problem that comes back sooner is not logged again."""

_NUMBERS = re.compile(r"\d+(\.\d+)?")

log = logging.getLogger(__name__)


class Outlet:
    """`label` stands for the sensor in the metrics, which anybody may read."""

    def __init__(self, publisher: Publisher, info: StreamInfo, label: str) -> None:
        self.publisher = publisher
        self.samples = 0
        self._writer = StreamWriter(publisher, info)
        self._labels = info.home, label
        self._logged: dict[str, float] = {}
        self._ailing = False
        self._problems: tuple[str, ...] = ()
        self._counted: dict[tuple[Counter, tuple[str, ...]], int] = {}
        self._counted_at = -math.inf
        metrics.WAITING.labels(*self._labels).set_function(lambda: publisher.waiting)
        metrics.SPOOLED.labels(*self._labels).set_function(lambda: publisher.spooled_bytes)
        metrics.KAFKA_UP.labels(*self._labels).set_function(lambda: publisher.problem is None)
        metrics.PROBLEMS.labels(*self._labels).set_function(lambda: len(self._problems))

    def take(self, reading: Reading) -> None:
        self._writer.write(*reading)
        self.samples += len(reading.samples)
        now = time.monotonic()
        due = now - self._counted_at >= 1.0
        if due or reading.problems != self._problems:
            self._problems = reading.problems
            self._log(reading, now)
        if due:
            self._counted_at = now
            self.count(metrics.SAMPLES, self.samples)
            self.count(metrics.SENT, self.publisher.sent)
            for reason, total in self.publisher.dropped.items():
                self.count(metrics.DROPPED, total, reason)

    def count(self, counter: Counter, total: int, *labels: str) -> None:
        """Bring this sensor's series of a counter up to `total`."""
        key = counter, labels
        counter.labels(*self._labels, *labels).inc(total - self._counted.get(key, 0))
        self._counted[key] = total

    def close(self) -> None:
        """A sensor that never sent a frame ends without one, so nobody comes to know of it."""
        if self._writer.frames or self.samples:
            self._writer.close()

    def drop_metrics(self) -> None:
        """For a process that outlives the sensor."""
        for gauge in (metrics.WAITING, metrics.SPOOLED, metrics.KAFKA_UP, metrics.PROBLEMS):
            gauge.remove(*self._labels)
        for counter, labels in self._counted:
            counter.remove(*self._labels, *labels)

    def _log(self, reading: Reading, now: float) -> None:
        sensor = self._writer.info.sensor
        self._logged = {key: at for key, at in self._logged.items() if now - at < _FORGET_S}
        for problem in reading.problems:
            key = _NUMBERS.sub("", problem)
            if key not in self._logged:
                log.warning("%s: %s", sensor, problem)
                self._ailing = True
            self._logged[key] = now
        if self._ailing and not reading.problems and len(reading.samples):
            log.info("%s: samples are coming in.", sensor)
            self._ailing = False
