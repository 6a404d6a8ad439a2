"""One page of metrics for all the gaitid processes of this machine."""

from __future__ import annotations

import asyncio
import contextlib
import itertools
import os
from collections.abc import Mapping
from pathlib import Path

import aiohttp
from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families
from prometheus_client.registry import Collector

from gaitid.processes import Process, running

SCRAPE_TIMEOUT_S = 3.0


class MetricsPage:
    """Labels each process by its role and the lowest free number, which a restart takes over."""

    def __init__(self, data_dir: Path, *registries: CollectorRegistry) -> None:
        self._data_dir = data_dir
        self._registries = registries
        self._labels: dict[int, str] = {}

    async def render(self) -> str:
        found = await asyncio.to_thread(running, self._data_dir)
        others = [p for p in found if p.details.get("metrics_url") and p.pid != os.getpid()]
        labels = self._label(others)
        timeout = aiohttp.ClientTimeout(total=SCRAPE_TIMEOUT_S)
        async with aiohttp.ClientSession(timeout=timeout) as http:
            texts = await asyncio.gather(*(_scrape(http, p.details["metrics_url"]) for p in others))
        own = b"".join(map(generate_latest, self._registries)).decode()
        pages = {"server": own, **dict(zip(labels, texts, strict=True))}
        pages = {label: _up(bool(text)) + text for label, text in pages.items()}
        return await asyncio.to_thread(merge, pages)

    def _label(self, processes: list[Process]) -> list[str]:
        self._labels = {p.pid: self._labels[p.pid] for p in processes if p.pid in self._labels}
        for process in processes:
            if process.pid not in self._labels:
                names = (f"{process.role}-{number}" for number in itertools.count(1))
                self._labels[process.pid] = next(n for n in names if n not in self._labels.values())
        return [self._labels[process.pid] for process in processes]


def merge(pages: Mapping[str, str]) -> str:
    """Join pages in Prometheus's text format, adding each page's key as the label `process`."""
    families: dict[str, Metric] = {}
    for process, page in pages.items():
        with contextlib.suppress(ValueError):  # What comes before a fault is still shown.
            for family in text_string_to_metric_families(page):
                labelled = [
                    sample._replace(labels={"process": process, **sample.labels})
                    for sample in family.samples
                ]
                family.samples = []
                families.setdefault(family.name, family).samples += labelled
    shown = [family for name, family in families.items() if not name.endswith("_created")]
    return generate_latest(_MergedFamilies(shown)).decode()


class _MergedFamilies(Collector):
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families


def _up(answered: bool) -> str:
    return (
        "# HELP gaitid_process_up Whether a local process answered for its metrics.\n"
        f"# TYPE gaitid_process_up gauge\ngaitid_process_up {int(answered)}\n"
    )


async def _scrape(http: aiohttp.ClientSession, url: str) -> str:
    try:
        async with http.get(url, allow_redirects=False) as response:
            return await response.text(errors="replace") if response.status == 200 else ""
    except (aiohttp.ClientError, TimeoutError):
        return ""
