"""Hands a file to the reader that its content calls for."""

from __future__ import annotations

from functools import partial
from pathlib import Path

import numpy as np

from gaitid_producers.files.acceleration.bundle import read_bundle
from gaitid_producers.files.acceleration.reader import Export, read_export
from gaitid_producers.files.formats import c3d, can_log, capture, floor_events, nexus, trc
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table import labelled
from gaitid_producers.files.table.grid import Grid
from gaitid_producers.files.table.rows import Table
from gaitid_producers.files.table.source import HEAD_BYTES, Source, open_sources, read_head


def read_file(path: Path, options: ReadOptions) -> list[Recording]:
    head = read_head(path)
    if capture.sniff(path, head):
        return capture.read_all(path)
    for reader in (c3d, can_log):
        if reader.sniff(path, head):
            return [reader.read(path, options)]
    sources = open_sources(path)
    # Damaged numbers overflow while a table is being judged; their rows are skipped later.
    with np.errstate(all="ignore"):
        if len(sources) > 1:
            return [read_bundle(path, sources, partial(_read_table, path, options))]
        found = _read_table(path, options, sources[0])
    return [found.recording() if isinstance(found, Export) else found]


def _read_table(path: Path, options: ReadOptions, source: Source) -> Export | Recording:
    table = Table(source)
    filled = (line for line in table.head if line.strip(' \t,;|"'))
    text = "\n".join(filled)[:HEAD_BYTES].encode(errors="replace")
    for reader in (trc, nexus, can_log):
        if reader.sniff(path, text):
            return reader.read(path, options)
    grid = Grid(labelled.as_table(table))
    if floor_events.is_floor(grid, options):
        return floor_events.read(grid, options)
    return read_export(grid, options)
