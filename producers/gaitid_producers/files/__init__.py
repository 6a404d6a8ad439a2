"""Recordings in files. What a file is, is told from its content."""

from __future__ import annotations

from pathlib import Path

from gaitid_producers.files.recording import ReadOptions, Recording

__all__ = ["ReadOptions", "Recording", "open_recordings"]

_NO_OPTIONS = ReadOptions()


def open_recordings(path: Path | str, options: ReadOptions = _NO_OPTIONS) -> list[Recording]:
    """The recordings in a file: one, except in a capture of several streams."""
    # Imported here, so that the config loader can use `files.table.text` without every reader.
    from gaitid_producers.files.registry import read_file

    return read_file(Path(path), options)
