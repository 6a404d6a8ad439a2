"""Settings of Kafka, Redis and the workers."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Literal
from urllib.parse import urlsplit

from gaitid.config.values import read_secret
from gaitid_models.errors import GaitidError
from gaitid_streams.connection import KafkaAddress, RedisAddress
from gaitid_streams.worker.settings import WorkerOptions

_SCHEME = re.compile(r"^(kafka|plaintext)://", re.IGNORECASE)
_SERVER = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?")


def _check_range(settings: object, key: str, low: float, high: float) -> None:
    value = getattr(settings, key)
    if value is not None and not low <= value <= high:
        raise GaitidError(f"{key} must be from {low:,.10g} to {high:,.10g}, not {value:g}.")


def _check_servers(servers: str) -> str:
    """The list without spaces or a scheme. The error repeats none of it: it may hold a secret."""
    parts = [_SCHEME.sub("", part.strip()) for part in servers.split(",") if part.strip()]
    matches = [_SERVER.fullmatch(part) for part in parts]
    if not matches or not all(match and 0 < int(match[1] or 9092) < 65536 for match in matches):
        raise GaitidError(
            "Kafka's address is not valid; write host:port, with commas between several."
        )
    return ",".join(parts)


@dataclass(frozen=True)
class KafkaSettings:
    """`[kafka]`. Without `servers` or GAITID_KAFKA, `up` runs a broker of its own.

    `replication` is for new topics, and defaults to the number of brokers, up to 3. `heap_mb` and
    `installation` (an unpacked Kafka 4 release, to spare the download) are for the embedded broker.
    """

    servers: str | None = None
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    username: str | None = None
    password_file: str | None = None
    partitions: int = 4
    replication: int | None = None
    heap_mb: int = 384
    installation: str | None = None

    def __post_init__(self) -> None:
        _check_range(self, "partitions", 1, 1000)
        _check_range(self, "replication", 1, 9)
        _check_range(self, "heap_mb", 128, 1 << 16)
        if self.servers:
            _check_servers(self.servers)
        if not self.tls and (self.ca_file or self.cert_file or self.key_file):
            raise GaitidError("ca_file, cert_file and key_file need TLS; add tls = true.")
        if bool(self.sasl_mechanism) != bool(self.username):
            raise GaitidError("sasl_mechanism and username go together; set both.")

    def address(self) -> KafkaAddress | None:
        servers = os.environ.get("GAITID_KAFKA") or self.servers
        if not servers:
            return None
        password = read_secret("GAITID_KAFKA_PASSWORD", self.password_file)
        if self.sasl_mechanism and not password:
            raise GaitidError(
                "Kafka's login has no password; set GAITID_KAFKA_PASSWORD, or password_file "
                "under [kafka]."
            )
        return KafkaAddress(
            _check_servers(servers),
            self.tls,
            self.ca_file,
            self.cert_file,
            self.key_file,
            self.sasl_mechanism,
            self.username,
            password,
        )


@dataclass(frozen=True)
class RedisSettings:
    """`[redis]`. Without `url` or GAITID_REDIS, `up` runs a server of its own."""

    url: str | None = None
    password_file: str | None = None
    ca_file: str | None = None

    def address(self) -> RedisAddress | None:
        url = os.environ.get("GAITID_REDIS") or self.url
        if not url:
            return None
        password = read_secret("GAITID_REDIS_PASSWORD", self.password_file)
        url = url if "://" in url else f"redis://{url}"
        try:
            parts = urlsplit(url)
            remote = parts.scheme in ("redis", "rediss") and parts.hostname and parts.port != 0
            valid = bool(remote or parts.scheme == "unix" and parts.path)
        except ValueError:
            valid = False
        if not valid:
            raise GaitidError(
                "Redis's address is not valid; write redis://host:port, or rediss:// for TLS."
            )
        if self.ca_file and parts.scheme != "rediss":
            raise GaitidError("ca_file under [redis] needs TLS; start the URL with rediss://.")
        return RedisAddress(url, password, self.ca_file)


@dataclass(frozen=True)
class RetentionSettings:
    """`[retention]`: how long each kind of data is kept.

    A Kafka partition also drops its oldest records once it holds `partition_mb`.
    """

    samples_hours: float = 24.0
    review_days: float = 14.0
    history_days: float = 90.0
    partition_mb: float = 512.0

    def __post_init__(self) -> None:
        _check_range(self, "samples_hours", 0.001, 876_000)
        _check_range(self, "review_days", 0, 36_500)
        _check_range(self, "history_days", 0.00001, 36_500)
        _check_range(self, "partition_mb", 1, 100_000_000)


@dataclass(frozen=True)
class WorkerSettings(WorkerOptions):
    """`[worker]`: each worker's options, and the `count` of workers that `up` runs."""

    count: int = 1

    def __post_init__(self) -> None:
        _check_range(self, "count", 0, 64)
        _check_range(self, "checkpoint_s", 0.05, 3600)
        _check_range(self, "silence_s", 0.1, 86_400)
        _check_range(self, "expire_s", 0.1, 31_536_000)
        _check_range(self, "max_streams", 1, 10_000_000)
