"""The walking in one recording."""

from __future__ import annotations

import dataclasses
import itertools
from dataclasses import dataclass
from typing import Any

from gaitid.recordings.opening import RecordedStream
from gaitid_models.mobility.day import SAME_WALK_S
from gaitid_models.mobility.gait import overall
from gaitid_models.mobility.meter import measure


@dataclass(frozen=True)
class RecordingMobility:
    """How much and how somebody walked in a recording. What was not measured is None.

    Attributes:
        source: The recording's path as it was given.
        sensor: The sensor's id, which tells the streams of a capture apart.
        bouts: How many stretches of walking without a pause it holds.
        steps: Steps of either foot.
        walking_s: The time spent walking, in seconds.
        cadence_spm: Steps a minute of that time.
        stride_time_cv: How much stride times vary within bouts of ten strides or more; 0.03 is 3%.
        speed_mps: Metres a second, from a floor or from markers that travel.
        stride_length_m: Metres from one footfall to the same foot's next, likewise.
    """

    source: str | None
    sensor: str
    bouts: int
    steps: int
    walking_s: float
    cadence_spm: float | None
    stride_time_cv: float | None
    speed_mps: float | None
    stride_length_m: float | None

    def to_dict(self) -> dict[str, Any]:
        """The figures as plain values, ready for JSON."""
        return dataclasses.asdict(self)


def mobility_of(stream: RecordedStream) -> RecordingMobility:
    info = stream.info
    bouts = measure(info, stream.recording.pieces())
    pieces = sum(abs(b.start - a.end) <= SAME_WALK_S for a, b in itertools.pairwise(bouts))
    gait = overall(bout.gait for bout in bouts)
    return RecordingMobility(info.source, info.sensor, len(bouts) - pieces, *gait)
