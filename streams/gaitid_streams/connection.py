"""How to reach Kafka and Redis."""

from __future__ import annotations

import ssl
from dataclasses import dataclass, field
from typing import Any
from urllib.parse import urlsplit

from gaitid_models.core.errors import GaitidError
from gaitid_streams.certificates import OWN_CA_WAIVES, client_context

REDIS_PREFIX = "gaitid:{cache}:"
"""Starts every key. The braces are a hash tag, which keeps a cluster's keys on one node."""


@dataclass(frozen=True)
class KafkaAddress:
    """Bootstrap servers as `host:port,host:port`, with the credentials for them."""

    servers: str
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    sasl_mechanism: str | None = None
    username: str | None = None
    password: str | None = field(default=None, repr=False)

    def ssl_context(self) -> ssl.SSLContext | None:
        if not self.tls:
            return None
        try:
            context = client_context(self.ca_file)
            if self.cert_file:
                context.load_cert_chain(self.cert_file, self.key_file)
        except OSError as error:
            raise GaitidError(
                f"Kafka's TLS files cannot be loaded ({error}); check ca_file, cert_file and "
                "key_file under [kafka]."
            ) from error
        return context

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for aiokafka's producer, consumer and admin client."""
        transport = "SSL" if self.tls else "PLAINTEXT"
        options: dict[str, Any] = {
            "bootstrap_servers": self.servers,
            "security_protocol": f"SASL_{transport}" if self.sasl_mechanism else transport,
            "ssl_context": self.ssl_context(),
        }
        if self.sasl_mechanism:
            options["sasl_mechanism"] = self.sasl_mechanism
            options["sasl_plain_username"] = self.username
            options["sasl_plain_password"] = self.password
        return options


def kafka_failure(error: BaseException) -> str:
    """What went wrong, as words to follow "Kafka"."""
    from aiokafka import errors

    name = type(error).__name__
    silent = OSError | errors.KafkaTimeoutError | errors.KafkaUnavailableError
    if isinstance(error, silent) or getattr(error, "retriable", False):
        return f"does not answer ({name})"
    detail = " ".join(map(str, error.args))
    return f"fails with {name}" + (f" ({detail})" if detail else "")


@dataclass(frozen=True)
class RedisAddress:
    """The URL of a server, a cluster's node or a Sentinel, with the credentials for it."""

    url: str = field(repr=False)
    password: str | None = field(default=None, repr=False)
    ca_file: str | None = None

    def __str__(self) -> str:
        """The URL without any credentials, for logs."""
        parts = urlsplit(self.url)
        return f"{parts.scheme}://{parts.netloc.rpartition('@')[2]}{parts.path}"

    def client_options(self) -> dict[str, Any]:
        """Keyword arguments for redis-py's clients, beside those in the URL."""
        options: dict[str, Any] = {"socket_timeout": 5, "socket_connect_timeout": 3}
        if self.password:
            options["password"] = self.password
        if self.ca_file:
            options["ssl_ca_certs"] = self.ca_file
            options["ssl_exclude_verify_flags"] = [OWN_CA_WAIVES]
        return options
