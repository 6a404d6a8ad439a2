"""Any other table of numbers, which has to hold acceleration."""

from __future__ import annotations

from gaitid_producers.files.acceleration.reader import read_acceleration
from gaitid_producers.files.content import Content
from gaitid_producers.files.recording import ReadOptions, Recording


def sniff(content: Content, options: ReadOptions) -> bool:
    return True


def read(content: Content, options: ReadOptions) -> list[Recording]:
    return [read_acceleration(content.grid, options)]
