"""What a column's heading says: its quantity, axis and unit."""

from __future__ import annotations

import re
import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from gaitid_producers.units import Unit, find_unit


class Quantity(Enum):
    ACCELERATION = "acceleration"
    LINEAR = "acceleration without gravity"
    GRAVITY = "gravity alone"
    OTHER = "a gyroscope or another sensor"
    UNNAMED = "unnamed"


ACCELERATIONS = (Quantity.ACCELERATION, Quantity.LINEAR)


class Heading(NamedTuple):
    """`name` is the heading in lower-case words, less its unit."""

    text: str
    name: str
    unit: Unit | None = None
    tick_s: float | None = None
    other_unit: bool = False

    @property
    def key(self) -> str:
        return self.name.replace(" ", "")


class Triple(NamedTuple):
    """The columns of x, y and z. `stem` is what their names share."""

    columns: tuple[int, ...]
    stem: str = ""
    quantity: Quantity = Quantity.UNNAMED
    unit: Unit | None = None


_TICKS_S = [
    (re.compile(r"s|secs?|seconds?|sek(?:unden?)?|с|сек|秒"), 1.0),
    (re.compile(r"ms|msecs?|millis?|milli ?sec(?:ond)?s?|мс|毫秒"), 1e-3),
    (re.compile(r"[uμ]s|[uμ]secs?|micros?|micro ?sec(?:ond)?s?"), 1e-6),
    (re.compile(r"ns|nsecs?|nanos?|nano ?sec(?:ond)?s?"), 1e-9),
    (re.compile(r"mins?|minutes?"), 60.0),
    (re.compile(r"hours?|hrs?"), 3600.0),
]
_OTHER_UNIT = re.compile(
    r"(?:m?deg(?:rees?)?|rad(?:ians?)?|°|o|º|\ufffd)(?: ?(?:/|p|per|_) ?s(?:ec)?\W*2?| s-1)"
    r"|m?dps|rpm|deg(?:rees?)?|rad(?:ians?)?|°|[uμnm]t|tesla|m?gauss|[cm]?m|[cm]?m/s|hpa"
)
_BRACKETS = re.compile(r"[(\[{<（［]([^(\[{<（［]*?)[)\]}>）］]")
_ACCELERATION = re.compile(
    r"acc(?!ur|um|ount|ess)|acel|aksel|beschl|versnell|przysp|zrychl|kiihty|ivme|gyorsul"
    r"|ускор|прискор|επιταχ|加速|가속|g ?force|g ?sensor|\badxl"
)
_SHORT_ACCELERATION = {"a", "ac", "acl", "gf", "xl"}
_LINEAR = re.compile(
    r"lin(?:ea| ?acc|\b)|user|free|body ?acc|dynamic|линей|线性|線形"
    r"|\b(?:without|no|ohne|sans|sin|ex\w+) ?g(?:rav\w*)?\b|gravity removed"
)
_WITH_GRAVITY = re.compile(r"total|(?:with|incl\w*|mit) ?g")
_GRAVITY = re.compile(r"grav|schwerkraft|重力")
_NOT_A_READING = re.compile(
    r"angul|angle|jerk|covar|bias|offset|drift|\bstd|veloc|\bdelta|\btime(?!.*acc)"
    r"|torque|moment\b|(?<!\bg )(?<!\bg)force"
)
_OTHER_SENSOR = re.compile(
    r"g[yi]ro|\bgyr|magnet|\bmagn?\b|compass|rotation|orientation|attitude|euler|quat|angul"
    r"|barom|drehrate|гироск|陀螺|角速|磁|ジャイロ|자이로"
)
_SHORT_OTHER = re.compile(r"g|gy|w|m|b|h|q|r|v|p|as|.*\b(?:mag|rot|pos|vel|ang|omega|gps)\w*.*")
_PROCESSED = re.compile(
    r"uncal|raw|filt|smooth|earth|glo?b|world|high ?g|\badc|\bhi\b|\bwr\b|wide ?range"
)
_TIME = re.compile(
    r"time|stamp|epoc|elapsed|clock|tick|uptime|date|\butc\b|\bunix|\bts?\b|zeit|temps\b|tiempo"
    r"|tempo\b|tijd|czas|\bcas\b|\btid\b|aika|zaman|время|час|时间|時間|時刻|시간"
)
_COUNTER = re.compile(r"count|sample|index|frame|packet|seq|^[ni]$|\b(?:no|nr|idx|row)\b|unnamed")


def fold(text: str) -> str:
    """Lower-case words without accents or punctuation; `gyroX` has two."""
    if not text.isascii():
        parts = unicodedata.normalize("NFKD", text)
        text = unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", parts))
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+", spaced.casefold()))


@lru_cache(maxsize=1024)
def parse_heading(text: str) -> Heading:
    """A unit stands in brackets or at the end, as in `AccX (g)`, `time_s` and `a_x / m s-2`."""
    text = text.strip()[:200]
    places = [(m[1], text[: m.start()] + " " + text[m.end() :]) for m in _BRACKETS.finditer(text)]
    places += [(text[m.end() :], text[: m.start()]) for m in re.finditer(r"[ _/,.:-]+", text)][-5:]
    places += [(text[m.end() :], text[: m.end()]) for m in re.finditer(r"[a-z](?=[A-Z]\w)", text)]
    for spelled, rest in places:
        name = re.sub(r" in$", "", fold(rest))
        plain = unicodedata.normalize("NFKC", spelled).casefold().strip()
        if re.search(r"\b(?:with|without|no|mit|ohne|high)$", name):
            continue
        if unit := find_unit(spelled):
            return Heading(text, name, unit=unit)
        if _OTHER_UNIT.fullmatch(plain):
            return Heading(text, name, other_unit=True)
        if tick_s := find_tick_s(plain):
            return Heading(text, name, tick_s=tick_s)
    name = fold(text)
    return Heading(text, name, tick_s=next(filter(None, map(_long_tick_s, name.split())), None))


def bracketed(unit: str) -> str:
    """In square brackets, and without the round ones inside `m/(s^2)`."""
    return f"[{re.sub(r'[][()]', '', unit)}]"


def is_unit(cell: str) -> bool:
    heading = parse_heading(f"_ {bracketed(cell)}")
    return not heading.name and heading[2:] != (None, None, False)


def find_tick_s(word: str) -> float | None:
    """The seconds in a unit of time."""
    return next((tick_s for pattern, tick_s in _TICKS_S if pattern.fullmatch(word)), None)


def _long_tick_s(word: str) -> float | None:
    return find_tick_s(word) if word != "min" else None


def quantity_of(text: str) -> Quantity:
    """What a stem, a sheet's name, a title or a sensor-type cell speaks of."""
    name = fold(text)
    if _ACCELERATION.search(name):
        if _LINEAR.search(name):
            return Quantity.LINEAR
        gravity = _GRAVITY.search(name) and not _WITH_GRAVITY.search(name)
        return Quantity.GRAVITY if gravity else Quantity.ACCELERATION
    if _GRAVITY.search(name):
        return Quantity.GRAVITY
    return Quantity.OTHER if _OTHER_SENSOR.search(name) else Quantity.UNNAMED


def names_other_sensor(text: str) -> bool:
    return _OTHER_SENSOR.search(fold(text)) is not None


def names_time(heading: Heading) -> bool:
    return heading.tick_s is not None or _TIME.search(heading.name) is not None


def names_counter(heading: Heading) -> bool:
    return _COUNTER.search(heading.name) is not None and not names_time(heading)


def is_processed(text: str) -> bool:
    """Whether a name marks a second-best copy of a signal: raw, filtered, of a wide range."""
    return _PROCESSED.search(fold(text)) is not None


def describe(headings: Sequence[Heading], columns: tuple[int, ...], stem: str) -> Triple:
    """What three columns hold, going by their shared name and their units."""
    chosen = [headings[column] for column in columns]
    unit = next((heading.unit for heading in chosen if heading.unit), None)
    quantity, letters = quantity_of(stem), re.sub(r"\d+|\baxis\b", "", stem).strip()
    if any(heading.other_unit for heading in chosen) or _NOT_A_READING.search(stem):
        quantity = Quantity.OTHER
    elif quantity is Quantity.UNNAMED:
        words = letters.split()
        if letters.replace(" ", "") == "la" or _LINEAR.match(letters):
            quantity = Quantity.LINEAR
        elif unit or _SHORT_ACCELERATION & {letters.replace(" ", ""), *words[-1:]}:
            quantity = Quantity.ACCELERATION
        elif _SHORT_OTHER.fullmatch(letters):
            quantity = Quantity.OTHER
    return Triple(columns, stem, quantity, unit)


def find_triples(headings: Sequence[Heading]) -> list[Triple]:
    """Columns whose names differ only in an x, y and z; failing that, in a digit."""
    triples = differing(headings, "xyz")
    if not triples:
        triples = differing([h._replace(name=re.sub(r"\d", "", h.name)) for h in headings], "xyz")
    used = {column for triple in triples for column in triple.columns}
    for digits in ("012", "123"):
        for triple in differing(headings, digits):
            named = triple.quantity is not Quantity.UNNAMED or triple.stem == "axis"
            if named and used.isdisjoint(triple.columns):
                triples.append(triple)
                used.update(triple.columns)
    # Axes with names of their own, such as vertical, forward and sideways.
    rest = tuple(
        column
        for column, heading in enumerate(headings)
        if column not in used
        and (heading.unit or quantity_of(heading.name) is Quantity.ACCELERATION)
        and not re.search(r"abs|total|mag|norm|result|time|\bvm\b|[xyz]\b", heading.name)
    )
    if len(rest) == 3:
        triples.append(describe(headings, rest, "acceleration"))
    if any(triple.stem == "g f" for triple in triples):
        # Beside a g-force, a plain "a" is what is left without gravity.
        triples = [t._replace(quantity=Quantity.LINEAR) if t.stem == "a" else t for t in triples]
    return sorted(triples, key=lambda triple: min(triple.columns))


def differing(headings: Sequence[Heading], axes: str) -> list[Triple]:
    """The sets of columns whose names differ only in one character, which is each of `axes`."""
    groups: dict[tuple[str, str], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    stems: dict[tuple[str, str], str] = {}
    for column, heading in enumerate(headings):
        for match in re.finditer(f"[{axes}]", heading.name):
            before, after = heading.name[: match.start()], heading.name[match.end() :]
            key = (before.replace(" ", ""), after.replace(" ", ""))
            groups[key][match[0]].append(column)
            stems.setdefault(key, " ".join(f"{before} {after}".split()))
    return [
        describe(headings, columns, stems[key])
        for key, found in groups.items()
        for columns in zip(*(found[axis] for axis in axes), strict=False)
    ]
