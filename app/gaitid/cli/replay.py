"""Send recordings through Kafka, each as a stream of its own, marked as a replay."""

from __future__ import annotations

import argparse
import math

from gaitid.cli import common
from gaitid.context import Context
from gaitid.recordings.replaying import notes_on, replay
from gaitid.reports.wording import count


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+")
    parser.add_argument(
        "--speed", type=_speed, default=1.0, metavar="N|max", help="default: 1, as recorded"
    )
    parser.add_argument("--together", action="store_true", help="play all the files at once")
    common.add_stream_options(parser)


def run(args: argparse.Namespace, context: Context) -> None:
    context.kafka()  # Say that nothing is running before reading any file.
    streams = list(common.streams(args, context, "Reading"))
    with common.progress_bar("Replaying", unit=" samples") as bar:

        def show(sent: int, total: int) -> None:
            bar.total = total
            bar.update(sent - bar.n)

        replayed = replay(context, streams, args.speed, together=args.together, on_progress=show)
    for info, recording in streams:
        for note in recording.notes:
            common.say(f"{info.source}: {note}")
    for note in notes_on(replayed):
        common.say(note)
    if args.json:
        for info, samples, walking in replayed:
            names = {"source": info.source, "sensor": info.sensor, "stream": info.stream}
            sent = {"kind": info.layout.kind, "samples": samples, "walking": walking}
            common.print_json(names | sent)
    else:
        samples_sent = count(sum(stream.samples for stream in replayed), "sample")
        hint = "; see `gaitid decisions`" if any(stream.walking for stream in replayed) else ""
        print(f"Sent {samples_sent} in {count(len(replayed), 'stream')}{hint}.")


def _speed(text: str) -> float:
    return math.inf if text.lower() == "max" else common.positive(text.lower().removesuffix("x"))
