"""The arrays in a JSON document, as tables.

An object or array that stands in an array is a row, and has the plain values of the objects round
it too. Long arrays of plain values are columns. What stands outside every array is the title.
The document is parsed once, in pieces, into unnamed temporary files. Its nth row is "line n".
"""

from __future__ import annotations

import itertools
import re
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any

from gaitid_models.core.errors import GaitidError
from gaitid_producers.columns.headings import Quantity, quantity_of
from gaitid_producers.files import limits
from gaitid_producers.files.table.source import Source, damaged
from gaitid_producers.files.table.text import decoded, find_encoding

_START = re.compile(r'\s*(?:\[\s*)*(?:\{\s*"|\[\s*\[\s*[-\d"])')
# JSON lines of one sample each are read as labelled lines, where a damaged one costs only itself.
_SAMPLE_A_LINE = re.compile(r"\s*\{(?![^\n]*\[\s*[{\[])[^\n]*\}\s*\n\s*\{")
_DOCUMENT_A_LINE = re.compile(r"\}\s{0,8}\n\{")
_NOT_JSON = re.compile(r"(?<=[\s\[,:])(?:NaN|-?Infinity)\b")
# The keys of an object that is a list: row numbers, or a database's generated ids.
_LIST_KEY = re.compile(r"\d{1,19}|-[\w-]{19}")
_SENSOR_KEY = re.compile(r"(?:^|\.)(?:(sensor)[ _]?(?:name|type)?|name|type)$", re.I)
_match_sensor_key, _quantity_of = lru_cache(1024)(_SENSOR_KEY.search), lru_cache(1024)(quantity_of)
_VECTOR_LENGTH = 4
_MAX_KEYS, _MAX_DEPTH, _MAX_CELL = 1_000, 32, 200
_SPOOL_BYTES = 1 << 16
# A packet's time may follow its samples, so this many wait for the packet's end.
_PACKET_ROWS = 2_000
# The parser starts a value anew with each piece of it, so a long one takes very long.
_MAX_VALUE_CHARS = 4 << 20


class _Spill:
    """Lines that are written once and read often; `keys` are their columns so far."""

    def __init__(self) -> None:
        self.keys: dict[str, None] = {}
        self.count = 0
        self._file = tempfile.SpooledTemporaryFile(_SPOOL_BYTES)  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def add(self, row: dict[str, str]) -> None:
        # Keys that are new in every row are data, and would make the table ever wider.
        room = min(_MAX_KEYS, 32 + 4 * len(row))
        if not self.keys.keys() >= row.keys() and len(self.keys) < room:
            self.keys |= dict.fromkeys(row)
        self._file.write("\t".join([row.get(key, "") for key in self.keys]).encode() + b"\n")
        self.count += 1

    def __iter__(self) -> Iterator[str]:
        at, tabs = 0, len(self.keys) - 1
        while True:
            self._file.seek(at)
            lines = self._file.readlines(_SPOOL_BYTES)
            if not lines:
                return
            at += sum(map(len, lines))
            yield from (line[:-1].decode() + "\t" * (tabs - line.count(b"\t")) for line in lines)


@dataclass
class _Open:
    """An object or array that has begun. `path` is the keys that lead to it."""

    path: tuple[str, ...]
    is_list: bool
    in_list: bool
    is_row: bool
    key: str = ""
    cells: dict[str, str] = field(default_factory=dict)
    # The rows inside it, by their paths, that are still to get its plain values.
    waiting: list[tuple[tuple[str, ...], dict[str, str]]] = field(default_factory=list)


class _Tables:
    """Sorts a parser's events into rows and columns."""

    def __init__(self, name: str, several: bool) -> None:
        """`several` documents, one after another, count as an array of them."""
        self.name = name
        self.title: dict[str, str] = {}
        self.rows: dict[tuple[str, ...], _Spill] = {}
        self.columns: dict[tuple[str, ...], _Spill] = {}
        self._open = [_Open((), True, False, False)] * several
        self._top_level, self._spare_cells = several, 1 << 20

    def take(self, event: str, value: Any) -> None:
        top = self._open[-1] if self._open else None
        self._spare_cells += 16
        if event == "map_key" and top:
            top.is_list |= not top.key and bool(_LIST_KEY.fullmatch(value))
            top.key = _cell(value)
        elif event in ("start_map", "start_array"):
            if len(self._open) > _MAX_DEPTH:
                raise ValueError("it is nested too deeply")
            path = () if top is None else top.path if top.is_list else (*top.path, top.key)
            # After a plain value, as in [time, [x, y, z]], it is part of the same row.
            is_row = bool(top and top.is_list and not top.cells)
            in_list = bool(top and (top.is_list or top.in_list))
            self._open.append(_Open(path, event == "start_array", in_list, is_row))
        elif event in ("end_map", "end_array"):
            self._close(self._open.pop())
        elif top:
            self._put(top, "" if value is None else _cell(value))

    def _put(self, top: _Open, cell: str) -> None:
        if (
            top.is_list
            and not top.is_row
            and (len(top.cells) == _VECTOR_LENGTH or top.path in self.columns)
        ):
            for waiting in [*top.cells.values(), cell]:
                self._spool(self.columns, top.path).add({"": waiting})
            top.cells.clear()
        elif len(top.cells) < _MAX_KEYS:
            top.cells[str(len(top.cells)) if top.is_list else top.key] = cell

    def _close(self, done: _Open) -> None:
        cells = done.cells
        self._hand_on(done, len(self._open))
        if len(self._open) == self._top_level:
            self.title = cells
        if done.is_row and cells:
            self._add(done.path, cells, len(self._open))
        elif self._open and len((outer := self._open[-1]).cells) < _MAX_KEYS:
            if done.is_list and len(cells) == 3 and not outer.is_list:
                cells = dict(zip("xyz", cells.values(), strict=True))
            for key, cell in cells.items():
                outer.cells[str(len(outer.cells)) if outer.is_list else f"{outer.key}.{key}"] = cell

    def _add(self, path: tuple[str, ...], row: dict[str, str], depth: int) -> None:
        """Leave a row with the next packet round it, or write it if there is none."""
        for at in reversed(range(depth)):
            if (packet := self._open[at]).in_list and not packet.is_list:
                packet.waiting.append((path, row))
                if len(packet.waiting) >= _PACKET_ROWS:
                    self._hand_on(packet, at)
                return
        sensor = row.pop(key) if (key := _sensor_key(row)) and len(row) > 1 else ""
        spool = self._spool(self.rows, (*path, sensor))
        spool.add(row)
        self._spare_cells -= _MAX_KEYS if spool.keys.keys().isdisjoint(row) else len(spool.keys)
        if self._spare_cells < 0:
            raise ValueError("its rows have hardly a key in common")

    def _hand_on(self, packet: _Open, depth: int) -> None:
        for path, row in packet.waiting:
            self._add(path, packet.cells | row, depth)
        packet.waiting.clear()

    def _spool(self, spools: dict[tuple[str, ...], _Spill], path: tuple[str, ...]) -> _Spill:
        if path not in spools:
            if len(spools) == limits.MAX_ARCHIVE_MEMBERS:
                raise GaitidError(
                    f"{self.name} holds more than {len(spools):,} arrays: export CSV."
                )
            spools[path] = _Spill()
        return spools[path]

    def found(self) -> Iterator[tuple[str, list[str], list[_Spill]]]:
        """Each table's label, headings, and the spools that stand side by side in it."""
        for path, spool in self.rows.items():
            keys = list(spool.keys)
            yield (
                path[-1] or ".".join(path[:-1]),
                keys if keys[0] != "0" else self._names(len(keys)),
                [spool],
            )
        groups: dict[tuple[str, ...], dict[str, _Spill]] = {}
        longest = max((spool.count for spool in self.columns.values()), default=0)
        for path, spool in self.columns.items():
            # Columns of one length are one table, wherever they stand.
            alike = spool.count == longest
            groups.setdefault(() if alike else path[:-1], {})[".".join(path)] = spool
        for path, spools in groups.items():
            if len(spools) > 2:
                yield ".".join(path), list(spools), list(spools.values())

    def _names(self, width: int) -> list[str]:
        """The names that a document lists for the columns of its arrays of arrays."""
        listed = [cell for key, cell in self.title.items() if key.startswith("columns.")]
        listed = listed or list(itertools.islice(self.columns.get(("columns",), ()), width + 1))
        return listed if len(listed) == width else []


def json_tables(source: Source) -> list[Source]:
    """The tables in a source, which are none unless it is a JSON document."""
    try:
        head = next(source.chunks(), b"")
    except GaitidError:
        return []
    encoding = find_encoding(head)
    start = next(decoded([head], encoding)).lstrip("\ufeff") if encoding else ""
    if not encoding or not _START.match(start[:8192]) or _SAMPLE_A_LINE.match(start[:8192]):
        return []
    tables, notes = _Tables(source.name, bool(_DOCUMENT_A_LINE.search(start))), []
    try:
        for event, value in _events(decoded(source.chunks(), encoding)):
            tables.take(event, value)
    except ValueError as error:
        if not any(spool.count > 1 for spool in tables.rows.values()):
            # One of an archive's members must not stand in the way of the others.
            if source.label:
                return []
            raise damaged(source.name, error) from None
        notes.append("The JSON is damaged or cut short, and was read as far as it goes.")
    title = [f"# {key}: {cell}" for key, cell in tables.title.items()]
    found = list(tables.found())
    if not found and not source.label:
        raise GaitidError(f"{source.name} is JSON without an array of samples: export CSV.")
    return [
        Source(
            f"{label or 'the outer array'} in {source.name}" if len(found) > 1 else source.name,
            label or source.label,
            partial(_lines, [*title, "\t".join(keys)], spools),
            first_line=-len(title),
            notes=tuple(notes),
            delimiter="\t",
        )
        for label, keys, spools in found
    ]


def _events(texts: Iterable[str]) -> Iterator[tuple[str, Any]]:
    """Raises ValueError where the document stops being JSON."""
    import ijson

    events = ijson.sendable_list()
    parser, held = ijson.basic_parse_coro(events, multiple_values=True, use_float=True), ""
    silent_chars = 0
    try:
        for text in texts:
            text = held + text.replace("\ufeff", "")
            # Python's own encoder writes NaN, which must not be cut in two here.
            cut = max(0, len(text) - 12) if "," not in text[-200:] else text.rindex(",")
            held = text[cut:]
            if cut:
                parser.send(_NOT_JSON.sub("null", text[:cut]).encode())
            silent_chars = 0 if events else silent_chars + cut
            if silent_chars > _MAX_VALUE_CHARS:
                raise ValueError(f"a value is longer than {limits.size_text(_MAX_VALUE_CHARS)}")
            yield from events
            events.clear()
        parser.send(_NOT_JSON.sub("null", held).encode() + b" ")
        parser.close()
    except ijson.JSONError as error:
        yield from events
        raise ValueError(str(error).partition("\n")[0]) from None
    yield from events


def _lines(above: list[str], spools: list[_Spill]) -> Iterator[list[str]]:
    yield above
    rows = map("\t".join, itertools.zip_longest(*spools, fillvalue=""))
    while lines := list(itertools.islice(rows, 2_000)):
        yield lines


def _cell(value: Any) -> str:
    if isinstance(value, str):
        return " ".join(value[:_MAX_CELL].replace('"', "'").split())
    return str(value)


def _sensor_key(row: dict[str, str]) -> str | None:
    """Where a row names its kind of sensor, since each kind has a table of its own."""
    for key, cell in row.items():
        match = _match_sensor_key(key)
        if (
            match
            and cell[:1].isalpha()
            and (match[1] or _quantity_of(cell) is not Quantity.UNNAMED)
        ):
            return key
    return None
