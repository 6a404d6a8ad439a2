"""Run Kafka, Redis, the workers, the server and the configured producers, and keep them running.

Kafka and Redis are embedded unless the config or the environment names others. SIGTERM or Ctrl-C
stops everything in order; a second one does not wait.
"""

from __future__ import annotations

import argparse
import threading
from typing import TYPE_CHECKING

from gaitid.cli.common import log_to_stderr, port, print_json, say, until_signalled

if TYPE_CHECKING:
    from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--host", help="the address that the dashboard listens on (default: 127.0.0.1)"
    )
    parser.add_argument(
        "--port",
        type=port,
        metavar="N",
        help="of the dashboard; 0 takes any (default: the configured one, or else a free one)",
    )
    parser.add_argument(
        "--no-link", action="store_true", help="print the address without the sign-in token"
    )


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.runtime.stack import Stack

    log_to_stderr("up")
    stack = Stack(context, args.port, host=args.host)
    with until_signalled(again=stack.hurry) as stopping, stack:
        try:
            say(f"Starting gaitid on {context.data_dir}.")
            _announce(context, stack.wait_ready(), args)
            threading.Event().wait()
        finally:
            stopping.set()


def _announce(context: Context, url: str, args: argparse.Namespace) -> None:
    from gaitid.config.values import read_secret
    from gaitid.runtime.secret import sign_in_link

    # Output ends up in logs, and whoever chose a token knows it already.
    hidden = args.no_link or read_secret("GAITID_TOKEN", context.config.server.token_file)
    link = None if hidden else sign_in_link(context, url)
    if args.json:
        print_json({"url": url, "sign_in": link})
    else:
        print(f"gaitid is ready. Open {link or url}", flush=True)
