"""The settings of a serial accelerometer: the table `[sensors.ID.serial]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

from gaitid_models.errors import GaitidError


@dataclass(frozen=True)
class SerialSettings:
    """Only `port` is needed; what is left out is worked out from the data.

    `columns` are x, y and z, after the counter if there is one, as labels or as numbers from 1.
    `rate_hz` is the board's rate, for lines that carry no time.
    """

    port: str
    baud: int | None = None
    protocol: Literal["auto", "text", "witmotion"] = "auto"
    unit: str | None = None
    columns: tuple[int | str, ...] = ()
    rate_hz: float | None = None

    def __post_init__(self) -> None:
        if not self.port.strip() or "\0" in self.port:
            raise GaitidError("port must name a serial port; `gaitid ports` lists them.")
        if self.baud is not None and not 300 <= self.baud <= 12_000_000:
            raise GaitidError(f"baud must be a speed such as 115200, not {self.baud}.")
        if self.rate_hz is not None and not 1 <= self.rate_hz <= 10_000:
            raise GaitidError(f"The rate must be from 1 to 10000 Hz, not {self.rate_hz:g}.")
        names = {str(column).lower() for column in self.columns}
        if len(names) != len(self.columns) or len(names) not in (0, 3, 4) or names & {"", "0"}:
            raise GaitidError(
                "columns must be three different labels or numbers from 1, for x, y and z, with "
                "the counter before them if there is one."
            )
        if self.protocol == "witmotion" and (self.unit or self.columns):
            raise GaitidError("WitMotion frames have a fixed unit and order; leave those out.")
        if self.unit is not None:
            from gaitid_producers.units import parse_unit

            parse_unit(self.unit)
