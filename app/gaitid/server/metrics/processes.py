"""One page of metrics for all the gaitid processes of this machine."""

from __future__ import annotations

import asyncio
import itertools
import os
import re
from collections.abc import Mapping
from pathlib import Path

import aiohttp
from prometheus_client import CollectorRegistry, generate_latest

from gaitid.processes import Process, running

SCRAPE_TIMEOUT_S = 3.0

_SAMPLE = re.compile(r"([a-zA-Z_:][\w:]*)(\{?)(.*)")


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
        return merge({label: _up(bool(text)) + text for label, text in pages.items()})

    def _label(self, processes: list[Process]) -> list[str]:
        self._labels = {p.pid: self._labels[p.pid] for p in processes if p.pid in self._labels}
        for process in processes:
            if process.pid not in self._labels:
                names = (f"{process.role}-{number}" for number in itertools.count(1))
                self._labels[process.pid] = next(n for n in names if n not in self._labels.values())
        return [self._labels[process.pid] for process in processes]


def merge(pages: Mapping[str, str]) -> str:
    """Join pages in Prometheus's text format, adding each page's key as the label `process`."""
    comments: dict[str, dict[str, str]] = {}
    samples: dict[str, list[str]] = {}
    for process, page in pages.items():
        family = ""
        for line in page.split("\n"):
            if line.startswith(("# HELP ", "# TYPE ")):
                _, sort, family, *_ = line.split(" ", 3)
                comments.setdefault(family, {}).setdefault(sort, line)
                samples.setdefault(family, [])
            elif sample := _SAMPLE.fullmatch(line):
                name, brace, rest = sample.groups()
                labelled = f'{name}{{process="{process}"{"," if brace else "}"}{rest}'
                samples.setdefault(family, []).append(labelled)
    return "".join(
        f"{line}\n"
        for family, lines in samples.items()
        if not family.endswith("_created")
        for line in (*comments.get(family, {}).values(), *lines)
    )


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
