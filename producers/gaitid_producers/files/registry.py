"""Hands a file to the reader of its format. A new one is a module in `formats`, listed below."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Protocol

import numpy as np

from gaitid_models.core.samples import Samples
from gaitid_producers.files.bundle import read_bundle
from gaitid_producers.files.content import Content
from gaitid_producers.files.formats import c3d, can_log, capture, motive, nexus, qualisys, trc
from gaitid_producers.files.formats.unread import refuse_if_unread
from gaitid_producers.files.plain_table import read_plain_table
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.containers import open_sources
from gaitid_producers.files.table.source import Source


class FileFormat(Protocol):
    def sniff(self, content: Content) -> bool:
        """Whether the content is in this format. A file's name plays no part."""

    def read(self, content: Content, options: ReadOptions) -> list[Recording]:
        """Raises a GaitidError that names the cause and the remedy."""


# The first that knows the content reads it, and what none knows is a plain table. Asking a binary
# file for its text refuses it, so the binary formats come first.
FORMATS: list[FileFormat] = [capture, c3d, can_log, trc, nexus, motive, qualisys]


# Damaged numbers overflow while a table is judged and read. Their rows are skipped and counted.
@np.errstate(all="ignore")
def read_file(path: Path, options: ReadOptions) -> list[Recording]:
    sources = open_sources(path)
    if len(sources) > 1:
        found = [read_bundle(path, sources, options, _read_source)]
    else:
        found = _read_source(sources[0], options)
    return [replace(recording, pieces=partial(_quietly, recording)) for recording in found]


def _quietly(recording: Recording) -> Iterator[Samples]:
    read_next = np.errstate(all="ignore")(partial(next, recording.pieces(), None))
    while (samples := read_next()) is not None:
        yield samples


def _read_source(source: Source, options: ReadOptions) -> list[Recording]:
    content = Content(source)
    refuse_if_unread(content)
    known = next((known for known in FORMATS if known.sniff(content)), None)
    return known.read(content, options) if known else [read_plain_table(content.table, options)]
