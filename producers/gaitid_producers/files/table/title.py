"""What the lines above a table state about it."""

from __future__ import annotations

import re

from gaitid_producers.columns.headings import find_tick_s, names_other_sensor
from gaitid_producers.units import Unit, find_unit

_NUMBER = r"(\d{1,6}(?:[.,]\d+)?)"
_GAP = r"(?: ?[(\[]\w*[)\]])?[\s:=,;\"']{1,8}"
_RATE_NAME = r"(?:sampl\w*|data|update|output|measurement|abtast)[ _-]?(?:rate|freq\w*)"
_NAMED_RATE = re.compile(
    rf"(?:{_RATE_NAME}|\b(?:fs|odr|rate)|^\W*freq\w*)(?:_hz)?{_GAP}{_NUMBER}"
    r"(?![\d.]* ?ms) ?(k(?=hz))?"
)
_HERTZ = re.compile(rf"(?<![\d.]){_NUMBER} ?(k?)hz")
_PERIOD = re.compile(rf"sampl\w*[ _-]?(?:period|interval|time){_GAP}{_NUMBER} ?([a-zμ]+)")
_PERIOD_KEY = re.compile(rf"\b(?:period|interval)_([a-z]+){_GAP}{_NUMBER}")
_NOT_THE_RATE = re.compile(r"filter|cut.?off|pass\b|bandwidth|[lh]pf|baud|heart|range|\bto\b")


def stated_rate_hz(title: str) -> float | None:
    """The sample rate, if the title gives just one."""
    lines = [line for line in title.lower().split("\n") if not names_other_sensor(line)]
    for pattern in (_NAMED_RATE, _HERTZ):
        rates = {
            float(match[1].replace(",", ".")) * (1000 if match[2] else 1)
            for line in lines
            for match in pattern.finditer(line)
            if not _NOT_THE_RATE.search(line[max(0, match.start() - 24) : match.start()])
        } - {0.0}
        if rates:
            return rates.pop() if len(rates) == 1 else None
    if match := _PERIOD.search(title.lower()):
        number, unit = match.groups()
    elif match := _PERIOD_KEY.search(title.lower()):
        unit, number = match.groups()
    else:
        return None
    period_s = float(number.replace(",", ".")) * (find_tick_s(unit) or 0)
    return 1 / period_s if period_s else None


def stated_unit(title: str) -> Unit | None:
    """The unit of acceleration, if the title gives just one."""
    spellings = re.findall(r"(?:\bunits?|\bin)[\s:=,;\"(\[]+([^\s,;\")\]]+)", title, re.IGNORECASE)
    units = {unit for spelled in spellings if (unit := find_unit(spelled.rstrip(".")))}
    return units.pop() if len(units) == 1 else None


def says_month_first(title: str) -> bool:
    return re.search(r"\bmm?[/-]dd?[/-]yy", title, re.IGNORECASE) is not None
