"""The HTTP API under /api/v1."""

from __future__ import annotations

from aiohttp import web

from gaitid.server.core import Core
from gaitid.server.http.api import (
    devices,
    enrolling,
    episodes,
    history,
    kinds,
    live,
    mending,
    mobility,
    openapi,
    people,
    review,
    sensors,
    settings,
)

ENDPOINTS = [
    endpoint
    for part in (
        live,
        kinds,
        people,
        enrolling,
        mending,
        mobility,
        history,
        review,
        episodes,
        settings,
        sensors,
        devices,
    )
    for endpoint in part.endpoints.all
]


def routes(core: Core) -> list[web.RouteDef]:
    async def description(request: web.Request) -> web.Response:
        public = core.context.config.server.public_url
        servers = {"servers": [{"url": public.rstrip("/")}]} if public else {}
        return web.json_response(openapi.describe(ENDPOINTS, core.access.cookie) | servers)

    return [
        web.get("/api/v1/openapi.json", description),
        *(endpoint.route(core) for endpoint in ENDPOINTS),
    ]
