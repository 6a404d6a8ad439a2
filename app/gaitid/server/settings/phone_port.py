"""Where phones push to, as the settings page chooses it."""

from __future__ import annotations

from gaitid.config import Config
from gaitid.config.editing import Changes
from gaitid.config.sensors import PhoneServerSettings
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.sensors import Production
from gaitid.runtime.ports import bind_error, free_port
from gaitid.server.refusal import Refusal


def lan_changes(config: Config, lan: bool) -> Changes:
    """A host of the user's own stays, if it already is what they ask for."""
    if lan != phones.is_loopback(config.phones.host):
        return {}
    return {("phones", "host"): phones.LAN if lan else None}


def port_changes(context: Context, config: Config) -> Changes:
    """Before the first phone: if the default port is taken, another, kept so that URLs last."""
    server = config.phones
    first = not any(sensor.pushes for sensor in config.sensors.values())
    if first and server.port == PhoneServerSettings.port and _why_unusable(context, server):
        return {("phones", "port"): free_port(host=server.host)}
    return {}


def require_usable(context: Context) -> None:
    """Of a port that is new, and so not held by our own producer."""
    server = context.config.phones
    if error := _why_unusable(context, server):
        raise Refusal(
            409, f"Port {server.port} of {server.host} cannot be used ({error}); choose another."
        )


def _why_unusable(context: Context, server: PhoneServerSettings) -> str | None:
    """Without `up`, the producer may be started by hand, and elsewhere."""
    return bind_error(server.port, server.host) if Production.read(context).supervised else None
