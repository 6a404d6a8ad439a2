"""The present: status, presence, sensors and the event stream."""

from __future__ import annotations

import asyncio
import contextlib
import time
from typing import Annotated, Literal

import msgspec
from aiohttp import web
from msgspec import Struct

from gaitid import __version__
from gaitid.server.http.api.bodies import KindName
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.presence.wearables import Carrier
from gaitid.server.refusal import Refusal
from gaitid.server.sensors.health import STATUSES
from gaitid.server.sensors.signals import signal_json
from gaitid.server.views import Json, PresenceEvent
from gaitid.store.history import HistoryFilter
from gaitid_models.core.decision import about
from gaitid_models.presence.belief import HOME
from gaitid_models.presence.cues import ByHand

KEEPALIVE_S = 15.0
MAX_STREAMS = 100

endpoints = Endpoints()


class RetentionBody(Struct):
    samples_hours: float
    review_days: float
    history_days: float


class ServerStatus(Struct, kw_only=True):
    version: str
    home: str
    homes: list[str]
    notice: str | None
    problem: Annotated[str | None, about("Why /readyz would answer 503.")]
    parts: dict[str, str | None]
    to_review: Annotated[int, about("Walks without a name.")]
    episodes_to_review: int
    upload_mb: float
    replays_count: Annotated[bool, about("Whether replays move people and trigger events.")]
    retention: RetentionBody


class PresenceList(Struct):
    presence: list[PresenceEvent]


class StateByHand(Struct, forbid_unknown_fields=True):
    state: Literal["home", "away"]


class SensorHealth(Struct, kw_only=True):
    id: str
    home: str
    kind: KindName
    configured: bool
    room: str | None
    forward_to: str | None
    backward_to: str | None
    placement: str | None
    status: Annotated[str, about("`waiting` until there has been time to hear it.", *STATUSES)]
    last_seen: Annotated[float | None, about("Unix time.")]
    rate_hz: float | None
    frames_per_s: float | None
    problems: list[str]
    worn: bool
    carrier: Annotated[Carrier | None, about("Null unless a configured wearable is in use.")]
    warning: Annotated[str | None, about("Why it can name nobody, while other sensors can.")]


class SensorList(Struct):
    sensors: list[SensorHealth]


class NoSignal(Struct, tag="none"):
    pass


class SignalLine(Struct):
    name: str
    values: list[float | None]


class LinesSignal(Struct, tag="lines"):
    unit: str
    window_s: float
    time_s: Annotated[list[float], about("Counted back from the newest sample.")]
    lines: list[SignalLine]


class CellsSignal(Struct, tag="floor"):
    grid: list[int]
    pitch_m: float
    window_s: float
    cells: Annotated[list[list[float]], about("x, y, and the seconds since it was pressed.")]


@endpoints("GET", "/status")
async def get_status(call: Call) -> ServerStatus:
    """Whether everything works, and the settings that a client needs."""
    core, config = call.core, call.core.context.config
    problem = await core.problem()
    waiting = HistoryFilter(call.home, to_review=True)
    return ServerStatus(
        version=__version__,
        home=call.home,
        homes=list(core.household.homes),
        notice=config.server.notice,
        problem=problem,
        parts=core.problems,
        to_review=await core.db(lambda store: store.history.count(waiting)),
        episodes_to_review=len(await core.db(lambda store: store.episodes.unnamed(call.home))),
        upload_mb=config.server.upload_mb,
        replays_count=config.presence.replays,
        retention=msgspec.convert(config.retention, RetentionBody, from_attributes=True),
    )


@endpoints("GET", "/presence")
async def list_presence(call: Call) -> PresenceList:
    """Each resident's state and room, when they were last seen, and any doubt."""
    await call.core.household.reload([call.home])
    return PresenceList(list(map(PresenceEvent.of, call.core.household.homes[call.home].values())))


@endpoints("PUT", "/presence/{id}")
async def set_presence(call: Call, body: StateByHand) -> PresenceEvent:
    """Say that a resident, given by id or name, is home or away. Later walks move them as ever."""
    person = await call.core.db(lambda store: call.person(store, call.id))
    if person.guest:
        raise Refusal(409, "A guest has no presence; make them a resident first.")
    household = call.core.household
    await household.note([(call.home, ByHand(time.time(), person.id, body.state == HOME))])
    return PresenceEvent.of(household.homes[call.home][person.id])


@endpoints("GET", "/sensors", returns=SensorList)
async def list_sensors(call: Call) -> Json:
    """The sensors that are configured or were heard lately, with their health."""
    return {"sensors": call.core.sensors.describe(call.home)}


@endpoints("GET", "/sensors/{id}/signal", returns=NoSignal | LinesSignal | CellsSignal)
async def get_signal(call: Call) -> Json:
    """A sensor's last six seconds, thinned out for drawing."""
    if all(sensor["id"] != call.id for sensor in call.core.sensors.describe(call.home)):
        raise Refusal(404, "There is no such sensor; /sensors lists them.")
    return signal_json(call.core.sensors.recent_frames(call.home, call.id))


@endpoints("GET", "/events", returns="text/event-stream")
async def stream_events(call: Call) -> web.StreamResponse:
    """Live changes, as server-sent events.

    `decision` holds a Decision, `alert` an Alert, `presence` a PresenceEvent and `sensors` a
    SensorList. `people`, `history` and `mobility` say that those have changed. Nothing is sent
    again after a reconnect.
    """
    if len(call.core.hub) >= MAX_STREAMS:
        raise Refusal(503, f"{MAX_STREAMS} event streams are open already; close some.")
    headers = {"Content-Type": "text/event-stream", "X-Accel-Buffering": "no"}
    response = web.StreamResponse(headers=headers)
    with call.core.hub.listen(call.home) as listener, contextlib.suppress(ConnectionError):
        await response.prepare(call.request)
        message: bytes | None = b"retry: 2000\n\n"
        while message is not None:
            await response.write(message)
            try:
                message = await asyncio.wait_for(listener.get(), KEEPALIVE_S)
            except TimeoutError:
                message = b":\n\n"
    return response
