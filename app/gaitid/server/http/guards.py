"""What every request passes: the Host check and the cross-site check."""

from __future__ import annotations

import ipaddress
import socket
from urllib.parse import urlsplit

from aiohttp import web

from gaitid.config.home import ServerSettings
from gaitid.server.refusal import Refusal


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

    def check_site(self, request: web.Request, embeddable: bool) -> None:
        """Let another site link to a page, and nothing more, unless the page is `embeddable`.

        A frame's request does not say who asks, so the browser checks that, by `frame-ancestors`.
        """
        headers = request.headers
        site, origin = headers.get("Sec-Fetch-Site"), headers.get("Origin", "").lower()
        own = (f"http://{request.host.lower()}", f"https://{request.host.lower()}", self._public)
        if site in (None, "same-origin", "none") and (not origin or origin in own):
            return
        targets = ("document", "iframe") if embeddable else ("document",)
        linked = request.method == "GET" and headers.get("Sec-Fetch-Dest") in targets
        if not linked or request.path.startswith("/api/"):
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
