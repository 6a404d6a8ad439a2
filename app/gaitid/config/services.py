"""Settings of Kafka, Redis and the workers."""

from __future__ import annotations

import os
from dataclasses import dataclass
from typing import Literal

from gaitid.config.values import read_secret
from gaitid_streams.connection import KafkaAddress, RedisAddress


@dataclass(frozen=True)
class KafkaSettings:
    """`[kafka]`. Without `servers` or GAITID_KAFKA, `up` runs a broker of its own."""

    servers: str | None = None
    tls: bool = False
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None
    sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512"] | None = None
    username: str | None = None
    password_file: str | None = None
    partitions: int = 4

    def address(self) -> KafkaAddress | None:
        servers = os.environ.get("GAITID_KAFKA") or self.servers
        if not servers:
            return None
        return KafkaAddress(
            servers,
            self.tls,
            self.ca_file,
            self.cert_file,
            self.key_file,
            self.sasl_mechanism,
            self.username,
            read_secret("GAITID_KAFKA_PASSWORD", self.password_file),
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
        return RedisAddress(url if "://" in url else f"redis://{url}", password, self.ca_file)


@dataclass(frozen=True)
class RetentionSettings:
    """`[retention]`: how long each kind of data is kept."""

    samples_hours: float = 24.0
    review_days: float = 14.0
    history_days: float = 90.0


@dataclass(frozen=True)
class WorkerSettings:
    """`[worker]`.

    `count` is how many workers `up` runs. State is checkpointed every `checkpoint_s`. A sensor
    silent for `silence_s` has its walk closed, and one silent for `expire_s` is forgotten. A worker
    holds at most `max_streams` streams per partition.
    """

    count: int = 1
    checkpoint_s: float = 10.0
    silence_s: float = 20.0
    expire_s: float = 3600.0
    max_streams: int = 10_000
