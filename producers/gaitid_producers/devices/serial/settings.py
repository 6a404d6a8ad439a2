"""The settings of a serial accelerometer: the table `[sensors.ID.serial]`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Literal

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.driver import about


@dataclass(frozen=True)
class SerialSettings:
    """Only `port` is needed; what is left out is worked out from the data."""

    port: Annotated[str, about("Port", "Where it is plugged in, such as /dev/ttyUSB0.")]
    baud: Annotated[
        int | None, about("Speed (baud)", "Such as 115200. Left empty, it is found by trying.")
    ] = None
    protocol: Annotated[
        Literal["auto", "text", "witmotion"],
        about("What it sends", "Lines of text, as an Arduino prints them, or WitMotion's data."),
    ] = "auto"
    unit: Annotated[
        str | None,
        about("Unit", "g, mg, m/s2, adxl345, adxl330, or how many counts make a g, as 16384/g."),
    ] = None
    columns: Annotated[
        tuple[int | str, ...],
        about(
            "Numbers to use",
            "Which numbers of a line are x, y and z, such as 2, 3, 4 or ax, ay, az. If the line "
            "has a time, name that first.",
        ),
    ] = ()
    rate_hz: Annotated[
        float | None, about("Readings a second", "Only for lines that carry no time.")
    ] = None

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
