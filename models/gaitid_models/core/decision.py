"""The decision event. Its JSON Schema, the API's and the checks on reading all come from here."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from gaitid_models.core.kinds import Kind

SCHEMA = 1

IDENTIFIED = "identified"
UNKNOWN = "unknown"
UNCERTAIN = "uncertain"
OUTCOMES = (IDENTIFIED, UNKNOWN, UNCERTAIN)

WALKING, STAIRS, RUNNING = "walking", "stairs", "running"

BY_WALK, BY_SESSION, BY_OWNER, INCOMPLETE = "walk", "wearing", "owner", "incomplete"


def about(description: str, *choices: object, **limits: Any) -> Meta:
    """A field's description, and the only values that it may have, for its JSON Schema."""
    listed = {"enum": list(choices)} if choices else None
    return Meta(description=description, extra_json_schema=listed, **limits)


@dataclass(slots=True, kw_only=True)
class Decision:
    """Who is walking. Later versions may add fields; ignore those that you do not know."""

    schema: Annotated[int, about("The version of this event.", SCHEMA)] = SCHEMA
    id: Annotated[str, about("The same on a redelivery. Act on each id once.")]
    walk_id: Annotated[str, about("Shared by all decisions on one walk.")]
    home: str
    sensor: str
    kind: Annotated[str, about("The kind of sensor.", *map(str, Kind))]
    source: Annotated[str | None, about("A recording's path as it was given.")]
    replay: bool
    start: Annotated[float, about("Seconds of the samples' own time: Unix time for a live sensor.")]
    end: float
    strides: Annotated[int, about("Gait cycles, or footsteps on a floor.", ge=1)]
    outcome: Annotated[str, about("`unknown` says that nobody enrolled walks so.", *OUTCOMES)]
    person: Annotated[str | None, about("The name when identified.")]
    candidate: Annotated[str | None, about("The best match, whatever the outcome.")]
    score: Annotated[float | None, about("The candidate's calibrated score; higher is surer.")]
    final: Annotated[bool, about("True once per walk.")]
    method: str
    gallery_version: Annotated[int | None, about("Null when no server knows the home.")]
    candidate_id: Annotated[str | None, about("The candidate's id, which survives a rename.")] = (
        None
    )
    placement: str | None = None
    direction: Annotated[
        str | None, about("Along a floor's x axis.", "forward", "backward", None)
    ] = None
    owner: Annotated[str | None, about("The sensor's owner, if it has one.")] = None
    is_owner: Annotated[bool | None, about("Null without an owner or enough evidence.")] = None
    confidence: Annotated[
        float | None, about("The probability that the candidate is the walker, if it is known.")
    ] = None
    activity: Annotated[
        str | None, about("`walking`, `stairs` or `running`; null where the sensor cannot tell.")
    ] = None
    basis: Annotated[
        str | None,
        about(
            "What the outcome rests on: this `walk` alone, the earlier walks of this `wearing` "
            "too, or those and the sensor having an `owner`. `incomplete` is `uncertain` only "
            "because the sensor does not know every resident. `sensors`, from `identify "
            "--together` alone, adds other sensors' walks."
        ),
    ] = None
    steps: Annotated[int | None, about("The steps in these strides, of either foot.")] = None
    cadence_spm: Annotated[float | None, about("Steps a minute. Null for a single footstep.")] = (
        None
    )
    stride_time_cv: Annotated[
        float | None, about("How much stride times vary: 0.03 is 3%. Null under ten strides.")
    ] = None
    speed_mps: Annotated[
        float | None, about("Null unless positions are measured: a floor, or markers that travel.")
    ] = None
    stride_length_m: Annotated[float | None, about("Two steps. Null as `speed_mps` is.")] = None
    session: Annotated[
        str | None,
        about("Shared by the final decisions of one wear session: one wearer, until a put-down."),
    ] = None

    def to_dict(self) -> dict[str, Any]:
        """The event as plain values, ready for JSON."""
        return {name: getattr(self, name) for name in _FIELDS}

    @classmethod
    def from_dict(cls, event: Mapping[str, Any]) -> Decision:
        """Read an event without checking it, ignoring fields that a later version added."""
        return cls(**{name: event[name] for name in _FIELDS if name in event})


_FIELDS = tuple(field.name for field in fields(Decision))


def read_decision(data: bytes) -> Decision:
    """Read a record of the topic. Raises ValueError on anything but a decision of this schema."""
    try:
        decision = msgspec.json.decode(data, type=Decision)
    except (msgspec.MsgspecError, RecursionError) as error:
        raise ValueError(f"not a decision: {error}") from error
    known = decision.outcome in OUTCOMES and decision.kind in tuple(Kind)
    if not known or decision.schema != SCHEMA:
        raise ValueError("not a decision")
    return decision
