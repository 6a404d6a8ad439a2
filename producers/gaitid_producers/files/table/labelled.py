"""Lines that name each value, as a serial monitor's log and JSON lines do, as a table."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from functools import lru_cache

from gaitid_producers.columns.headings import is_unit
from gaitid_producers.files.table.rows import TextTable
from gaitid_producers.files.table.source import Source

_NUMBER = r"[+-]?\d{1,20}(?:\.\d{0,20})?(?:[eE][+-]?\d+)?"
_PAIR = re.compile(
    r'(?<![\w.])"?([A-Za-z][\w.]{0,40}(?: ?\([^()\t]{1,12}\))?)"? ?[:=] *'
    rf'(?:"([^"\t]{{0,80}})"|([+-]?\d{{1,9}},\d{{1,20}}(?![.,]?\d)|{_NUMBER})(?![\d:]))'
)
# Three numbers under one name, such as `acc: [0.1, 0.2, 9.8]`.
_VECTOR = re.compile(
    r'(?<=[a-zA-Z")])(?<![,;\s]")(?<!^")(?:[:=]\s{0,8}"?[\[(]?| ?\[) ?'
    rf"({_NUMBER})[,\s]{{1,8}}({_NUMBER})[,\s]{{1,8}}({_NUMBER})"
    r"(?![\d.]|[,\s]{1,8}[+-]?\d)"
)
_UNIT = re.compile(r" ?([^\s,;|:=]{1,12})(?![^\s,;|]| ?[:=])")
# The time that a serial monitor or a terminal puts before each line.
_MONITOR = re.compile(r"\[?((?:[\d/-]{8,10} )?\d\d:\d\d:\d\d\.\d+)(?: -> |\] ?| (?=-?\d+\.\d+,))")
# A number without a name before the named ones, such as `millis()`, or the time in ESP-IDF's log.
_LEADING = re.compile(r"(?:[A-Z] \(|\[ *)?(\d+(?:\.\d+)?)[)\]]?[,;:\s]+(?=[A-Za-z])")
_MAX_LINE_CHARS = 4_096
_MAX_KEYS = 200


def as_table(table: TextTable) -> TextTable:
    """The table itself, unless most of its lines are of this sort."""
    # One sample may take several lines, of which only some hold three values.
    head = list(table.head.values())
    some = head[max(0, len(head) // 2 - 20) :][:40]
    if 2 * sum(any(mark in line for mark in ":=[") for line in some) <= len(some):
        return table
    if 5 * sum(bool(_pairs(line)) for line in some) <= len(some):
        return table
    counts = Counter(key for line in head[:2_000] for key in _pairs(line))
    most = max(counts.values(), default=0)
    keys = [key for key, count in counts.items() if 20 * count > most][:_MAX_KEYS]

    @lru_cache(256)
    def row(line: str) -> str:
        pairs = _pairs(line)
        return "\t".join(pairs.get(key, "") for key in keys)

    def lines() -> Iterator[list[str]]:
        yield ["\t".join(name for name, _ in keys)]
        yield from (list(map(row, block)) for block in table.source.lines())

    return TextTable(Source(table.name, table.source.label, lines, first_line=0, delimiter="\t"))


def _pairs(line: str) -> dict[tuple[str, int], str]:
    """Values by name and by how often that name has stood on the line before; or none, if few."""
    line = line[:_MAX_LINE_CHARS]
    found = []
    if stamp := _MONITOR.match(line):
        line = line[stamp.end() :]
        found.append(("time", stamp[1]))
    named = list(_named(_VECTOR.sub(r" x=\1 y=\2 z=\3", line)))
    if stamp and not named:
        named = [("", cell) for cell in re.findall(r"[^\s,;]+", line)]
    elif len(named) >= 3 and (leading := _LEADING.match(line)):
        found.append(("", leading[1]))
    pairs: dict[tuple[str, int], str] = {}
    seen: Counter[str] = Counter()
    for name, value in found + named:
        pairs[name, seen[name]] = value
        seen[name] += 1
    return pairs if len(pairs) >= 3 else {}


def _named(line: str) -> Iterator[tuple[str, str]]:
    """Headings and values. A bare axis takes the words before it, and a unit goes to its name."""
    group, end = "", 0
    for match in _PAIR.finditer(line):
        name = match[1]
        if words := re.findall(r'\(?[^\W\d][^\s,;|:="{}\[\]]*', line[end : match.start()]):
            group = " ".join(words[-3:])
        if name.lower() in ("x", "y", "z"):
            name = f"{group} {name}".strip()
        end = match.end()
        if (unit := _UNIT.match(line, end)) and is_unit(unit[1]):
            name, end = f"{name} ({unit[1]})", unit.end()
        yield name, match[2] or match[3] or ""
