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
from gaitid_models.core.errors import GaitidError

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
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self' data:; "
    "connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "require-trusted-types-for 'script'; frame-ancestors "
)
_HEADERS = {
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Cache-Control": "no-store",
}


def make_app(core: Core) -> web.Application:
    site = _Site(core)
    app = web.Application(middlewares=[site.guard], client_max_size=MAX_BODY_BYTES)
    routes = [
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
    app.add_routes(routes)
    if prefix := site.origins.prefix:
        app.add_routes(web.route(r.method, prefix + r.path, r.handler, **r.kwargs) for r in routes)
        app.router.add_get(prefix, site.add_slash)
    app.on_response_prepare.append(site.add_headers)
    return app


class _Site:
    def __init__(self, core: Core) -> None:
        self._core = core
        self.origins = Origins(core.context.config.server)
        own = CollectorRegistry()
        own.register(ServerCollector(core))
        self._metrics = MetricsPage(core.context.data_dir, REGISTRY, own)
        self._files = {
            path.relative_to(_STATIC).as_posix(): path
            for path in _STATIC.rglob("*")
            if path.suffix in _MEDIA
        }

    @property
    def _embed_origin(self) -> str | None:
        return self._core.context.config.server.embed_origin

    def _embeddable(self, request: web.Request) -> bool:
        """A frame cannot sign in until it has the dashboard's files, which hold nothing private."""
        return bool(self._embed_origin) and request.match_info.handler in (
            self.file,
            self.page_styles,
        )

    def _needs_no_token(self, request: web.Request) -> bool:
        return (
            self.origins.own_path(request) in OPEN_PATHS
            or request.match_info.handler == self.add_slash
            or self.origins.through_ingress(request)
        )

    async def add_headers(self, request: web.Request, response: web.StreamResponse) -> None:
        if self.origins.through_ingress(request):  # The frame has Home Assistant's own origin.
            framing = {"Content-Security-Policy": f"{_POLICY}'self'"}
        elif self._embeddable(request):
            framing = {"Content-Security-Policy": f"{_POLICY}{self._embed_origin}"}
        else:
            framing = {"Content-Security-Policy": f"{_POLICY}'none'", "X-Frame-Options": "DENY"}
        for name, value in (_HEADERS | framing).items():
            response.headers.setdefault(name, value)
        response.headers["Server"] = "gaitid"

    @web.middleware
    async def guard(self, request: web.Request, handler: Handler) -> web.StreamResponse:
        try:
            self.origins.check_host(request)
            embeddable = self._embeddable(request)
            self.origins.check_site(request, embeddable)
            if not (embeddable or self._needs_no_token(request)):
                await self._core.access.admit(request, self._embed_origin)
            return await handler(request)
        except Refusal as refusal:
            return self._refuse(request, refusal)
        except GaitidError as error:
            return self._refuse(request, Refusal(400, str(error)))
        except web.HTTPException as error:
            allow = {key: value for key, value in error.headers.items() if key == "Allow"}
            hint = f"{error.reason}; /api/v1/openapi.json describes what this server takes."
            return self._refuse(request, Refusal(error.status, hint, allow))
        except ConnectionError:
            return self._refuse(request, Refusal(400, "The request was cut off; send it again."))
        except Exception:
            log.exception("A request failed.")
            return self._refuse(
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

    async def add_slash(self, request: web.Request) -> web.Response:
        """The pages' links are relative, so they work only below the prefix."""
        return _redirect(f"{self.origins.prefix}/")

    async def sign_in(self, request: web.Request) -> web.Response:
        if self.origins.through_ingress(request):
            return _redirect(self.origins.location(request, ""))
        try:
            fields = await request.post() if request.method == "POST" else request.query
        except FORM_ERRORS:
            raise Refusal(400, "The form cannot be read; send it again.") from None
        if "token" not in fields:
            return sign_in_page()
        # People paste the whole link as often as the token.
        self._core.access.check_token(request, str(fields["token"]).split("/sign-in?token=")[-1])
        if _wants_json(request) and (origin := self._embed_origin):
            return web.json_response(
                {"session": await self._core.access.open_framed_session(origin)}
            )
        response = _redirect(self.origins.location(request, ""))
        secure, path = self.origins.is_https(request), self.origins.cookie_path(request)
        await self._core.access.open_session(response, secure, path)
        return response

    async def sign_out(self, request: web.Request) -> web.Response:
        response = _redirect(self.origins.location(request, "sign-in"))
        await self._core.access.close_session(request, self._embed_origin)
        response.del_cookie(self._core.access.cookie, path=self.origins.cookie_path(request))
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

    def _refuse(self, request: web.Request, refusal: Refusal) -> web.Response:
        path = self.origins.own_path(request)
        if refusal.status in (401, 429) and path in ("/", "/sign-in") and not _wants_json(request):
            response = sign_in_page(refusal.status, str(refusal) if path != "/" else "")
        else:
            response = web.json_response({"error": str(refusal)}, status=refusal.status)
        if refusal.status == 401:
            response.headers["WWW-Authenticate"] = 'Bearer realm="gaitid"'
        response.headers.update(refusal.headers)
        return response


def _redirect(location: str) -> web.Response:
    return web.Response(status=303, headers={"Location": location})


def _wants_json(request: web.Request) -> bool:
    return request.headers.get("Accept") == "application/json"
