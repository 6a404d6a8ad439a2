"""Run Kafka, Redis, the workers, the server and the configured producers, and keep them running.

Kafka and Redis are embedded unless the config or the environment names others. SIGTERM or Ctrl-C
stops everything in order; a second one does not wait.
"""

from __future__ import annotations

import argparse
import signal
import threading
from typing import TYPE_CHECKING

from gaitid.cli.common import log_to_stderr, print_json, say

if TYPE_CHECKING:
    from gaitid.context import Context


def _port(text: str) -> int:
    if not (text.isascii() and text.isdigit() and int(text) < 65536):
        raise argparse.ArgumentTypeError(f"needs a number from 0 to 65535, not {text!r}")
    return int(text)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--port",
        type=_port,
        metavar="N",
        help="of the dashboard; 0 takes any (default: the configured one, or else a free one)",
    )
    parser.add_argument(
        "--no-link", action="store_true", help="print the address without the sign-in token"
    )


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.services.stack import Stack

    log_to_stderr("up")
    stack, stop = Stack(context, args.port), threading.Event()

    def on_signal(*_: object) -> None:
        # The first signal unwinds whatever is under way, a download included.
        if stop.is_set():
            stack.hurry()
        else:
            stop.set()
            raise KeyboardInterrupt

    for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
        if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # Under nohup.
            signal.signal(number, on_signal)
    try:
        with stack:
            try:
                say(f"Starting gaitid on {context.data_dir}.")
                _announce(context, stack.wait_ready(), args)
                threading.Event().wait()
            finally:
                stop.set()
    except KeyboardInterrupt:
        pass


def _announce(context: Context, url: str, args: argparse.Namespace) -> None:
    from gaitid.config.values import read_secret
    from gaitid.server.auth import sign_in_link

    # Output ends up in logs, and whoever chose a token knows it already.
    hidden = args.no_link or read_secret("GAITID_TOKEN", context.config.server.token_file)
    link = None if hidden else sign_in_link(context, url)
    if args.json:
        print_json({"url": url, "sign_in": link})
    else:
        print(f"gaitid is ready. Open {link or url}", flush=True)
