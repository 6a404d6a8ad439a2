"""Hands a file to the reader that its content calls for."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from gaitid_producers.files.bundle import read_bundle
from gaitid_producers.files.content import Content
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.registry import FORMATS
from gaitid_producers.files.table.containers import open_sources
from gaitid_producers.files.table.source import Source


def read_file(path: Path, options: ReadOptions) -> list[Recording]:
    sources = open_sources(path)
    # Damaged numbers overflow while a table is being judged; their rows are skipped later.
    with np.errstate(all="ignore"):
        if len(sources) > 1:
            return [read_bundle(path, sources, options, _read_source)]
        return _read_source(sources[0], options)


def _read_source(source: Source, options: ReadOptions) -> list[Recording]:
    content = Content(source)
    return next(known for known in FORMATS if known.sniff(content, options)).read(content, options)
