"""The web application: its guards, its pages, and the routes for monitoring."""

from __future__ import annotations

import logging
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, REGISTRY, CollectorRegistry

from gaitid.server.core import Core
from gaitid.server.http import api
from gaitid.server.http.guards import Origins
from gaitid.server.http.sign_in import sign_in_page
from gaitid.server.http.uploads import FORM_ERRORS
from gaitid.server.metrics.own import ServerCollector
from gaitid.server.metrics.processes import MetricsPage
from gaitid.server.refusal import Refusal
from gaitid_models.errors import GaitidError

log = logging.getLogger(__name__)

OPEN_PATHS = ("/healthz", "/readyz", "/metrics", "/sign-in")
MAX_BODY_BYTES = 64 << 10
"""Of anything but an upload."""

_STATIC = Path(__file__).with_name("static")
_MEDIA = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
        "connect-src 'self'; form-action 'self'; base-uri 'none'; frame-ancestors 'none'; "
        "require-trusted-types-for 'script'"
    ),
    "X-Content-Type-Options": "nosniff",
    "X-Frame-Options": "DENY",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(core: Core) -> web.Application:
    site = _Site(core)
    app = web.Application(middlewares=[site.guard], client_max_size=MAX_BODY_BYTES)
    app.add_routes(
        [
            web.get("/healthz", site.healthz),
            web.get("/readyz", site.readyz),
            web.get("/metrics", site.metrics),
            web.get("/sign-in", site.sign_in),
            web.post("/sign-in", site.sign_in),
            web.post("/sign-out", site.sign_out),
            web.get("/", site.file),
            web.get("/static/pages.css", site.page_styles),
            web.get("/static/{name:.+}", site.file),
            *api.routes(core),
        ]
    )
    app.on_response_prepare.append(_add_headers)
    return app


class _Site:
    def __init__(self, core: Core) -> None:
        self._core = core
        self._origins = Origins(core.context.config.server)
        own = CollectorRegistry()
        own.register(ServerCollector(core))
        self._metrics = MetricsPage(core.context.data_dir, REGISTRY, own)
        self._files = {
            path.relative_to(_STATIC).as_posix(): path
            for path in _STATIC.rglob("*")
            if path.suffix in _MEDIA
        }

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self._origins.check_host(request)
            self._origins.check_site(request)
            if request.path not in OPEN_PATHS:
                await self._core.access.admit(request)
            return await handler(request)
        except Refusal as refusal:
            return _refuse(request, refusal)
        except GaitidError as error:
            return _refuse(request, Refusal(400, str(error)))
        except web.HTTPException as error:
            allow = {key: value for key, value in error.headers.items() if key == "Allow"}
            hint = f"{error.reason}; /api/v1/openapi.json describes what this server takes."
            return _refuse(request, Refusal(error.status, hint, allow))
        except ConnectionError:
            return _refuse(request, Refusal(400, "The request was cut off; send it again."))
        except Exception:
            log.exception("A request failed.")
            return _refuse(
                request, Refusal(500, "That failed in the server; its log has the cause.")
            )

    async def healthz(self, request: web.Request) -> web.Response:
        return web.Response(text="ok\n")

    async def readyz(self, request: web.Request) -> web.Response:
        problem = await self._core.problem()
        return web.Response(text=f"{problem or 'ok'}\n", status=503 if problem else 200)

    async def metrics(self, request: web.Request) -> web.Response:
        await self._core.problem()
        page = await self._metrics.render()
        return web.Response(body=page.encode(), headers={"Content-Type": CONTENT_TYPE_PLAIN_0_0_4})

    async def sign_in(self, request: web.Request) -> web.Response:
        try:
            fields = await request.post() if request.method == "POST" else request.query
        except FORM_ERRORS:
            raise Refusal(400, "The form cannot be read; send it again.") from None
        if "token" not in fields:
            return sign_in_page()
        # People paste the whole link as often as the token.
        self._core.access.check_token(request, str(fields["token"]).split("/sign-in?token=")[-1])
        response = web.Response(status=303, headers={"Location": "/"})
        await self._core.access.open_session(response, self._origins.is_https(request))
        return response

    async def sign_out(self, request: web.Request) -> web.Response:
        response = web.Response(status=303, headers={"Location": "/sign-in"})
        await self._core.access.close_session(request, response)
        self._core.hub.close()
        return response

    async def page_styles(self, request: web.Request) -> web.Response:
        """The stylesheets that lie beside the pages, as one."""
        sheets = (path.read_bytes() for path in sorted(_STATIC.glob("pages/*.css")))
        return web.Response(body=b"\n".join(sheets), content_type="text/css", charset="utf-8")

    async def file(self, request: web.Request) -> web.FileResponse:
        path = self._files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        media = f"{_MEDIA[path.suffix]}; charset=utf-8"
        return web.FileResponse(
            path, headers={"Content-Type": media, "Cache-Control": "private, no-cache"}
        )


def _refuse(request: web.Request, refusal: Refusal) -> web.Response:
    if refusal.status in (401, 429) and request.path in ("/", "/sign-in"):
        response = sign_in_page(refusal.status, str(refusal) if request.path != "/" else "")
    else:
        response = web.json_response({"error": str(refusal)}, status=refusal.status)
    if refusal.status == 401:
        response.headers["WWW-Authenticate"] = 'Bearer realm="gaitid"'
    response.headers.update(refusal.headers)
    return response


async def _add_headers(request: web.Request, response: web.StreamResponse) -> None:
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    response.headers["Server"] = "gaitid"
