"""OpenSim's .sto and .mot tables, with a column for each axis or three numbers in each cell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from gaitid_models.errors import GaitidError
from gaitid_producers.columns.headings import ACCELERATIONS, find_triples
from gaitid_producers.files.content import Content
from gaitid_producers.files.formats import acceleration_table, marker_table
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.source import Source


def sniff(content: Content, options: ReadOptions) -> bool:
    return re.search(r"^endheader\W*^\W?time\b", content.text, re.I | re.M) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    if re.search(r"^DataType=Vec3", content.text, re.M):
        content = Content(_unpacked(content.source))
    if marker_table.sniff(content, options):
        return marker_table.read(content, options)
    triples = find_triples(content.grid.headings)
    if options.columns or any(triple.quantity in ACCELERATIONS for triple in triples):
        return acceleration_table.read(content, options)
    raise GaitidError(
        f"{content.name} is an OpenSim table of joint angles, forces or other results: give the "
        "markers' TRC file, or their locations from inverse kinematics."
    )


def _unpacked(source: Source) -> Source:
    def unpack(line: str) -> str:
        if line.startswith("time\t"):
            return "\t".join(
                ["time", *(f"{name}_{axis}" for name in line.split("\t")[1:] for axis in "xyz")]
            )
        return line.replace(",", "\t")

    def lines() -> Iterator[list[str]]:
        return (list(map(unpack, block)) for block in source.lines())

    return replace(source, lines=lines)
