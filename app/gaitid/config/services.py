"""Settings of Kafka, Redis and the workers."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass
from typing import Annotated, Literal
from urllib.parse import urlsplit

from msgspec import Meta

from gaitid.config.values import read_secret
from gaitid_models.core.errors import GaitidError
from gaitid_streams.connection import KafkaAddress, RedisAddress
from gaitid_streams.worker.settings import WorkerOptions

_SCHEME = re.compile(r"^(kafka|plaintext)://", re.IGNORECASE)
_SERVER = re.compile(r"(?:[\w.-]+|\[[0-9A-Fa-f:.]+\])(?::([0-9]{1,5}))?")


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
    partitions: Annotated[int, Meta(ge=1, le=1000)] = 4
    replication: Annotated[int, Meta(ge=1, le=9)] | None = None
    heap_mb: Annotated[int, Meta(ge=128, le=65_536)] = 384
    installation: str | None = None

    def __post_init__(self) -> None:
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

    samples_hours: Annotated[float, Meta(ge=0.001, le=876_000)] = 24.0
    review_days: Annotated[float, Meta(ge=0, le=36_500)] = 14.0
    history_days: Annotated[float, Meta(ge=0.00001, le=36_500)] = 90.0
    partition_mb: Annotated[float, Meta(ge=1, le=100_000_000)] = 512.0


@dataclass(frozen=True)
class WorkerSettings(WorkerOptions):
    """`[worker]`: each worker's options, and the `count` of workers that `up` runs."""

    count: Annotated[int, Meta(ge=0, le=64)] = 1
    checkpoint_s: Annotated[float, Meta(ge=0.05, le=3600)] = WorkerOptions.checkpoint_s
    silence_s: Annotated[float, Meta(ge=0.1, le=86_400)] = WorkerOptions.silence_s
    expire_s: Annotated[float, Meta(ge=0.1, le=31_536_000)] = WorkerOptions.expire_s
    max_streams: Annotated[int, Meta(ge=1, le=10_000_000)] = WorkerOptions.max_streams
