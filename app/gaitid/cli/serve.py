"""Run the server alone: the dashboard, the API, history, presence and Home Assistant.

It needs the addresses of Kafka and Redis, and waits for them if they are down.
"""

from __future__ import annotations

import argparse
import asyncio
import dataclasses

from gaitid.cli.common import log_to_stderr, port, print_json
from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--host", help="the address to listen on (default: 127.0.0.1)")
    parser.add_argument("--port", type=port, metavar="N", help="default: 8420; 0 takes a free one")
    parser.add_argument("--no-link", action="store_true", help="do not print the sign-in link")


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.runtime.secret import configured_token, sign_in_link
    from gaitid.server.serving import serve
    from gaitid_streams.aiokafka_fixes import new_event_loop

    def announce(url: str) -> None:
        # Output ends up in logs, and whoever chose a token knows it already.
        hidden = args.no_link or configured_token(context)
        link = None if hidden else sign_in_link(context, url)
        if args.json:
            print_json({"url": url, "sign_in": link})
        elif not args.no_link:
            print(f"The dashboard is at {link or url}", flush=True)

    given = {key: value for key in ("host", "port") if (value := getattr(args, key)) is not None}
    server = dataclasses.replace(context.config.server, **given)
    config = dataclasses.replace(context.config, server=server)
    log_to_stderr("server")
    with asyncio.Runner(loop_factory=new_event_loop) as runner:
        runner.run(serve(dataclasses.replace(context, config=config), announce))
