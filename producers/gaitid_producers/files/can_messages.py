"""The frames in a CAN log, through python-can wherever it has a reader for the dialect."""

from __future__ import annotations

import io
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.content import Content
from gaitid_producers.files.table.numbers import is_number
from gaitid_producers.files.table.source import check_unpacked_size, damaged, parsing
from gaitid_producers.files.table.stamps import Stamps

if TYPE_CHECKING:
    from can import Message

BLF_MAGIC = b"LOGG"

_BLF_EMPTY_OBJECT = re.compile(rb"LOBJ.{4}[\x00-\x0f]\x00\x00\x00", re.S)
# What candump logs and prints, with any of its stamps and with the flags of -x.
_CANDUMP = (
    r"(?:\((?P<time>[-\d :.]{3,32})\)\s+)?(?P<channel>\S+)\s+(?:[RT]X\s+\S\s+\S\s+)?"
    r"(?P<id>[0-9A-F]{3}|[0-9A-F]{8})"
    r"(?:#(?:#[0-9A-F])?(?P<packed>R\d?|(?:[0-9A-F]{2})*)(?:_[0-9A-F])?(?:\s+[RT])?\s*$"
    r"|\s+\[\d\d?\](?P<spaced>(?:\s+[0-9A-F]{2}\b)*))"
)
_CANDUMP_ERROR_FLAG = 0x20000000
_ASC_BASE = re.compile(r"^\s*base\s+(hex|dec)\b(?:\s+timestamps\s+(\w+))?", re.I | re.M)
# A frame that is logged under its name in a database, such as floor.dbc.
_ASC_NAMED = re.compile(r"(\S+\s+\d+\s+)(\w*[g-wyz_]\w*)(\s+[RT]x\s.*?(?:ID = (\d+)(x?))?)$", re.I)
_ASC_NO_FRAME = re.compile(
    r"//|date\s|base\s|(no )?internal events|\w+ triggerblock|\S+\s+start of measurement", re.I
)
_PYTHON_CAN_KEYS = ("timestamp", "arbitrationid", "extended", "remote", "error", "dlc", "data")
_PARSE_ERRORS = (ValueError, IndexError, KeyError, OverflowError)


class _LogLines(io.StringIO):
    """A log's lines as the text file that python-can expects. It counts those without a frame."""

    def __init__(self, content: Content, tile_ids: Sequence[int]) -> None:
        super().__init__()
        self.content, self.tile_ids = content, tile_ids
        self.number = self.skipped = self.first_skipped = 0
        self.header: list[str] = []
        # Turns a line into what is parsed, or into "" if it is not meant to be a frame.
        self.prepare: Callable[[str], str] = str
        self.awaits_frame = False
        self._lines = content.table.lines()

    def __next__(self) -> str:  # type: ignore[override]
        if self.header:
            return self.header.pop(0)
        if self.awaits_frame:
            self.skipped, self.first_skipped = self.skipped + 1, self.first_skipped or self.number
        self.awaits_frame = False
        for self.number, line in self._lines:  # noqa: B020
            if line.strip() and (line := self.prepare(line.strip())):
                self.awaits_frame = True
                return line
        raise StopIteration

    def close(self) -> None:
        """python-can closes the file when it stops, but a new reader may go on from there."""

    def parsed(self, reader: Callable[[Any], Any], header: Sequence[str] = ()) -> Iterator[Message]:
        """python-can's readers stop at a damaged line, so a new one takes over after each."""
        while True:
            self.header, number = list(header), self.number
            try:
                for message in reader(self):
                    self.awaits_frame = False
                    yield message
                return
            except _PARSE_ERRORS as error:
                if self.number == number:
                    raise damaged(self.content.name, error) from None


Dialect = Callable[[_LogLines], Iterator["Message"]]


def _candump(lines: _LogLines) -> Iterator[Message]:
    """python-can's reader knows only the format of `candump -l`."""
    from can import Message

    pattern, stamps = re.compile(_CANDUMP, re.I), Stamps()

    def message(match: re.Match[str]) -> Message:
        if (time := match["time"]) is None:
            raise GaitidError(
                f"Line {lines.number} of {lines.content.name} has no time: record it with "
                "`candump -l`."
            )
        payload = match["packed"] or match["spaced"] or ""
        remote, can_id = payload[:1] in ("R", "r"), int(match["id"], 16)
        return Message(
            timestamp=float(stamps.read([time])[0] if ":" in time else time),
            channel=match["channel"],
            arbitration_id=can_id,
            is_extended_id=len(match["id"]) > 3,
            is_error_frame=bool(can_id & _CANDUMP_ERROR_FLAG),
            is_remote_frame=remote,
            data=b"" if remote else bytes.fromhex("".join(payload.split())),
        )

    return lines.parsed(lambda file: map(message, filter(None, map(pattern.match, file))))


def _vector_asc(lines: _LogLines) -> Iterator[Message]:
    """python-can's reader passes over negative times, and fails on the names of frames."""
    from can.io import ASCReader

    stated = _ASC_BASE.search(lines.content.text)
    base, stamps = (word.lower() for word in stated.groups("")) if stated else ("hex", "")
    if stamps == "relative":
        raise GaitidError(
            f"{lines.content.name} has relative timestamps: export it with absolute ones."
        )
    ids = {f"Tile{tile:02}State": can_id for tile, can_id in enumerate(lines.tile_ids)}
    sign = 1

    def prepare(line: str) -> str:
        nonlocal sign
        sign, line = -1 if line[0] == "-" else 1, line.removeprefix("-").expandtabs(1)
        if (named := _ASC_NAMED.match(line[:500])) and (named[4] or named[2] in ids):
            can_id = int(named[4] or ids[named[2]])
            extended = named[5] or "x" * (can_id > 0x7FF)
            return f"{named[1]}{can_id:{'X' if base == 'hex' else 'd'}}{extended}{named[3]}"
        return "" if _ASC_NO_FRAME.match(line) else line

    lines.prepare = prepare
    for message in lines.parsed(ASCReader, [f"base {base}", "no internal events logged"]):
        message.timestamp *= sign
        yield message


def _peak_trc(lines: _LogLines) -> Iterator[Message]:
    from can.io import TRCReader

    # python-can lacks two versions: 1.2 is 1.3 less a column, and 3.0 is 2.1 with CAN XL.
    header = re.findall(r";\$(?:FILEVERSION|COLUMNS)=\S+", lines.content.text)
    unreserved = ";$FILEVERSION=1.2" in header

    def prepare(line: str) -> str:
        line = re.sub(r"^(\S+\s+){5}", r"\g<0>- ", line) if unreserved else line
        return "" if line[0] == ";" else line

    lines.prepare = prepare
    known = [line.replace("=1.2", "=1.3").replace("=3.0", "=2.1") for line in header]
    return lines.parsed(TRCReader, known)


def _python_can_csv(lines: _LogLines) -> Iterator[Message]:
    from can.io import CSVReader

    cells_of = _by_heading(lines)

    def prepare(line: str) -> str:
        row = cells_of(line)
        return ",".join(row.get(key, "") for key in _PYTHON_CAN_KEYS) if row else ""

    lines.prepare = prepare
    return lines.parsed(CSVReader, ["the headings"])


def _savvycan_csv(lines: _LogLines) -> Iterator[Message]:
    """Microseconds, though some loggers write seconds with a fraction, or Unix milliseconds."""
    from can import Message

    cells_of = _by_heading(lines)
    cells = (cells_of(line).get("timestamp", "") for line in lines.content.text.split("\n")[:50])
    times = list(filter(is_number, cells))
    in_ms = all(len(time) == 13 and "14" < time < "25" for time in times)
    tick_s = 1 if any("." in time for time in times) else 1e-3 if in_ms else 1e-6

    def message(row: dict[str, str]) -> Message:
        return Message(
            timestamp=float(row["timestamp"]) * tick_s,
            channel=row.get("bus"),
            arbitration_id=int(row["id"], 16),
            is_extended_id=row["extended"].lower() in ("true", "1"),
            data=[int(row[f"d{n + 1}"], 16) for n in range(int(row["len"]))],
        )

    lines.prepare = lambda line: line if cells_of(line) else ""
    return lines.parsed(lambda file: map(message, map(cells_of, file)))


def _by_heading(lines: _LogLines) -> Callable[[str], dict[str, str]]:
    """Gives a line's cells, with numbers spelled plainly again; none for the headings' own line."""
    table = lines.content.table
    headings = table.split(
        next((line for line in table.head.values() if "extended" in line.lower()), "")
    )
    keys = [re.sub(r"[\W_]", "", cell.lower()) for cell in headings]

    def cells_of(line: str) -> dict[str, str]:
        cells = table.split(line)
        row = {key: cell.removesuffix(".0") for key, cell in zip(keys, cells, strict=False)}
        if is_number(time := row.get("timestamp", "")):
            row["timestamp"] = repr(table.number(time)).removesuffix(".0")
        return {} if row.get("extended", "").lower() == "extended" else row

    return cells_of


_DIALECTS: list[tuple[str, Dialect]] = [
    (r"base\s+(hex|dec)\b(\s+(timestamps|no|internal)\b|\s*$)|Begin Triggerblock", _vector_asc),
    (_CANDUMP, _candump),
    (r";\$FILEVERSION=|;.*(PCAN-|PEAK-)", _peak_trc),
    (r"(?=.*\barbitration.id\b)(?=.*\bextended\b).*\bdlc\b", _python_can_csv),
    (r"(?=.*\btime.?stamp\b)(?=.*\bextended\b).*\bD1\b", _savvycan_csv),
]


def text_dialect(content: Content) -> Dialect | None:
    lines = [line.strip() for line in content.text[:4096].splitlines()[:20]]
    return next(
        (dialect for mark, dialect in _DIALECTS if any(re.match(mark, x, re.I) for x in lines)),
        None,
    )


def logged_messages(
    content: Content, tile_ids: Sequence[int], notes: list[str]
) -> Iterator[Message]:
    dialect = None if content.head.startswith(BLF_MAGIC) else text_dialect(content)
    if dialect is None:
        yield from _blf(content.path, notes)
        return
    lines = _LogLines(content, tile_ids)
    yield from dialect(lines)
    if lines.skipped:
        notes.append(
            f"Lines that are no frame were skipped: {lines.skipped:,}, from line "
            f"{lines.first_skipped}."
        )


def _blf(path: Path, notes: list[str]) -> Iterator[Message]:
    from can.io import blf

    stored_bytes = path.stat().st_size

    class BoundedReader(blf.BLFReader):
        unpacked_bytes = 0

        def _parse_container(self, data: bytes) -> Iterator[Message]:
            self.unpacked_bytes += len(data)
            check_unpacked_size(str(path), stored_bytes, self.unpacked_bytes)
            # python-can never gets past an object of no size.
            if _BLF_EMPTY_OBJECT.search(self._tail[-12:] + data):
                raise blf.BLFParseError("an object has no size")
            return super()._parse_container(data)

    with parsing(str(path)), path.open("rb") as file:
        reader = BoundedReader(file)
        if reader.file_size > stored_bytes:
            notes.append("The log is cut short and was read as far as it goes.")
        yield from reader
