"""Logging in to an MQTT broker, with plain words for what goes wrong."""

from __future__ import annotations

import contextlib
import os
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from gaitid_models.core.errors import GaitidError
from gaitid_streams.certificates import certificate_problem, client_context

if TYPE_CHECKING:
    from paho.mqtt.client import Client

ANSWER_S = 5.0
KEEPALIVE_S = 15


@dataclass(frozen=True)
class BrokerAddress:
    host: str
    port: int
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: bool = False
    ca_file: str | None = None

    def __str__(self) -> str:
        return f"{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}"


def new_client(broker: BrokerAddress, client_id: str) -> Client:
    """A client with the broker's login and TLS. It does not reconnect by itself."""
    from paho.mqtt.client import Client
    from paho.mqtt.enums import CallbackAPIVersion

    client = Client(CallbackAPIVersion.VERSION2, client_id, reconnect_on_failure=False)
    client.connect_timeout = 3.0
    if broker.username:
        client.username_pw_set(broker.username, broker.password)
    if broker.tls:
        try:
            ca_file = broker.ca_file and os.path.expanduser(broker.ca_file)
            client.tls_set_context(client_context(ca_file))
        except OSError as error:
            raise GaitidError(
                f"ca_file cannot be loaded ({error.strerror}); check it under [mqtt]."
            ) from None
    return client


@contextlib.contextmanager
def connected(broker: BrokerAddress) -> Iterator[Client]:
    """A client that the broker has accepted. The caller drives its `loop`."""
    answers: list[Any] = []
    client = new_client(broker, f"gaitid-{secrets.token_hex(8)}")
    client.on_connect = lambda client, data, flags, reason, more: answers.append(reason)
    try:
        client.connect(broker.host, broker.port, KEEPALIVE_S)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise GaitidError(
            certificate_problem(error, f"the MQTT broker at {broker}", "mqtt")
            or f"The MQTT broker at {broker} cannot be reached ({cause}); check that it runs, and "
            "its host, port and TLS."
        ) from None
    try:
        deadline = time.monotonic() + ANSWER_S
        while not answers and time.monotonic() < deadline and not _failed(client):
            pass
        if not answers:
            raise GaitidError(f"No MQTT broker answers at {broker}; check the port and TLS.")
        if answers[0].is_failure:
            raise GaitidError(
                f"The MQTT broker at {broker} refuses the login ({answers[0]}); check the username "
                "and the password."
            )
        yield client
    finally:
        client.disconnect()
        if link := client.socket():
            link.close()


def broker_problem(broker: BrokerAddress) -> str | None:
    """Log in and out again, and say why that fails."""
    try:
        with connected(broker):
            return None
    except GaitidError as error:
        return str(error)


def _failed(client: Client) -> bool:
    try:
        return bool(client.loop(0.1))
    except Exception:  # What speaks another protocol can trip the client's parser in any way.
        return True
