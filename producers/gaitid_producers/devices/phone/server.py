"""The HTTP endpoint that phones push to."""

from __future__ import annotations

import asyncio
import hmac
import logging
import math
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from typing import NamedTuple

from aiohttp import web
from aiohttp.http import HttpProcessingError

from gaitid_models.core.errors import GaitidError
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.phone.device import Phone
from gaitid_producers.devices.phone.messages import MAX_REQUEST_BYTES, BadMessage, parse_message
from gaitid_producers.metrics import PHONE_REQUESTS

SHOWN_TO_USER = 499
"""The status whose body the app displays."""

_TICK_S = 0.2
_BODY_S = 30.0
_WRONG_TOKEN = "The token is wrong; use the URL from Settings, or `gaitid produce phone --url`."
_OUTCOMES = {200: "ok", 401: "unauthorised", 413: "oversized", SHOWN_TO_USER: "in_use"}

log = logging.getLogger(__name__)

# aiohttp logs a traceback for each request that is not sound HTTP, and may quote its token.
_http_log = log.getChild("http")
_http_log.addFilter(
    lambda record: (
        not (
            record.exc_info
            and isinstance(record.exc_info[1], HttpProcessingError | web.RequestPayloadError)
        )
    )
)


class PushEndpoint(NamedTuple):
    """`token` is asked for on each request, so a new one takes effect at once."""

    token: Callable[[], str | None]
    phone: Phone
    deliver: Callable[[Reading], None]


class PhoneServer:
    """Takes `POST /push/TOKEN`, or `POST /push` with the token in the Authorization header."""

    def __init__(self, endpoints: Sequence[PushEndpoint]) -> None:
        self._endpoints = list(endpoints)
        self._warned_at = -math.inf

    def add(self, endpoint: PushEndpoint) -> None:
        self._endpoints.append(endpoint)

    def remove(self, endpoint: PushEndpoint) -> None:
        """Deliver what it still holds, and take no more of its pushes. Stopping does so too."""
        if endpoint in self._endpoints:
            self._endpoints.remove(endpoint)
            endpoint.deliver(endpoint.phone.reading(time.time(), final=True))

    async def serve(
        self,
        host: str,
        port: int,
        stop: threading.Event,
        listening: Callable[[int], None],
        tls: ssl.SSLContext | None = None,
    ) -> None:
        """Run until `stop` is set. `listening` is told the port."""
        app = web.Application(client_max_size=MAX_REQUEST_BYTES)
        app.router.add_route("*", "/{path:.*}", self._handle)
        # An access log would hold the tokens.
        runner = web.AppRunner(app, access_log=None, logger=_http_log, shutdown_timeout=1.0)
        await runner.setup()
        try:
            try:
                await web.TCPSite(runner, host, port, ssl_context=tls).start()
            except OSError as error:
                cause = (error.strerror or str(error)).rpartition(": ")[2]
                raise GaitidError(
                    f"Phones cannot be served on {host}:{port} ({cause}); stop what uses "
                    "that port, or set another under [phones]."
                ) from None
            listening(runner.addresses[0][1])
            while not stop.is_set():
                for endpoint in self._endpoints:
                    endpoint.deliver(endpoint.phone.reading(time.time()))
                await asyncio.sleep(_TICK_S)
        finally:
            await runner.cleanup()
        for endpoint in list(self._endpoints):
            self.remove(endpoint)

    async def _handle(self, request: web.Request) -> web.Response:
        status, text = await self._answer(request)
        PHONE_REQUESTS.labels(_OUTCOMES.get(status, "malformed")).inc()
        if status != 200 and time.monotonic() - self._warned_at > 60:
            self._warned_at = time.monotonic()
            log.warning("A request from %s was refused: %s", request.remote, text)
        return web.Response(status=status, text=text + "\n")

    async def _answer(self, request: web.Request) -> tuple[int, str]:
        endpoint = self._endpoint_for(request)
        if endpoint is None:
            return 401, _WRONG_TOKEN
        if request.method in ("GET", "HEAD"):
            return 200, "gaitid can be reached. Copy this address into Sensor Logger's Push URL."
        if request.method != "POST":
            return 400, "Only POST is taken; push with Sensor Logger."
        too_large = f"A push may hold {MAX_REQUEST_BYTES >> 20} MB; shorten the batch period."
        if (request.content_length or 0) > MAX_REQUEST_BYTES:
            return 413, too_large
        try:
            async with asyncio.timeout(_BODY_S):
                message = parse_message(await request.read())
        except web.HTTPRequestEntityTooLarge:
            return 413, too_large
        except BadMessage as error:
            return 400, str(error)
        except (OSError, web.RequestPayloadError):
            return 400, "The body did not arrive whole; check the connection."
        # Its settings may have changed while the body came.
        if endpoint not in self._endpoints and not (endpoint := self._endpoint_for(request)):
            return 401, _WRONG_TOKEN
        try:
            endpoint.phone.push(message, time.time(), request.headers.get("User-Agent", ""))
        except GaitidError as error:
            return SHOWN_TO_USER, str(error)
        endpoint.deliver(endpoint.phone.reading(time.time()))
        return 200, "ok"

    def _endpoint_for(self, request: web.Request) -> PushEndpoint | None:
        offered = [
            text.strip().encode(errors="replace")
            for text in (
                request.path.rstrip("/").rpartition("/")[2],
                request.headers.get("Authorization", "").rpartition(" ")[2],
            )
        ]
        for endpoint in self._endpoints:
            token = endpoint.token()
            if token and any(hmac.compare_digest(token.encode(), text) for text in offered):
                return endpoint
        return None
