"""The sighting event. Its JSON Schema and the checks on reading come from here."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Annotated, Any

import msgspec

from gaitid_models.core.decision import OUTCOMES, about
from gaitid_models.core.kinds import Kind

SCHEMA = 1

BY_SENSORS = "sensors"
"""The `basis` of an outcome that another sensor's walk has a part in."""


@dataclass(slots=True, kw_only=True)
class SightedWalk:
    """One sensor's walk, with its own outcome."""

    walk_id: str
    sensor: str
    kind: Annotated[str, about("The kind of sensor.", *map(str, Kind))]
    placement: str | None
    direction: Annotated[str | None, about("Along a floor's x axis.", "forward", "backward", None)]
    start: Annotated[float, about("Seconds on this sensor's clock.")]
    end: float
    strides: Annotated[int, about("Gait cycles, or footsteps on a floor.", ge=1)]
    outcome: Annotated[str, about("What this sensor said by itself.", *OUTCOMES)]
    candidate_id: str | None
    final: Annotated[bool, about("False for another sensor's walk that still goes on.")] = True
    together: Annotated[
        float, about("The probability that this was the same walk as the first.", ge=0, le=1)
    ] = 1.0
    established: Annotated[
        str | None,
        about("The id of the walker, if evidence other than this walk's own match makes sure."),
    ] = None


@dataclass(slots=True, kw_only=True)
class Sighting:
    """Who made one walk, by all the sensors that saw it. Ignore fields that you do not know."""

    schema: Annotated[int, about("The version of this event.", SCHEMA)] = SCHEMA
    id: Annotated[str, about("The same on a redelivery. Act on each id once.")]
    walk_id: Annotated[str, about("The walk that this is about, as in its decisions.")]
    revision: Annotated[int, about("From 0. Of one walk's sightings the highest stands.", ge=0)]
    home: str
    replay: bool
    walks: Annotated[
        list[SightedWalk],
        about("That walk first, then those of other sensors that were the same.", min_length=1),
    ]
    outcome: Annotated[str, about("`unknown` says that nobody enrolled walks so.", *OUTCOMES)]
    person: Annotated[str | None, about("The name when identified.")]
    candidate: Annotated[str | None, about("The likeliest resident, whatever the outcome.")]
    candidate_id: Annotated[str | None, about("The candidate's id, which survives a rename.")]
    confidence: Annotated[
        float | None, about("The probability that the candidate is the walker, if it is known.")
    ]
    basis: Annotated[
        str | None, about("`sensors` when walks were joined, else as in the walk's decision.")
    ]
    probabilities: Annotated[
        dict[str, float],
        about("By resident's id, that they are the walker. The rest is for anybody not listed."),
    ]

    @property
    def walk(self) -> SightedWalk:
        """The walk that this is about."""
        return self.walks[0]

    def to_dict(self) -> dict[str, Any]:
        """The event as plain values, ready for JSON."""
        plain: dict[str, Any] = msgspec.to_builtins(self)
        return plain


def read_sighting(data: bytes) -> Sighting:
    """Read a record of the topic. Raises ValueError on anything but a sighting of this schema."""
    try:
        sighting = msgspec.json.decode(data, type=Sighting)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"not a sighting: {error}") from error
    known = all(walk.outcome in OUTCOMES and walk.kind in tuple(Kind) for walk in sighting.walks)
    whole = sighting.outcome in OUTCOMES and sighting.walk.walk_id == sighting.walk_id
    if not known or not whole or sighting.schema != SCHEMA:
        raise ValueError("not a sighting")
    return sighting
