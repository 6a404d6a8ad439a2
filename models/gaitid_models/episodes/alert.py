"""The alert event. Its JSON Schema and the API's both come from here."""

from __future__ import annotations

from typing import Annotated

from msgspec import Struct

from gaitid_models.core.decision import about
from gaitid_models.core.kinds import Kind

SCHEMA = 1

STRANGER = "stranger"


class Alert(Struct, kw_only=True, frozen=True):
    """A stranger is walking. It fires once an episode. Ignore fields that you do not know."""

    schema: Annotated[int, about("The version of this event.", SCHEMA)] = SCHEMA
    id: Annotated[str, about("One for each episode.")]
    home: str
    reason: Annotated[str, about("`stranger`. Ignore an alert whose reason you do not know.")]
    episode_id: Annotated[str, about("The episode, as /api/v1/episodes/{id} takes it.")]
    walk_id: Annotated[str, about("The walk that raised the alert, as in its decisions.")]
    sensor: str
    kind: Annotated[str, about("The kind of sensor.", *map(str, Kind))]
    room: Annotated[str | None, about("Where the walk led: a room, or outside.")]
    direction: Annotated[str | None, about("Along a floor's x axis.", "forward", "backward", None)]
    owner: Annotated[str | None, about("The name of the sensor's owner, if it has one.")]
    replay: bool
    began_at: Annotated[float, about("Unix time of the episode's start.")]
    seen_at: Annotated[float, about("Unix time of the end of the walk that raised the alert.")]
    raised_at: Annotated[float, about("Unix time.")]
    walks: Annotated[int, about("The episode's walks so far.", ge=1)]
    strides: Annotated[int, about("Their gait cycles, or footsteps on a floor.", ge=1)]
