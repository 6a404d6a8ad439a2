"""Who may use the server: the token, and the sessions that it opens."""

from __future__ import annotations

import hashlib
import hmac
import math
import secrets
import time

from aiohttp import web

from gaitid.server.refusal import Refusal
from gaitid.server.threads import StoreThread

MAX_FAILURES = 10
FAILURE_WINDOW_S = 60.0
MAX_CLIENTS = 10_000
SESSION_S = 30 * 86400


class AccessControl:
    """Checks tokens and keeps sessions. A new token ends every session."""

    def __init__(self, token: str, db: StoreThread, store_id: str) -> None:
        self._token = token.encode()
        self._db = db
        self._failures: dict[str, list[float]] = {}
        self.refused = 0
        # Browsers share cookies between the ports of a host, so each server needs its own name.
        self.cookie = f"gaitid_{store_id[:8]}"

    def check_token(self, request: web.Request, token: str) -> None:
        """Past the limit even the right token is refused, or guessing could go on."""
        client, now = request.remote or "", time.monotonic()
        recent = [at for at in self._failures.get(client, ()) if now - at < FAILURE_WINDOW_S]
        if len(recent) >= MAX_FAILURES:
            wait_s = math.ceil(recent[0] + FAILURE_WINDOW_S - now)
            message = f"Too many failed sign-ins; try again in {wait_s} s."
            raise Refusal(429, message, {"Retry-After": str(wait_s)})
        if not hmac.compare_digest(token.strip().encode(errors="replace"), self._token):
            self.refused += 1
            self._failures.pop(client, None)
            self._failures[client] = [*recent, now]
            if len(self._failures) > MAX_CLIENTS:
                del self._failures[next(iter(self._failures))]
            raise Refusal(401, "That token is not right; use the link that gaitid printed.")

    async def admit(self, request: web.Request) -> None:
        if cookie := request.cookies.get(self.cookie):
            digest = self._digest(cookie)
            if await self._db(lambda store: store.sessions.is_open(digest)):
                return
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(401, "Sign in, or send the token as `Authorization: Bearer TOKEN`.")
        self.check_token(request, token)

    async def open_session(self, response: web.StreamResponse, secure: bool) -> None:
        cookie = secrets.token_urlsafe(32)
        digest = self._digest(cookie)
        await self._db(lambda store: store.sessions.open(digest, time.time() + SESSION_S))
        response.set_cookie(
            self.cookie, cookie, max_age=SESSION_S, httponly=True, samesite="Lax", secure=secure
        )

    async def close_session(self, request: web.Request, response: web.StreamResponse) -> None:
        digest = self._digest(request.cookies.get(self.cookie, ""))
        await self._db(lambda store: store.sessions.close(digest))
        response.del_cookie(self.cookie)

    def _digest(self, cookie: str) -> str:
        return hmac.new(self._token, cookie.encode(errors="replace"), hashlib.sha256).hexdigest()
