"""Recordings in files. What a file is, is told from its content."""

from __future__ import annotations

import importlib
import importlib.util
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

import numpy as np

from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.samples import ACCELERATION, Layout, Samples
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.source import HEAD_BYTES, read_head
from gaitid_producers.files.table import open_table

__all__ = ["ReadOptions", "Recording", "open_recordings"]

_NO_OPTIONS = ReadOptions()


def open_recordings(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """The recordings in a file: one, except in a capture of several streams."""
    path = Path(path)
    head = read_head(path)
    for reader in _readers("capture"):
        if reader.sniff(path, head):
            return list(reader.read_all(path))
    for reader in _readers("c3d", "can_log"):
        if reader.sniff(path, head):
            return [reader.read(path, options)]
    table = open_table(path)
    text = "\n".join(table.head).encode()[:HEAD_BYTES]
    for reader in _readers("trc", "nexus", "can_log"):
        if reader.sniff(path, text):
            return [reader.read(path, options)]
    layout = {
        "time_s,ax_mps2,ay_mps2,az_mps2": ACCELERATION,
        "time_s,x,y,state": Layout(Kind.FLOOR, pitch_m=0.0375, grid=(96, 16)),
    }.get(table.head[0])
    if layout is None:
        raise GaitidError(f"{path} has columns that are not known: export it as plain CSV.")
    rows = np.loadtxt(path, delimiter=",", skiprows=1, ndmin=2)
    return [Recording(layout, lambda: iter([Samples.of(rows[:, 0], rows[:, 1:])]))]


def _readers(*names: str) -> Iterator[ModuleType]:
    for name in names:
        if importlib.util.find_spec(f"{__name__}.{name}"):
            yield importlib.import_module(f"{__name__}.{name}")
