"""The server's metrics. They need no sign-in, so they say nothing of who is home or where."""

from __future__ import annotations

from collections.abc import Iterator

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from gaitid.server.core import Core
from gaitid.server.sensors.health import STATUSES


class ServerCollector(Collector):
    def __init__(self, core: Core) -> None:
        self._core = core

    def collect(self) -> Iterator[Metric]:
        core = self._core
        parts = GaugeMetricFamily(
            "gaitid_part_up", "Whether a part that the server depends on works.", labels=["part"]
        )
        for part, problem in core.problems.items():
            parts.add_metric([part], problem is None)
        yield parts

        sensors = GaugeMetricFamily("gaitid_sensors", "Sensors by health.", labels=["status"])
        for status in STATUSES:
            sensors.add_metric([status], core.sensors.counts[status])
        yield sensors

        walks = CounterMetricFamily(
            "gaitid_history_walks", "Final decisions added to history.", labels=["outcome"]
        )
        for outcome, count in core.walks.items():
            walks.add_metric([outcome], count)
        yield walks

        yield CounterMetricFamily(
            "gaitid_history_unreadable",
            "Records of the decisions, sightings and walks topics that were skipped as unreadable.",
            core.unreadable,
        )
        yield GaugeMetricFamily(
            "gaitid_history_lag_records", "Records that the server has yet to read.", core.feed.lag
        )
        yield CounterMetricFamily(
            "gaitid_sign_in_failures", "Wrong tokens that were sent.", core.access.refused
        )
        yield GaugeMetricFamily("gaitid_event_streams", "Open live event streams.", len(core.hub))
