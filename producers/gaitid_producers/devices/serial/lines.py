"""Lines of text as sketches print them, taken apart into labels and numbers."""

from __future__ import annotations

import re
from typing import NamedTuple

MAX_LINE_BYTES = 1024

_END = re.compile(rb"[\r\n]+")
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f\ufffd]")
_DECIMAL_COMMA = re.compile(r"-?\d+(,\d+)?( *[;\t] *-?\d+(,\d+)?){2,}[;\s]*")
_TOKEN = re.compile(
    r"""(?P<number>[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)(?P<glued>\.)?
      | (?P<word>m/s(?:ec)?(?:\^?2|²) | [a-z_]{2}\w* | [a-z]\d{1,2}(?="?\s*[:=]) | [a-z])""",
    re.VERBOSE,
)


class Line(NamedTuple):
    """`shape` is the words before each number, and then those after the last."""

    shape: tuple[str, ...]
    numbers: tuple[float, ...]


class LineSplitter:
    """Drops the first line, which may have begun before the port was opened, and overlong ones."""

    def __init__(self) -> None:
        self._rest: bytes | None = None

    def feed(self, data: bytes) -> list[str]:
        *lines, rest = _END.split((self._rest or b"") + data)
        if self._rest is None:
            if not lines:
                return []
            del lines[0]
        self._rest = rest if len(rest) <= MAX_LINE_BYTES else None
        return [line.decode(errors="replace") for line in lines if 0 < len(line) <= MAX_LINE_BYTES]


def parse_line(text: str) -> Line | None:
    """None for a garbled line."""
    if _UNPRINTABLE.search(text):
        return None
    if "," in text and _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    shape, numbers = [], []
    words: list[str] = []
    for number, glued, word in _TOKEN.findall(text.lower()):
        if word:
            words.append(word)
            continue
        value = float(number)
        if glued or abs(value) > 1e20:
            return None
        shape.append(" ".join(words))
        numbers.append(value)
        words = []
    return Line((*shape, " ".join(words)), tuple(numbers))
