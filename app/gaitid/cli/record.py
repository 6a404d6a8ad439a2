"""Save this home's raw frames to a file that `replay`, `identify` and `enroll` read.

It records until Ctrl-C or --duration. With --past it saves what Kafka holds now, and exits.
"""

from __future__ import annotations

import argparse
import asyncio
import contextlib
import signal
import time
from pathlib import Path

from gaitid.cli import common
from gaitid.context import Context
from gaitid.reports.wording import count
from gaitid_models.core.errors import GaitidError
from gaitid_producers.files.formats.capture import CaptureWriter
from gaitid_streams import frames, topics
from gaitid_streams.log_reader import open_log


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="default: named by the time")
    parser.add_argument("--sensor", action="append", metavar="ID", help="only this one; repeatable")
    when = parser.add_mutually_exclusive_group()
    when.add_argument("--duration", type=common.positive, metavar="S", help="stop after this long")
    when.add_argument("--past", action="store_true", help="save what Kafka still holds")


def run(args: argparse.Namespace, context: Context) -> None:
    context.kafka()  # Say that nothing is running before making a file.
    path = Path(args.file or time.strftime("gaitid-%Y%m%d-%H%M%S.gaitrec"))
    samples: dict[str, int] = {}
    with CaptureWriter(path) as capture:
        try:
            asyncio.run(_record(args, context, capture, samples))
        finally:
            if not any(samples.values()):
                path.unlink()
    if not any(samples.values()):
        raise GaitidError("No samples came, so no file was kept; check with `gaitid doctor`.")
    total = sum(samples.values())
    if args.json:
        common.print_json({"file": str(path), "samples": total, "sensors": sorted(samples)})
    else:
        print(f"Saved {count(total, 'sample')} of {count(len(samples), 'sensor')} to {path}.")


async def _record(
    args: argparse.Namespace, context: Context, capture: CaptureWriter, samples: dict[str, int]
) -> None:
    stop, loop = asyncio.Event(), asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, stop.set)
    async with open_log(context.kafka()) as log:
        partitions = await log.partitions(topics.SAMPLES.values())
        now = await log.ends(partitions)
        batches = log.read(await log.starts(partitions), now) if args.past else log.read(now)
        if not args.past:
            common.say("Recording; Ctrl-C ends it.")
        if args.duration:
            loop.call_later(args.duration, stop.set)
        with common.progress_bar("Recording", unit=" samples") as bar:
            async for records in batches:
                for record in records:
                    with contextlib.suppress(frames.FrameError):
                        frame = frames.decode(record.value or b"")
                        sensor = frame.info.sensor
                        if frame.info.home == context.home and sensor in (args.sensor or [sensor]):
                            capture.write(record.value)
                            samples[sensor] = samples.get(sensor, 0) + len(frame.samples)
                            bar.update(len(frame.samples))
                capture.flush()
                if stop.is_set():
                    return
