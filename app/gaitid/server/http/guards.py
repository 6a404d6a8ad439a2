"""How a request has come, and the two checks that it must pass: its Host, and its site."""

from __future__ import annotations

import ipaddress
import os
import socket
from urllib.parse import urlsplit

from aiohttp import web

from gaitid.config.home import ServerSettings
from gaitid.runtime.home_assistant_app import INGRESS_FROM
from gaitid.server.refusal import Refusal


class Origins:
    """Which names the server answers to, and which pages may call it.

    `prefix` is the path of `public_url`, such as "/gait", or empty. A proxy may strip it or not.
    """

    def __init__(self, settings: ServerSettings) -> None:
        public = urlsplit(settings.public_url or "")
        self.prefix = public.path.rstrip("/")
        self._public = f"{public.scheme}://{public.netloc}".lower() if public.netloc else ""
        self._supervisor = _address(os.environ.get(INGRESS_FROM, ""))
        self._exposed = settings.host != "localhost" and not _is_loopback(settings.host)
        names = ["localhost", settings.host, _hostname(public.netloc)]
        names += [_hostname(name) for name in settings.allowed_hosts]
        if self._exposed:
            machine = socket.gethostname()
            names += [machine, f"{machine}.local"]
        self._names = {name.lower() for name in names if name}

    def through_ingress(self, request: web.Request) -> bool:
        """Whether Home Assistant has passed the request on, for a user whom it has signed in.

        Anybody can send the header, so it counts only on a connection from the Supervisor itself.
        """
        from_supervisor = self._supervisor and _address(request.remote or "") == self._supervisor
        return bool(from_supervisor) and "X-Ingress-Path" in request.headers

    def own_path(self, request: web.Request) -> str:
        """The request's path without the prefix."""
        below = request.path.startswith(f"{self.prefix}/")
        return request.path.removeprefix(self.prefix) if below else request.path

    def location(self, request: web.Request, page: str) -> str:
        """Where to redirect to from a top-level page. Only the browser knows its own prefix."""
        return f"./{page}" if self.prefix or self.through_ingress(request) else f"/{page}"

    def cookie_path(self, request: web.Request) -> str:
        """Other sites behind the same proxy must not be sent the session."""
        return f"{self.prefix}/" if self._public.endswith(f"//{request.host.lower()}") else "/"

    def check_host(self, request: web.Request) -> None:
        """Stop DNS rebinding, which needs a public name: an address or a bare name is safe."""
        if self.through_ingress(request):  # The Host is Home Assistant's, under any of its names.
            return
        name = _hostname(request.host)
        private = name and ("." not in name or _address(name) is not None)
        if name not in self._names and not _is_loopback(name) and not (self._exposed and private):
            raise Refusal(
                403, "This server does not answer to that name; add it to [server] allowed_hosts."
            )

    def check_site(self, request: web.Request, embeddable: bool) -> None:
        """Let another site link to a page, and nothing more, unless the page is `embeddable`.

        A frame's request does not say who asks, so the browser checks that, by `frame-ancestors`.
        """
        headers = request.headers
        site, origin = headers.get("Sec-Fetch-Site"), headers.get("Origin", "").lower()
        hosts = [request.host]
        if self.through_ingress(request):
            hosts += headers.getall("X-Forwarded-Host", [])
        own = [f"{scheme}://{host.lower()}" for scheme in ("http", "https") for host in hosts]
        own.append(self._public)
        if site in (None, "same-origin", "none") and (not origin or origin in own):
            return
        targets = ("document", "iframe") if embeddable else ("document",)
        linked = request.method == "GET" and headers.get("Sec-Fetch-Dest") in targets
        if not linked or self.own_path(request).startswith("/api/"):
            raise Refusal(403, "Requests from other sites are refused; use the dashboard itself.")

    def is_https(self, request: web.Request) -> bool:
        return self._public == f"https://{request.host.lower()}"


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
