"""A stand-in on loopback for Home Assistant's front end, ingress and Supervisor.

Its ingress does to a request what core's `components/hassio/ingress.py` and then the Supervisor's
`api/ingress.py` do, and its API answers in the Supervisor's shapes.
"""

import asyncio
import contextlib
import secrets
import threading

import aiohttp
from aiohttp import web
from multidict import CIMultiDict

from gaitid.runtime.ports import free_port

ADDRESS = "127.0.0.2"
"""Where its requests come from, which sets them apart from everything else on this machine."""

_FRAMING = ("Content-Length", "Content-Encoding", "Transfer-Encoding")
_BUFFERED_BYTES = 4_194_000


class Supervisor:
    """Serves an app that listens on `app_port`. `data` holds the API's answers by path."""

    def __init__(self, app_port, data=None):
        self.token, self.session = secrets.token_hex(), secrets.token_hex()
        self.port, self.data = free_port(), data or {}
        self.url = f"http://127.0.0.1:{self.port}"
        self.prefix = f"/api/hassio_ingress/{secrets.token_urlsafe()}"
        self._app_port = app_port

    @property
    def app_arguments(self):
        """What takes the place of the CMD in the app's Dockerfile."""
        own = ["--supervisor", f"127.0.0.1:{self.port}", "--ingress-from", ADDRESS]
        return [*own, "--host", "127.0.0.1", "--port", str(self._app_port)]

    def offer_broker(self, port, username, password):
        login = {"username": username, "password": password, "addon": "core_mosquitto"}
        address = {"host": "127.0.0.1", "port": port, "ssl": False, "protocol": "3.1.1"}
        self.data["/services/mqtt"] = address | login

    def __enter__(self):
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._loop.run_forever)
        self._thread.start()
        asyncio.run_coroutine_threadsafe(self._start(), self._loop).result()
        return self

    def __exit__(self, *_):
        asyncio.run_coroutine_threadsafe(self._stop(), self._loop).result()
        self._loop.call_soon_threadsafe(self._loop.stop)
        self._thread.join()
        self._loop.close()

    async def _start(self):
        self._client = aiohttp.ClientSession(
            connector=aiohttp.TCPConnector(local_addr=(ADDRESS, 0)),
            timeout=aiohttp.ClientTimeout(total=None),
            skip_auto_headers=["Content-Type"],
        )
        app = web.Application()
        app.router.add_get("/sidebar", self._panel)
        app.router.add_route("*", self.prefix + "/{path:.*}", self._ingress)
        app.router.add_get("/{path:.*}", self._api)
        self._runner = web.AppRunner(app, shutdown_timeout=0.1, handler_cancellation=True)
        await self._runner.setup()
        await web.TCPSite(self._runner, "127.0.0.1", self.port).start()

    async def _stop(self):
        await self._runner.cleanup()
        await self._client.close()

    async def _panel(self, request):
        frame = f'<iframe src="{self.prefix}/" style="width:100vw;height:98vh;border:0"></iframe>'
        page = f'<link rel="icon" href="data:,"><body style="margin:0">{frame}'
        response = web.Response(text=page, content_type="text/html")
        path = "/api/hassio_ingress/"
        response.set_cookie("ingress_session", self.session, path=path, samesite="Strict")
        return response

    async def _api(self, request):
        if request.headers.get("Authorization") != f"Bearer {self.token}":
            raise web.HTTPUnauthorized
        if request.path not in self.data:
            refusal = {"result": "error", "message": "Service not enabled"}
            return web.json_response(refusal, status=400)
        return web.json_response({"result": "ok", "data": self.data[request.path]})

    async def _ingress(self, request):
        if request.cookies.get("ingress_session") != self.session:
            raise web.HTTPUnauthorized
        headers = _without(request.headers, *_FRAMING)
        headers.setdefault("X-Forwarded-Host", request.host)
        headers.setdefault("X-Forwarded-Proto", request.scheme)
        headers["X-Forwarded-For"] = f"{request.remote}, 127.0.0.1"
        headers["X-Ingress-Path"] = self.prefix
        headers["X-Remote-User-Id"] = "0" * 32
        passed_on = self._client.request(
            request.method,
            f"http://127.0.0.1:{self._app_port}/{request.match_info['path']}",
            headers=headers,
            params=request.query,
            data=request.content if request.method == "POST" else await request.read(),
            allow_redirects=False,
        )
        try:
            async with passed_on as answer:
                return await _relay(request, answer)
        except aiohttp.ClientError:
            raise web.HTTPBadGateway from None


async def _relay(request, answer):
    """The media type loses its charset, and an answer of unknown length is streamed."""
    head = {"status": answer.status, "headers": _without(answer.headers, "Content-Type", *_FRAMING)}
    length = answer.content_length
    if answer.status in (204, 304) or (length is not None and length < _BUFFERED_BYTES):
        return web.Response(**head, body=await answer.read(), content_type=answer.content_type)
    response = web.StreamResponse(**head)
    response.content_type = answer.content_type
    with contextlib.suppress(aiohttp.ClientError, ConnectionError):
        await response.prepare(request)
        async for piece in answer.content.iter_any():
            await response.write(piece)
    return response


def _without(headers, *names):
    kept = CIMultiDict(headers)
    for name in names:
        kept.popall(name, None)
    return kept
