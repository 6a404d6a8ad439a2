"""Run everything in a scratch data directory, with a simulated household on simulated devices.

An empty directory given with --data-dir is used and kept instead. Ctrl-C stops the demo.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import signal
import sys
import tempfile
import webbrowser
from collections.abc import Iterator
from pathlib import Path

from gaitid.cli import common
from gaitid.context import Context, ignore_configured_services
from gaitid.demo import devices, household, joined, past
from gaitid.recordings.decision_log import read_decisions
from gaitid.runtime.secret import sign_in_link
from gaitid.runtime.stack import Stack
from gaitid_producers.simulators.serial_port import SimulatedPort


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--port", type=common.port, metavar="N", help="of the dashboard")
    parser.add_argument(
        "--duration", type=common.positive, metavar="S", help="stop after this long"
    )
    parser.add_argument("--no-browser", action="store_true", help="do not open the dashboard")


def run(args: argparse.Namespace, context: Context) -> None:
    common.log_to_stderr("demo")
    ignore_configured_services()
    with common.until_signalled() as stopping, contextlib.ExitStack() as exits:
        folder = exits.enter_context(_scratch(context.data_dir if args.data_dir else None))
        port = exits.enter_context(SimulatedPort())
        (folder / "config.toml").write_text(devices.config_text(port))
        demo = Context.load(folder)
        names = ", ".join(household.RESIDENTS)
        common.say(f"Simulated residents ({names}) and one simulated stranger will walk with a")
        common.say(
            "simulated wearable and over a simulated floor. Kafka, Faust and Redis are real."
        )
        common.say(f"Other commands reach this demo with --data-dir {folder}")
        stack = exits.enter_context(Stack(demo, args.port))
        exits.callback(stopping.set)
        with devices.lying_still(port):
            household.enrol(demo)
            past.write(demo)
            link = sign_in_link(demo, stack.wait_ready())
        common.say(f"The dashboard is at {link}")
        if not args.no_browser and _has_desktop():
            webbrowser.open(link)
        exits.enter_context(joined.announcing(demo, common.say))
        exits.enter_context(devices.playing(demo, port))
        if args.duration:
            signal.signal(signal.SIGALRM, signal.getsignal(signal.SIGTERM))
            signal.setitimer(signal.ITIMER_REAL, args.duration)
        for decision in read_decisions(demo, follow=True):
            common.print_decision(decision, args.json)


@contextlib.contextmanager
def _scratch(asked: Path | None) -> Iterator[Path]:
    if asked is not None and not (asked.exists() and any(asked.iterdir())):
        asked.mkdir(mode=0o700, parents=True, exist_ok=True)
        yield asked
        return
    if asked is not None:
        common.say(f"{asked} is not empty, so the demo leaves it alone.")
    with tempfile.TemporaryDirectory(prefix="gaitid-demo-", ignore_cleanup_errors=True) as folder:
        yield Path(folder)


def _has_desktop() -> bool:
    """Without one, `webbrowser` would take over the terminal with a text browser."""
    display = os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY")
    return sys.stderr.isatty() and (sys.platform == "darwin" or bool(display))
