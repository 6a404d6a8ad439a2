"""Dates and times of day, in any common spelling, as seconds."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from datetime import date

import numpy as np

from gaitid_models.core.samples import Array

DAY_S = 86_400.0

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec"
_DATE = (
    r"\d{1,4}[-/.年]\d{1,2}[-/.月]\d{1,4}日?|\d{8}"
    r"|(?:[a-z]{3,9},? )?(?:\d\d?\.?[- /][a-z]{3,9}\.?[- /]\d{2,4}|[a-z]{3,9}\.? \d\d?,? \d{4})"
    r"|\d{4}[- /][a-z]{3}[- /]\d\d?"
)
_DATE_ONLY = re.compile(_DATE, re.IGNORECASE)
_STAMP = re.compile(
    rf"(?:(?P<date>{_DATE})(?:[t_@:-]|,? +)(?P<h>\d\d?)[:._-]?(?P<m>\d\d?)[:._-]?"
    r"|(?:(?P<bare_h>\d{1,3}):)?(?P<bare_m>\d\d?):)"
    r"(?P<s>\d\d?)(?:(?P<mark>[.,:_ -])(?P<part>\d{1,9}))?"
    r" ?(?:(?P<half>[ap])\.?m\.?)? ?(?:z|[a-z]{3,4})?"
    r"(?: ?(?P<sign>[+-])(?P<zone_h>\d\d?):?(?P<zone_m>\d\d)?)?(?: ?\[[\w/]+\])?",
    re.IGNORECASE,
)
_TO_THE_MINUTE = re.compile(rf"(?:{_DATE})[t ]+\d\d?:\d\d", re.IGNORECASE)
_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?Z?")


def is_stamp(cell: str) -> bool:
    return len(cell) < 64 and _STAMP.fullmatch(cell.strip()) is not None


def is_date(cell: str) -> bool:
    return len(cell) < 40 and _DATE_ONLY.fullmatch(cell.strip()) is not None


class Stamps:
    """Reads one column's stamps in file order, as Unix time; without a zone they count as UTC.

    A date such as 01/02/2024 is read day first unless `month_first`, and a change of date in
    whichever order makes it smallest. With `counted`, the digits after the seconds count
    milliseconds, so that `:5` is 5 ms and not half a second.
    """

    def __init__(self, month_first: bool = False, counted: bool = False) -> None:
        self._month_first, self._counted = month_first, counted
        self._date_text, self._date_s = "", math.nan
        self._readings_s: list[float] = []
        self.unsure_date = ""

    def read(self, cells: Sequence[str]) -> Array:
        """NaN where a cell is no stamp."""
        if cells and not self._counted and all(map(_ISO.fullmatch, cells)):
            try:
                stamps = np.array([cell.rstrip("Z") for cell in cells], "datetime64[us]")
                return stamps.astype(np.int64) / 1e6
            except ValueError:
                pass
        return np.fromiter(map(self._seconds, cells), np.float64, len(cells))

    def _seconds(self, cell: str) -> float:
        cell = cell.strip()[:64].removeprefix("0 days ")
        match = _STAMP.fullmatch(cell + ":00" if _TO_THE_MINUTE.fullmatch(cell) else cell)
        if match is None:
            return math.nan
        day, h, m, bare_h, bare_m, s, _, part, half, sign, zone_h, zone_m = match.groups()
        hours = int(h or bare_h or 0)
        if half:
            hours = hours % 12 + 12 * (half in "pP")
        whole = 3600 * hours + 60 * int(m or bare_m) + int(s)
        if sign:
            whole -= int(sign + "1") * (3600 * int(zone_h) + 60 * int(zone_m or 0))
        fraction = int(part) / (1000 if self._counted else 10 ** len(part)) if part else 0.0
        return (self._midnight_s(day) if day else 0.0) + whole + fraction

    def _midnight_s(self, text: str) -> float:
        if text != self._date_text:
            readings_s = _readings(text, self._month_first)
            possible_s = [value for value in readings_s if not math.isnan(value)]
            if not possible_s:
                return math.nan
            if not self._date_text and len(set(possible_s)) > 1:
                self.unsure_date = text
            steps_s = [new - old for new, old in zip(readings_s, self._readings_s, strict=False)]
            steps_s = [step_s for step_s in steps_s if not math.isnan(step_s)]
            self._date_s = self._date_s + min(steps_s, key=abs) if steps_s else possible_s[0]
            self._date_text, self._readings_s = text, readings_s
        return self._date_s


def _readings(text: str, month_first: bool) -> list[float]:
    """The midnights that a date may mean, the likeliest first; NaN for an impossible order."""
    parts = re.findall(r"\d+", text)
    months = [word[:3] for word in re.findall(r"[a-z]{3,}", text.lower())]
    if months:
        if months[-1] not in _MONTHS.split():
            return []
        day, year = sorted(parts, key=len)
        orders = [(year, str(_MONTHS.split().index(months[-1]) + 1), day)]
    elif len(parts) == 1:
        orders = [(text[:4], text[4:6], text[6:])]
    elif len(parts[0]) > 2:
        orders = [(parts[0], parts[1], parts[2])]
    else:
        orders = [(parts[2], parts[1], parts[0]), (parts[2], parts[0], parts[1])]
        orders = orders[:1] if "." in text else orders[::-1] if month_first else orders
    found = []
    for year, month, day in orders:
        try:
            when = date(int(year) + 2000 * (len(year) <= 2), int(month), int(day))
            found.append((when - date(1970, 1, 1)).days * DAY_S)
        except ValueError:
            found.append(math.nan)
    return found
