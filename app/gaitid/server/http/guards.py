"""What every request passes: the Host check, the cross-site check and the sign-in."""

from __future__ import annotations

import hashlib
import hmac
import ipaddress
import math
import secrets
import socket
import time
from urllib.parse import urlsplit

from aiohttp import web

from gaitid.config.home import ServerSettings
from gaitid.server.threads import StoreThread

MAX_FAILURES = 10
FAILURE_WINDOW_S = 60.0
MAX_CLIENTS = 10_000
SESSION_S = 30 * 86400


class Refusal(Exception):
    """An answer other than 200, with a sentence for the user."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers or {}


class Origins:
    """Which names the server answers to, and which pages may call it."""

    def __init__(self, settings: ServerSettings) -> None:
        self._public = (settings.public_url or "").rstrip("/").lower()
        self._exposed = settings.host != "localhost" and not _is_loopback(settings.host)
        names = ["localhost", settings.host, _hostname(urlsplit(self._public).netloc)]
        names += [_hostname(name) for name in settings.allowed_hosts]
        if self._exposed:
            machine = socket.gethostname()
            names += [machine, f"{machine}.local"]
        self._names = {name.lower() for name in names if name}

    def check_host(self, request: web.Request) -> None:
        """Stop DNS rebinding, which needs a public name: an address or a bare name is safe."""
        name = _hostname(request.host)
        private = name and ("." not in name or _address(name) is not None)
        if name not in self._names and not _is_loopback(name) and not (self._exposed and private):
            raise Refusal(
                403, "This server does not answer to that name; add it to [server] allowed_hosts."
            )

    def check_site(self, request: web.Request) -> None:
        """Let another site link to a page, and nothing more."""
        headers = request.headers
        site, origin = headers.get("Sec-Fetch-Site"), headers.get("Origin", "").lower()
        own = (f"http://{request.host.lower()}", f"https://{request.host.lower()}", self._public)
        if site in (None, "same-origin", "none") and (not origin or origin in own):
            return
        linked = request.method == "GET" and headers.get("Sec-Fetch-Dest") == "document"
        if not linked or request.path.startswith("/api/"):
            raise Refusal(403, "Requests from other sites are refused; use the dashboard itself.")

    def is_https(self, request: web.Request) -> bool:
        return self._public == f"https://{request.host.lower()}"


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


def _hostname(host: str) -> str:
    if any(mark in host for mark in "@/\\?#"):
        return ""
    try:
        return (urlsplit(f"//{host}").hostname or "").rstrip(".")
    except ValueError:
        return ""


def _address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _address(name)
    return address is not None and address.is_loopback
