"""Show what runs on the data directory, where, and how far behind it is.

The exit status is 1 when nothing runs and no services are configured.
"""

from __future__ import annotations

import argparse
import asyncio
import logging
from typing import TYPE_CHECKING, Any

from gaitid.cli.common import print_json, print_table
from gaitid_models.core.errors import GaitidError
from gaitid_streams.connection import RedisAddress

if TYPE_CHECKING:
    from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    """It has only the options of every command."""


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.runtime.status import read_status

    logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
    status = asyncio.run(read_status(context))
    if args.json:
        print_json(status)
    if not status["running"] and status["kafka"] is None:
        raise GaitidError(
            f"gaitid is not running on {context.data_dir}; start it with `gaitid up`."
        )
    if not args.json:
        _print(status)


def _print(status: dict[str, Any]) -> None:
    lag, mqtt = status["lag"], status["mqtt"]
    facts = {
        "State": "ready" if status["ready"] else f"not ready: {status['problem']}",
        "Dashboard": status["url"],
        "Kafka": status["kafka"],
        "Redis": status["redis"] and RedisAddress(status["redis"]),
        "MQTT": mqtt and (mqtt["problem"] or mqtt["broker"]),
        "Lag": "unknown: Kafka does not answer" if lag is None else f"{lag} frames",
        "Workers": len(status["workers"]),
        "Data": status["data_dir"],
    }
    for name, value in facts.items():
        print(f"{name:<11}{'none' if value is None else value}")
    if status["processes"]:
        print()
        print_table(("role", "pid"), ((p["role"], p["pid"]) for p in status["processes"]))
    if status["sensors"]:
        print()
        print_table(
            ("home", "sensor", "in metrics", "producer"),
            (
                (s["home"], s["sensor"], s["metrics_label"], s["pid"] or s["problem"] or "none")
                for s in status["sensors"]
            ),
        )
