"""Bytes to text: which encoding, and where the lines end."""

from __future__ import annotations

import codecs
import re
from collections.abc import Iterable, Iterator
from itertools import chain

from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.limits import MAX_LINE_CHARS, size_text

# UTF-32 LE's mark starts with UTF-16 LE's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CONTROLS = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])
# Marks of joined files, zero-width spaces, the DOS end mark and a memory card's padding.
_INVISIBLE = "\ufeff\u200b\u200e\u200f\u2060\x1a\0"
_WESTERN = "gaitid-western"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_WESTERN, _as_western)


def find_encoding(head: bytes) -> str | None:
    """The Unicode encoding of a file that starts with `head`; None if it is not text."""
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    start = head[:4096].rstrip(b"\0") or head
    zeros = [start[i::4].count(0) * 4 > 0.6 * len(start) for i in range(4)]
    wide = {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get((zeros[0], zeros[1], zeros[2], zeros[3]))
    if wide:
        start = start.decode(wide, "ignore").encode()
    # Some loggers fill their title's fields with zero bytes, up to the end of the line or cell.
    start = re.sub(rb"(?<!\0)\0+(?=[\r\n,;\t])", b"", start)
    odd = len(start) - len(start.translate(None, _CONTROLS + b"\0"))
    return None if odd > 2 + 0.05 * len(start) else wide or "utf-8"


def decode_text(data: bytes) -> str:
    """Text with `\\n` line ends, from UTF-8, UTF-16, UTF-32 or, failing those, Windows-1252."""
    text = _decoder(find_encoding(data) or "utf-8").decode(data, True)
    return _tidy(text)


def split_lines(chunks: Iterable[bytes], name: str) -> Iterator[list[str]]:
    """The lines in a file's chunks, without their ends, a list for each chunk."""
    rest = iter(chunks)
    first = next(rest, b"")
    encoding = find_encoding(first)
    if encoding is None:
        raise GaitidError(
            f"{name} is in a binary format that gaitid does not read: export it as CSV, "
            "xlsx, TRC or C3D."
        )
    decoder, held, count = _decoder(encoding), "", 0
    for chunk in chain([first], rest):
        text = held + decoder.decode(chunk)
        # The line feed that belongs to a final carriage return may be in the next chunk.
        cut = len(text) - text.endswith("\r")
        lines = _tidy(text[:cut]).split("\n")
        if len(text) > MAX_LINE_CHARS and len(longest := max(lines, key=len)) > MAX_LINE_CHARS:
            raise GaitidError(
                f"Line {count + lines.index(longest) + 1} of {name} is longer than the limit of "
                f"{size_text(MAX_LINE_CHARS)}: export one sample a line."
            )
        held = lines.pop() + text[cut:]
        count += len(lines)
        if lines:
            yield lines
    if last := _tidy(held + decoder.decode(b"", True)).rstrip("\n"):
        yield [last]


def decoded(chunks: Iterable[bytes], encoding: str) -> Iterator[str]:
    return map(_decoder(encoding).decode, chunks)


def _decoder(encoding: str) -> codecs.IncrementalDecoder:
    return codecs.getincrementaldecoder(encoding)(_WESTERN if encoding == "utf-8" else "replace")


def _tidy(text: str) -> str:
    for character in _INVISIBLE:
        if character in text:
            text = text.replace(character, "")
    if "\x1b" in text:  # a terminal's colours
        text = re.sub(r"\x1b\[[\d;]{0,20}[mK]", "", text)
    if "\r" in text:
        text = re.sub(r"\r\r\n|\r\n?", "\n", text) if "\r\r" in text else text.replace("\r\n", "\n")
    return text.replace("\r", "\n")
