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

    async def admit(self, request: web.Request, embed_origin: str | None) -> None:
        if digests := self._offered(request, embed_origin):
            is_open = await self._db(lambda store: any(map(store.sessions.is_open, digests)))
            if is_open:
                return
        scheme, _, token = request.headers.get("Authorization", "").partition(" ")
        if scheme.lower() != "bearer":
            raise Refusal(401, "Sign in, or send the token as `Authorization: Bearer TOKEN`.")
        self.check_token(request, token)

    async def open_session(self, response: web.StreamResponse, secure: bool, path: str) -> None:
        cookie = await self._open()
        response.set_cookie(
            self.cookie,
            cookie,
            max_age=SESSION_S,
            httponly=True,
            samesite="Lax",
            secure=secure,
            path=path,
        )

    async def open_framed_session(self, embed_origin: str) -> str:
        """A secret for `Authorization: Session`, which holds only while that origin may embed.

        Browsers give a frame on another site no cookie over plain HTTP.
        """
        return await self._open(embed_origin)

    async def close_session(self, request: web.Request, embed_origin: str | None) -> None:
        digests = self._offered(request, embed_origin)
        await self._db(lambda store: list(map(store.sessions.close, digests)))

    async def _open(self, embed_origin: str | None = None) -> str:
        secret = secrets.token_urlsafe(32)
        digest = self._digest(secret, embed_origin)
        await self._db(lambda store: store.sessions.open(digest, time.time() + SESSION_S))
        return secret

    def _offered(self, request: web.Request, embed_origin: str | None) -> list[str]:
        """The digests of the sessions that a request claims."""
        cookie = request.cookies.get(self.cookie)
        scheme, _, secret = request.headers.get("Authorization", "").partition(" ")
        digests = [self._digest(cookie)] if cookie else []
        if embed_origin and scheme.lower() == "session":
            digests.append(self._digest(secret, embed_origin))
        return digests

    def _digest(self, secret: str, embed_origin: str | None = None) -> str:
        key = self._token + (embed_origin or "").encode()
        return hmac.new(key, secret.encode(errors="replace"), hashlib.sha256).hexdigest()
