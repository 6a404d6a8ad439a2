"""The events of the bouts topic. Their JSON Schema and the checks on reading come from here."""

from __future__ import annotations

from typing import Annotated

import msgspec

from gaitid_models.core.decision import about
from gaitid_models.core.kinds import Kind
from gaitid_models.mobility.gait import Gait

SCHEMA = 1

COVERAGE_S = 900
"""Coverage goes by quarters of an hour, since every time zone's day begins on one."""

_Figure = Annotated[float, msgspec.Meta(ge=0, le=1e6)]


class _SensorEvent(msgspec.Struct, kw_only=True, tag_field="type"):
    schema: Annotated[int, about("The version of this event.", SCHEMA)] = SCHEMA
    id: Annotated[str, about("The same on a redelivery. Count each id once.")]
    home: str
    sensor: str
    kind: Annotated[str, about("The kind of sensor.", *map(str, Kind))]
    replay: bool
    start: Annotated[float, about("Seconds of the samples' own time: Unix time for a live sensor.")]
    end: float


class Bout(_SensorEvent, kw_only=True, tag="bout"):
    """Walking without a pause, by whomever. Long walking comes as bouts that follow at once."""

    steps: Annotated[int, about("Steps of either foot.", ge=1, le=10_000)]
    walking_s: _Figure
    cadence_spm: Annotated[_Figure | None, about("Steps a minute.")]
    stride_time_cv: Annotated[_Figure | None, about("0.03 is 3%. Null under ten steady strides.")]
    speed_mps: Annotated[_Figure | None, about("Null unless positions are measured.")]
    stride_length_m: Annotated[_Figure | None, about("Null unless positions are measured.")]

    @property
    def gait(self) -> Gait:
        return Gait._make(getattr(self, field) for field in Gait._fields)


class Coverage(_SensorEvent, kw_only=True, tag="coverage"):
    """A sensor had data in this quarter of an hour, which tells rest from a gap."""


_DECODER = msgspec.json.Decoder(Bout | Coverage)


def read_bout(data: bytes) -> Bout | Coverage:
    """Read a record of the topic. Raises ValueError on anything but an event of this schema."""
    try:
        event: Bout | Coverage = _DECODER.decode(data)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"not a bout: {error}") from error
    if event.schema != SCHEMA or event.kind not in tuple(Kind) or event.end < event.start:
        raise ValueError("not a bout")
    return event
