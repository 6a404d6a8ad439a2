"""The present: status, presence, sensors and the event stream."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses

from aiohttp import web

from gaitid import __version__
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.http.guards import Refusal
from gaitid.server.sensors.signals import signal_json
from gaitid.server.views import Json, presence_json
from gaitid.store.history import HistoryFilter

KEEPALIVE_S = 15.0
MAX_STREAMS = 100

endpoints = Endpoints()


@endpoints("GET", "/status", "Status")
async def get_status(call: Call) -> Json:
    """Whether everything works, and the settings that a client needs."""
    core, config = call.core, call.core.context.config
    problem = await core.problem()
    waiting = HistoryFilter(call.home, to_review=True)
    retention = dataclasses.asdict(config.retention)
    return {
        "version": __version__,
        "home": call.home,
        "homes": core.household.homes,
        "notice": config.server.notice,
        "problem": problem,
        "parts": core.problems,
        "to_review": await core.db(lambda store: store.history.count(waiting)),
        "upload_mb": config.server.upload_mb,
        "replays_count": config.presence.replays,
        "retention": {k: retention[k] for k in ("samples_hours", "review_days", "history_days")},
    }


@endpoints("GET", "/presence", "PresenceList")
async def list_presence(call: Call) -> Json:
    """Each person's state and room, and when they were last seen."""
    await call.core.household.refresh()
    residents = call.core.household.residents.values()
    return {"presence": [presence_json(one) for one in residents if one.home == call.home]}


@endpoints("GET", "/sensors", "SensorList")
async def list_sensors(call: Call) -> Json:
    """The sensors that are configured or were heard lately, with their health."""
    return {"sensors": call.core.sensors.describe(call.home)}


@endpoints("GET", "/sensors/{id}/signal", "Signal")
async def get_signal(call: Call) -> Json:
    """A sensor's last six seconds, thinned out for drawing."""
    if all(sensor["id"] != call.id for sensor in call.core.sensors.describe(call.home)):
        raise Refusal(404, "There is no such sensor; /sensors lists them.")
    return signal_json(call.core.sensors.recent_frames(call.home, call.id))


@endpoints("GET", "/events", "text/event-stream")
async def stream_events(call: Call) -> web.StreamResponse:
    """Live changes, as server-sent events.

    `decision` holds a Decision, `presence` a Presence and `sensors` a SensorList. `people` and
    `history` say that those lists have changed. Nothing is sent again after a reconnect.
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
