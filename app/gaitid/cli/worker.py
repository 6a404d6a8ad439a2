"""Run one stream worker. It needs Kafka and Redis only; more workers share the partitions."""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import gc
import logging
import os
import signal
import sys
from typing import Any

from gaitid.cli import common
from gaitid.context import Context
from gaitid.processes import registered
from gaitid.runtime.compiling import keep_blas_out, warm_up
from gaitid.runtime.topics import ensure_topics_for
from gaitid_models.core.errors import GaitidError
from gaitid_streams.aiokafka_fixes import new_event_loop
from gaitid_streams.monitoring import serve_metrics
from gaitid_streams.worker.service import Worker

log = logging.getLogger(__name__)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metrics-host", default="127.0.0.1", metavar="HOST")
    parser.add_argument(
        "--metrics-port", type=common.port, default=0, metavar="N", help="default: any free port"
    )


def run(args: argparse.Namespace, context: Context) -> int:
    common.log_to_stderr("worker")
    keep_blas_out()
    worker = Worker(context.kafka(), context.redis(), context.config.worker)
    url = serve_metrics(args.metrics_host, args.metrics_port, worker.problem)
    log.info("Metrics are at %s", url)
    status = 0
    with contextlib.ExitStack() as stack:
        # A worker in a container may have no data directory to write to, and needs none.
        with contextlib.suppress(GaitidError, OSError):
            stack.enter_context(registered(context.make_data_dir(), "worker", metrics_url=url))
        try:
            new_event_loop().run_until_complete(_work(worker, context))
        except GaitidError as error:
            common.say(f"gaitid: {error}")
            status = 1
        except Exception:
            log.exception("The worker stops; the next one goes on from its checkpoints")
            status = 1
    # Faust's consumer never ends while Kafka is away, and all that matters is in Kafka.
    sys.stderr.flush()
    os._exit(status)


async def _work(worker: Worker, context: Context) -> None:
    stop = asyncio.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    # A worker without a config must not put a cluster's retention back to the defaults.
    topics = ensure_topics_for(context, update=context.config_path is not None)
    preparing: asyncio.Future[Any] = asyncio.gather(asyncio.to_thread(warm_up), topics)
    stopping = asyncio.ensure_future(stop.wait())
    await asyncio.wait([preparing, stopping], return_when=asyncio.FIRST_COMPLETED)
    if not stop.is_set():
        preparing.result()
        gc.freeze()  # What the imports made stays, so collections need not walk it again.
        await worker.run(stop)
