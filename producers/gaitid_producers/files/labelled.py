"""Lines that name each value, as a serial monitor's log and JSON lines do, as a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator

from gaitid_models.errors import GaitidError
from gaitid_producers.files.source import Source
from gaitid_producers.files.table import Table

_PAIR = re.compile(
    r'(?<![\w.])"?([A-Za-z][\w.]{0,40})"? ?[:=] *'
    r'(?:"([^"\t]{0,80})"|([+-]?\d+(?:\.\d*)?(?:[eE][+-]?\d+)?)(?![\d:]))'
)
# The time that the Arduino serial monitor puts before each line.
_MONITOR = re.compile(r"(\d\d:\d\d:\d\d\.\d+) -> ")
_DOCUMENT = re.compile(r'\s*(?:(?:\[\s*)?\{\s*"|<\?xml|<!doctype|<html)', re.IGNORECASE)
_OBJECT = re.compile(r"\s*\{[^\[]*\}\s*")
_MAX_LINE_CHARS = 4_096
_MAX_KEYS = 200


def as_table(table: Table) -> Table:
    """The table itself, unless most of its lines are of this sort."""
    start = "".join(line[:200] for line in table.head[:3])
    if _DOCUMENT.match(start) and not _OBJECT.fullmatch(table.head[0]):
        raise GaitidError(f"{table.name} is a JSON or XML document, not a table: export it as CSV.")
    step = max(1, len(table.head) // 40)
    some = [line for line in table.head[::step] if line.strip()]
    if 2 * sum(":" in line or "=" in line for line in some) <= len(some):
        return table
    if 2 * sum(len(_pairs(line)) >= 3 for line in some) <= len(some):
        return table
    counts = Counter(key for line in table.head[:2_000] for key in _pairs(line))
    most = max(counts.values(), default=0)
    keys = [key for key, count in counts.items() if 20 * count > most][:_MAX_KEYS]

    def row(line: str) -> str:
        pairs = _pairs(line)
        return "\t".join(pairs.get(key, "") for key in keys)

    def lines() -> Iterator[list[str]]:
        yield ["\t".join(name for name, _ in keys)]
        for block in table.source.lines():
            yield [row(line) for line in block]

    return Table(Source(table.name, table.source.label, lines, first_line=0))


def _pairs(line: str) -> dict[tuple[str, int], str]:
    """Values by name and by how often that name has stood on the line before."""
    line = line[:_MAX_LINE_CHARS]
    found = []
    if stamp := _MONITOR.match(line):
        line = line[stamp.end() :]
        found.append(("time", stamp[1]))
    named = [(name, text or number) for name, text, number in _PAIR.findall(line)]
    if stamp and not named:
        named = [("", cell) for cell in re.findall(r"[^\s,;]+", line)]
    pairs: dict[tuple[str, int], str] = {}
    seen: Counter[str] = Counter()
    for name, value in found + named:
        pairs[name, seen[name]] = value
        seen[name] += 1
    return pairs
