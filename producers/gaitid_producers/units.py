"""The one table of acceleration units and raw-count presets, for files and serial devices."""

from __future__ import annotations

import re
import unicodedata
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Array


class Unit(NamedTuple):
    """A reading is `(value - zero) * scale_mps2` in m/s²."""

    name: str
    scale_mps2: float
    zero: float = 0.0

    def to_mps2(self, values: Array) -> Array:
        return (values - self.zero) * self.scale_mps2


MPS2 = Unit("m/s²", 1.0)
G = Unit("g", STANDARD_GRAVITY_MPS2)
MILLI_G = Unit("mg", STANDARD_GRAVITY_MPS2 / 1000)

PRESETS = {
    # Full resolution, or 10 bits at ±2 g: 256 counts per g.
    "adxl345": Unit("adxl345", STANDARD_GRAVITY_MPS2 / 256),
    # Ratiometric, so a tenth of the supply per g about half the supply, on a 10-bit converter
    # whose reference is that supply.
    "adxl330": Unit("adxl330", STANDARD_GRAVITY_MPS2 / 102.4, 512.0),
}

_PER_S2 = r"(?:(?:/|p|per)s(?:ec)?(?:2|s|/s(?:ec)?|q|\?|\ufffd)|s-?2|ss)"
_SPELLINGS = [
    (re.compile(r"(?:m|meters?|metres?)" + _PER_S2 + "|м/с2"), MPS2),
    (re.compile(r"g|gs|g's|gn|g-?force"), G),
    (re.compile(r"mg|milli-?g"), MILLI_G),
    (re.compile(r"[uμ]g"), Unit("µg", STANDARD_GRAVITY_MPS2 / 1e6)),
    (re.compile("cm" + _PER_S2 + "|gal"), Unit("cm/s²", 0.01)),
    (re.compile("mm" + _PER_S2), Unit("mm/s²", 0.001)),
    (re.compile("ft" + _PER_S2), Unit("ft/s²", 0.3048)),
]
_NUMBER = r"(\d+\.?\d*(?:e[+-]?\d+)?|\.\d+)"
_CUSTOM = re.compile(
    rf"(?:1/)?{_NUMBER}(?:counts?|lsb)?([^@]*?)(?:/lsb|/count)?(?:@(-?\d+\.?\d*))?"
)

UNIT_HELP = (
    "g, mg, m/s2, adxl345, adxl330, counts per g such as 16384/g (102.4/g@512 when 512 counts "
    "are 0 g), or the size of a count such as 3.9mg"
)


def find_unit(text: str) -> Unit | None:
    """The physical unit that `text` spells, such as `m/s^2`, `m·s⁻²` or `G`."""
    plain = _plain(text)
    return next((unit for pattern, unit in _SPELLINGS if pattern.fullmatch(plain)), None)


def parse_unit(text: str) -> Unit:
    """A unit as the user gives it: see `UNIT_HELP`."""
    plain = _plain(text)
    if unit := PRESETS.get(plain) or find_unit(text):
        return unit
    if (match := _CUSTOM.fullmatch(plain)) and 1e-12 < float(match[1]) < 1e12:
        number, zero = float(match[1]), float(match[3] or 0)
        # A bare number is counts per g; below 1 it could be g or m/s² per count.
        rest = match[2] or ("/g" if number >= 1 else "")
        if base := find_unit(rest.removeprefix("/")):
            per = rest.startswith("/") or plain.startswith("1/")
            return Unit(text.strip(), base.scale_mps2 * (1 / number if per else number), zero)
    raise GaitidError(f"The unit {text!r} is not known: use {UNIT_HELP}.")


def _plain(text: str) -> str:
    folded = unicodedata.normalize("NFKC", text.replace("Â", "")).casefold().replace("−", "-")
    return re.sub(r"[\s^*·⋅(){}_]|(?<=m)\.", "", folded)
