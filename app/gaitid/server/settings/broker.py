"""Changes to the MQTT broker's settings. Its password goes in, and never comes out."""

from __future__ import annotations

import contextlib
import dataclasses
import secrets
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from gaitid.config.home import MQTT_PASSWORD, MqttSettings
from gaitid.config.loader import build
from gaitid.config.private_files import write_private
from gaitid.config.values import PASSWORDS_FOLDER, secret_in_environment
from gaitid.context import Context
from gaitid.server.refusal import Refusal
from gaitid_producers.transport.broker import BrokerAddress


def has_password(saved: MqttSettings) -> bool:
    return bool(saved.password_file) or secret_in_environment(MQTT_PASSWORD)


def broker_to_try(saved: MqttSettings, given: Mapping[str, Any]) -> BrokerAddress:
    """The saved settings with `given` in their place."""
    _guard_password(saved, given)
    table = dataclasses.asdict(saved) | _keys(given, None)
    settings = build(
        MqttSettings, {key: one for key, one in table.items() if one is not None}, "mqtt"
    )
    if not (broker := settings.address()):
        raise Refusal(400, "There is no broker to try; give its host.")
    return (
        dataclasses.replace(broker, password=given["password"]) if "password" in given else broker
    )


@contextlib.contextmanager
def broker_changes(context: Context, given: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """The keys to set under [mqtt].

    Each password gets a new file, so that it changes in one step with the rest. Of the old file
    and the new, the one that the config does not name after the block is deleted.
    """
    saved, password = context.config.mqtt, given.get("password")
    if password and secret_in_environment(MQTT_PASSWORD):
        raise Refusal(409, f"The password comes from {MQTT_PASSWORD}; change it there.")
    if password and password != password.strip():
        raise Refusal(400, "A password cannot begin or end with a space.")
    if not secret_in_environment(MQTT_PASSWORD):
        _guard_password(saved, given)
    folder = context.data_dir / PASSWORDS_FOLDER
    new = write_private(folder / f"mqtt-{secrets.token_hex(4)}", password) if password else None
    keys, unused = _keys(given, new), new
    try:
        yield keys
        old = saved.password_file if "password_file" in keys else None
        unused = Path(old) if old else None
    finally:
        if unused and unused.parent == folder:
            unused.unlink(missing_ok=True)


def _keys(given: Mapping[str, Any], password_file: Path | None) -> dict[str, Any]:
    keys = {
        key: (one.strip() or None) if isinstance(one, str) else one
        for key, one in given.items()
        if key != "password"
    }
    if "password" in given or keys.get("host", True) is None:
        keys["password_file"] = str(password_file) if password_file else None
    if not keys.get("tls", True):
        keys["ca_file"] = None
    return keys


def _guard_password(saved: MqttSettings, given: Mapping[str, Any]) -> None:
    """Whoever names a broker of their own would otherwise be sent the saved password."""
    keys = _keys(given, None)
    moved = keys.get("host") and keys["host"] != saved.host and saved.host
    logs_in = keys.get("username", saved.username)
    if moved and logs_in and has_password(saved) and "password" not in given:
        raise Refusal(400, "The saved password is not sent to another host; give it again.")
