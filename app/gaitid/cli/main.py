"""Parses the command line and turns errors into one sentence."""

from __future__ import annotations

import argparse
import atexit
import gc
import importlib
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from gaitid import __version__
from gaitid_models.core.errors import GaitidError

COMMANDS = {
    "demo": "run everything with a simulated household",
    "up": "run and supervise the services, the worker and the dashboard",
    "status": "show what runs, where, and how far behind it is",
    "doctor": "check the config, the services and each sensor",
    "enroll": "enrol a person from recordings or from a live sensor",
    "people": "list, rename, mend and merge people and their enrolments",
    "forget": "erase a person",
    "identify": "say who walks in recordings, without a broker",
    "mobility": "count the steps in recordings, or list a person's days of walking",
    "inspect": "show what is read from a recording",
    "replay": "send recordings through Kafka",
    "record": "save the raw topics to a file",
    "decisions": "print the decisions topic",
    "produce": "run a device producer",
    "ports": "list the serial ports",
    "worker": "run one stream worker",
    "serve": "run the server alone",
    "backup": "save people, history and settings to one file",
    "restore": "bring a backup back",
    "evaluate": "measure accuracy on labelled recordings",
    "analyze": "run a functional data analysis of labelled recordings",
    "bench": "measure speed and memory on real Kafka and Redis",
}


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}; see `{self.prog} --help`.\n")


def main(argv: Sequence[str] | None = None) -> int:
    # The arrays are small, so a pool of BLAS threads only burns other processes' time.
    for variable in ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"):
        os.environ.setdefault(variable, "1")
    # Collecting numba's objects, as they load and on the way out, would take a third of a short
    # command's time. Our own are freed by their counts; cycles are rare.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _run(argv)
    except GaitidError as error:
        print(f"gaitid: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        print(
            f"gaitid: {where}{error.strerror or error}; put that right and try again.",
            file=sys.stderr,
        )
        return 1


def _run(argv: Sequence[str] | None) -> int:
    listing = "\n".join(f"  {name:<11}{summary}" for name, summary in COMMANDS.items())
    top = Parser(
        prog="gaitid",
        usage="gaitid [--data-dir DIR] [--config FILE] COMMAND ...",
        description="Tells who is walking through a home, continuously and without a camera.",
        epilog=f"commands:\n{listing}\n\n`gaitid COMMAND --help` describes each one.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    top.add_argument("--version", action="version", version=f"gaitid {__version__}")
    _add_shared_options(top)
    top.add_argument("command", nargs="?", help=argparse.SUPPRESS)
    top.add_argument("rest", nargs=argparse.REMAINDER, help=argparse.SUPPRESS)
    args = top.parse_args(argv)
    if args.command is None:
        top.print_help()
        return 2
    if args.command not in COMMANDS:
        import difflib

        close = difflib.get_close_matches(args.command, COMMANDS, n=1)
        top.error(f"there is no command {args.command!r}" + (f" (try {close[0]})" if close else ""))

    module = importlib.import_module(f"gaitid.cli.{args.command}")
    parser = Parser(prog=f"gaitid {args.command}", description=module.__doc__)
    module.configure(parser)
    _add_shared_options(parser.add_argument_group("options of every command"))
    try:
        # Options may stand between positional arguments, as in `enroll Ada --json a.csv`.
        parser.parse_intermixed_args(args.rest, args)
    except TypeError:  # It has subcommands, which argparse cannot intermix.
        parser.parse_args(args.rest, args)

    from gaitid.cli.common import announce_compiling
    from gaitid.context import Context

    announce_compiling()
    return module.run(args, Context.load(args.data_dir, args.config, args.home)) or 0


def _add_shared_options(parser: argparse._ActionsContainer) -> None:
    parser.add_argument("--data-dir", metavar="DIR", help="where people and history are kept")
    parser.add_argument("--config", metavar="FILE", help="default: config.toml in that directory")
    parser.add_argument("--home", metavar="ID", help="the home to act on, if there are several")
    parser.add_argument("--json", action="store_true", help="print only JSON, one object a line")
