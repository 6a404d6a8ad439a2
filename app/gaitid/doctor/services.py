"""Kafka, Redis, the workers and the server."""

from __future__ import annotations

import asyncio

from gaitid import processes
from gaitid.context import Context
from gaitid.doctor import Finding
from gaitid.runtime.status import mqtt_status
from gaitid_models.core.errors import GaitidError
from gaitid_streams.health import read_workers, workers_problem

_TIMEOUT_S = 10.0


async def check_services(context: Context) -> list[Finding]:
    config = context.config
    if not processes.running(context.data_dir, "up") and not (
        config.kafka.address() or config.redis.address()
    ):
        return _check_embedded() + _check_mqtt(context)
    kafka, partitions = await _check_kafka(context)
    findings = [kafka, *await check_redis(context, partitions)]
    return findings + await asyncio.to_thread(lambda: _check_server(context) + _check_mqtt(context))


def _check_mqtt(context: Context) -> list[Finding]:
    if not (mqtt := mqtt_status(context)):
        return []
    if mqtt["problem"]:
        return [Finding("mqtt", "problem", mqtt["problem"])]
    return [Finding("mqtt", "ok", f"The MQTT broker at {mqtt['broker']} takes the login.")]


def _check_embedded() -> list[Finding]:
    from gaitid.runtime.kafka import find_java
    from gaitid.runtime.redis import find_server

    findings = [Finding("server", "warning", "gaitid is not running; start it with `gaitid up`.")]
    for check, find in (("kafka", find_java), ("redis", find_server)):
        try:
            find()
        except GaitidError as error:
            findings.append(Finding(check, "problem", str(error)))
    return findings


async def _check_kafka(context: Context) -> tuple[Finding, int]:
    from gaitid_streams.admin import sample_partitions

    try:
        address = context.kafka()
        partitions = await sample_partitions(address, _TIMEOUT_S)
    except GaitidError as error:
        return Finding("kafka", "problem", str(error)), 0
    if not partitions:
        message = f"Kafka at {address.servers} has no gaitid topics; `gaitid up` creates them."
        return Finding("kafka", "problem", message), 0
    return Finding("kafka", "ok", f"Kafka answers at {address.servers}."), partitions


async def check_redis(context: Context, partitions: int) -> list[Finding]:
    from redis import RedisError

    from gaitid_streams.gallery_cache import GalleryCache, connect
    from gaitid_streams.redis_primary import redis_problem

    try:
        address = context.redis()
    except GaitidError as error:
        return [Finding("redis", "problem", str(error))]
    try:
        async with connect(address) as client, asyncio.timeout(_TIMEOUT_S):
            await GalleryCache(client).probe()
            reports = await read_workers(client)
    except (RedisError, OSError, ValueError) as error:
        return [Finding("redis", "problem", redis_problem(address, error))]
    findings = [Finding("redis", "ok", f"Redis answers at {address}.")]
    if problem := workers_problem(reports, partitions):
        remedy = "see the workers' log" if reports else "start `gaitid up` or `gaitid worker`"
        message = f"{problem[0].upper()}{problem[1:].rstrip('.')}; {remedy}."
        return [*findings, Finding("workers", "problem", message)]
    lag = sum(report.lag for report in reports)
    return [*findings, Finding("workers", "ok", f"{len(reports)} running, {lag} frames behind.")]


def _check_server(context: Context) -> list[Finding]:
    from gaitid.runtime.stack import readiness

    findings = []
    for server in processes.running(context.data_dir, "server"):
        url = server.details["url"]
        if problem := readiness(url):
            message = f"The server at {url} is not ready ({problem}); see its log."
            findings.append(Finding("server", "problem", message))
        else:
            findings.append(Finding("server", "ok", f"The dashboard is at {url}"))
    absent = "No server runs on this data directory; start `gaitid up` or `gaitid serve`."
    return findings or [Finding("server", "warning", absent)]
