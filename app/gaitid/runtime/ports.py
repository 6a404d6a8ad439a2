"""Choosing the ports of the embedded services."""

from __future__ import annotations

import random
import socket
from collections.abc import Collection

from gaitid_models.core.errors import GaitidError

LOOPBACK = "127.0.0.1"
# Below the ports that systems give to outgoing connections, one of which could otherwise take a
# service's port while the service restarts.
_PORTS = range(20_000, 32_000)


def bind_error(port: int, host: str = LOOPBACK) -> str | None:
    """Why a server could not listen there, or None."""
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        socket.create_server((host, port), family=family).close()
    except OSError as error:
        return (error.strerror or str(error)).partition(" (while")[0].lower()
    return None


def free_port(
    preferred: int | None = None, avoid: Collection[int] = (), host: str = LOOPBACK
) -> int:
    candidates = random.SystemRandom().sample(_PORTS, 200)
    for port in [preferred, *candidates] if preferred else candidates:
        if port not in avoid and (error := bind_error(port, host)) is None:
            return port
    raise GaitidError(f"Nothing can listen on {host} ({error}); check that address.")
