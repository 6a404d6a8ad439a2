"""What runs on a data directory, and how far behind it is."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
from typing import Any

from gaitid import processes
from gaitid.context import Context
from gaitid.devices.labels import sensor_label
from gaitid.devices.sensors import Production, configured_sensors, setup_of
from gaitid.runtime.stack import readiness
from gaitid_models.core.errors import GaitidError
from gaitid_producers.transport.broker import broker_problem
from gaitid_streams.connection import KafkaAddress, RedisAddress
from gaitid_streams.health import WorkerReport, read_workers

_TIMEOUT_S = 3.0


async def read_status(context: Context) -> dict[str, Any]:
    """The fields are listed in docs/operations.md. Whatever cannot be known now is None."""
    found = processes.running(context.data_dir)
    kafka, redis = context.config.kafka.address(), context.config.redis.address()
    redis_url = str(redis) if redis else None
    for up in (process for process in found if process.role == "up"):
        kafka = kafka or KafkaAddress(up.details["kafka"])
        if redis is None:
            redis_url = up.details["redis"]
            redis = RedisAddress(up.details["redis"])
    url = next((p.details.get("url") for p in found if p.role == "server"), None)
    problem, workers, uncommitted, mqtt = await asyncio.gather(
        asyncio.to_thread(lambda: readiness(url, _TIMEOUT_S) if url else "no server is running"),
        _workers(redis),
        _uncommitted(kafka),
        asyncio.to_thread(mqtt_status, context),
    )
    return {
        "running": bool(found),
        "ready": problem is None,
        "problem": problem,
        "kafka": kafka.servers if kafka else None,
        "redis": redis_url,
        "mqtt": mqtt,
        "url": url,
        "lag": _lag(workers, uncommitted),
        "uncommitted": uncommitted,
        "workers": [dataclasses.asdict(worker) for worker in workers],
        "processes": [
            {**({} if p.role == "up" else p.details), "role": p.role, "pid": p.pid} for p in found
        ],
        "sensors": _sensors(context),
        "data_dir": str(context.data_dir),
    }


def mqtt_status(context: Context) -> dict[str, Any] | None:
    """The configured broker, and why a login to it fails."""
    try:
        broker = context.config.mqtt.address()
    except GaitidError as error:
        return {"broker": context.config.mqtt.host, "problem": str(error)}
    return {"broker": str(broker), "problem": broker_problem(broker)} if broker else None


def _sensors(context: Context) -> list[dict[str, Any]]:
    production = Production.read(context)
    failures = {
        sensor.key: production.failures.get(setup_of(context, sensor))
        for sensor in configured_sensors(context)
    }
    listed = []
    for key in dict.fromkeys([*failures, *production.running]):
        home, _, sensor = key.partition("/")
        producer = production.running.get(key)
        listed.append(
            {
                "home": home,
                "sensor": sensor,
                "metrics_label": sensor_label(context.data_dir, home, sensor),
                "pid": producer.pid if producer else None,
                "problem": failures.get(key),
            }
        )
    return listed


def _lag(workers: list[WorkerReport], uncommitted: int | None) -> int | None:
    """Workers know how far they have read; Kafka knows only their last checkpoints."""
    if workers and all(worker.partitions and not worker.problem for worker in workers):
        return sum(worker.lag for worker in workers)
    return uncommitted


async def _workers(address: RedisAddress | None) -> list[WorkerReport]:
    if address is None:
        return []
    from redis import RedisError

    from gaitid_streams import gallery_cache

    with contextlib.suppress(RedisError, OSError):
        async with gallery_cache.connect(address) as client:
            return await asyncio.wait_for(read_workers(client), _TIMEOUT_S)
    return []


async def _uncommitted(address: KafkaAddress | None) -> int | None:
    if address is None:
        return None
    from gaitid_streams.admin import consumer_lag

    with contextlib.suppress(GaitidError):
        return sum((await consumer_lag(address, timeout_s=_TIMEOUT_S)).values())
    return None
