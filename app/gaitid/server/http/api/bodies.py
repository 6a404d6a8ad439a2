"""The bodies that several parts of the API share. Later versions may add properties."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated

from msgspec import UNSET, Meta, Struct, UnsetType

from gaitid.server.views import decision_json
from gaitid.store.history import HistoryRow
from gaitid.store.sightings import JointOutcome
from gaitid_models.core.decision import Decision, about
from gaitid_models.core.kinds import Kind

KindName = Annotated[str, about("The kind of sensor.", *map(str, Kind))]


class ErrorBody(Struct):
    error: Annotated[str, about("The cause and the remedy.")]


class RecordingForm(Struct, kw_only=True):
    """An upload of recordings."""

    file: list[Annotated[str, Meta(extra_json_schema={"format": "binary"})]]
    sensor: Annotated[str, about("The sensor whose settings apply.")] | UnsetType = UNSET
    placement: Annotated[str, about("Where the sensor was worn.")] | UnsetType = UNSET
    columns: Annotated[str, about("[T,]X,Y,Z, if the file does not say.")] | UnsetType = UNSET
    unit: Annotated[str, about("Such as g or m/s2, if the file does not say.")] | UnsetType = UNSET
    rate: Annotated[float, about("Samples a second, if the file does not say.")] | UnsetType = UNSET


class CorrectionBody(Struct):
    person_id: str
    name: str
    was: bool


@dataclass(slots=True, kw_only=True)
class RecordedDecision(Decision):
    """A decision as history holds it, with what has been said of it since."""

    seen_at: Annotated[float, about("Unix time of the walk's end, or of its replay.")]
    room: Annotated[str | None, about("Where the walk led: a room, or outside.")]
    walker: Annotated[str | None, about("Who it was, after corrections.")]
    walker_id: str | None
    corrections: list[CorrectionBody]
    dismissed: bool
    has_strides: Annotated[bool, about("Whether the walk can still be drawn and corrected.")]
    sighting: Annotated[JointOutcome | None, about("Null unless other sensors saw the walk too.")]
    episode_id: Annotated[str | None, about("Null until the walk has ended.")]
    probably: Annotated[bool, about("`walker` was named only because the sensor is theirs.")]

    @classmethod
    def of(cls, row: HistoryRow) -> RecordedDecision:
        return cls(**decision_json(row))
