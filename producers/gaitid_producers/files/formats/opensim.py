"""OpenSim's .sto and .mot tables, with a column for each axis or three numbers in each cell."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace

from gaitid_models.core.errors import GaitidError
from gaitid_producers.columns.headings import ACCELERATIONS, Quantity, find_triples
from gaitid_producers.files.content import Content
from gaitid_producers.files.formats import acceleration_table, marker_table
from gaitid_producers.files.recording import ReadOptions, Recording
from gaitid_producers.files.table.source import Source

_VECTOR_MARKS = str.maketrans(",", "\t", "~[]")


def sniff(content: Content, options: ReadOptions) -> bool:
    return re.search(r"^endheader\W*^\W?time\b", content.text, re.I | re.M) is not None


def read(content: Content, options: ReadOptions) -> list[Recording]:
    vectors = re.search(r"^DataType=Vec3", content.text, re.M) is not None
    content = Content(_flattened(content.source, vectors))
    if marker_table.sniff(content, options):
        return marker_table.read(content, options)
    triples = find_triples(content.grid.headings)
    # OpenSense names its accelerometers after body parts alone.
    wanted = (*ACCELERATIONS, Quantity.UNNAMED) if vectors else ACCELERATIONS
    if options.columns or any(triple.quantity in wanted for triple in triples):
        return acceleration_table.read(content, options)
    raise GaitidError(
        f"{content.name} is an OpenSim table of joint angles, forces or other results: give the "
        "markers' TRC file, or their locations from inverse kinematics."
    )


def _flattened(source: Source, vectors: bool) -> Source:
    """With a column for each axis, and `LASI_x` in place of `/markerset/LASI|location_1`."""

    def unpack(line: str) -> str:
        if not line.startswith("time\t"):
            return line.translate(_VECTOR_MARKS) if vectors else line
        line = re.sub(r"(?<=\t)/\S*/|\|(location|position)", "", line)
        if vectors:
            return re.sub(r"\t([^\t]+)", r"\t\1_x\t\1_y\t\1_z", line)
        return re.sub(r"\t([^\t]+)_1\t\1_2\t\1_3\b", r"\t\1_x\t\1_y\t\1_z", line)

    def lines() -> Iterator[list[str]]:
        return (list(map(unpack, block)) for block in source.lines())

    return replace(source, lines=lines)
