"""Options and output that several commands share."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import functools
import json
import logging
import math
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

from gaitid_models.core.errors import GaitidError

if TYPE_CHECKING:
    from gaitid.context import Context
    from gaitid.recordings.opening import RecordedStream
    from gaitid_models.core.decision import Decision
    from gaitid_models.core.samples import Samples
    from gaitid_producers.files.recording import ReadOptions

T = TypeVar("T")


def positive(text: str) -> float:
    """An argparse type for a number above zero."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not 0 < value < math.inf:
        raise argparse.ArgumentTypeError(f"needs a number above zero, not {text!r}")
    return value


def port(text: str) -> int:
    """An argparse type for a TCP port."""
    if not (text.isascii() and text.isdigit() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"needs a number from 0 to 65535, not {text!r}")
    return int(text)


def add_read_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for files that do not say")
    group.add_argument("--columns", metavar="[T,]X,Y,Z", help="column names, or numbers from 1")
    group.add_argument("--unit", help="such as g, mg, m/s2 or mm, or a scale for raw counts")
    group.add_argument("--rate", type=positive, metavar="HZ", help="samples per second")


def read_options(args: argparse.Namespace, context: Context) -> ReadOptions:
    from gaitid.recordings.opening import options_for

    columns = tuple(name.strip() for name in args.columns.split(",")) if args.columns else ()
    return options_for(context, getattr(args, "sensor", None), columns, args.unit, args.rate)


def add_stream_options(parser: argparse.ArgumentParser, methods: bool = True) -> None:
    """The options of a command that takes `files` as streams of the home."""
    parser.add_argument("--sensor", metavar="ID", help="act as this sensor, with its settings")
    parser.add_argument("--placement", help="where it is worn or laid; each has its own gallery")
    if methods:
        parser.add_argument("--method", metavar="NAME[:OPTION=VALUE,...]", help="how to recognise")
    add_read_options(parser)


def streams(
    args: argparse.Namespace, context: Context, what: str = "", files: Sequence[str] | None = None
) -> Iterator[RecordedStream]:
    """The streams in `files`, or in all of the command's files with progress called `what`."""
    from gaitid.recordings.opening import RecordedStream, recorded_streams

    opened = recorded_streams(
        context,
        files or progress(args.files, what),
        read_options(args, context),
        sensor=args.sensor,
        placement=args.placement,
        method=getattr(args, "method", None),
    )
    for info, recording in opened:
        pieces = functools.partial(_counted, recording.pieces, info.source or "")
        yield RecordedStream(info, dataclasses.replace(recording, pieces=pieces))


def _counted(pieces: Callable[[], Iterator[Samples]], what: str) -> Iterator[Samples]:
    with progress_bar(what, unit=" samples") as bar:
        for piece in pieces():
            yield piece
            bar.update(len(piece))


def wait_for_workers(context: Context, version: int) -> None:
    """If the service is running, return once a change to the people is in effect there."""
    try:
        context.redis()
    except GaitidError:
        return
    from gaitid.people.cache_filler import wait_until_cached

    wait_until_cached(context, version)


def print_json(value: Mapping[str, Any]) -> None:
    print(json.dumps(value, allow_nan=False), flush=True)


def say(message: str) -> None:
    """Tell the user something beside the result, on standard error."""
    print(message, file=sys.stderr, flush=True)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    cells = [list(columns), *([str(cell) for cell in row] for row in rows)]
    widths = [max(len(row[index]) for row in cells) for index in range(len(columns))]
    for row in cells:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip()
        )


def print_decision(decision: Decision, as_json: bool) -> None:
    from gaitid.reports.wording import describe

    print_json(decision.to_dict()) if as_json else print(describe(decision), flush=True)


def progress(items: Iterable[T], what: str, total: int | None = None) -> Iterator[T]:
    yield from progress_bar(what, iterable=items, total=total)


def progress_bar(what: str, **options: Any) -> Any:
    """A tqdm bar on standard error that shows once the work has taken a while."""
    from tqdm import tqdm

    delay_s, interval_s = (2.0, 0.2) if sys.stderr.isatty() else (10.0, 10.0)
    return tqdm(desc=what, delay=delay_s, mininterval=interval_s, leave=False, **options)


@contextlib.contextmanager
def until_signalled(again: Callable[[], None] = lambda: None) -> Iterator[threading.Event]:
    """The first SIGINT, SIGTERM or SIGHUP unwinds the block, which then ends without an error.

    Once the event is set, by that signal or by the caller, a signal calls `again` instead, so that
    nothing interrupts the cleaning up.
    """
    stopping = threading.Event()

    def on_signal(*_: object) -> None:
        if stopping.is_set():
            again()
        else:
            stopping.set()
            raise KeyboardInterrupt

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
            signal.signal(number, on_signal)
    with contextlib.suppress(KeyboardInterrupt):
        yield stopping


def announce_compiling() -> None:
    """On a terminal, explain the wait of a first run."""
    if sys.stderr.isatty():
        notices = logging.getLogger("gaitid_models.numerics.compiling")
        notices.setLevel(logging.INFO)
        notices.handlers, notices.propagate = [logging.StreamHandler()], False


def log_to_stderr(role: str) -> None:
    """Set up logging for a long-running process. GAITID_LOG=debug shows the libraries' too."""
    verbose = os.environ.get("GAITID_LOG", "").lower() == "debug"
    logging.basicConfig(
        level=logging.INFO if verbose else logging.WARNING,
        format=f"%(asctime)s {role} %(levelname)s %(message)s",
        datefmt="%H:%M:%S",
    )
    for package in ("gaitid", "gaitid_models", "gaitid_producers", "gaitid_streams"):
        logging.getLogger(package).setLevel(logging.DEBUG if verbose else logging.INFO)
    if not verbose:
        # It logs every attempt to reconnect; gaitid reports an outage once.
        logging.getLogger("aiokafka").setLevel(logging.CRITICAL)
