"""Print this home's decisions from the start of the topic, each id once."""

from __future__ import annotations

import argparse

from gaitid.cli import common
from gaitid.context import Context
from gaitid.recordings.decision_log import read_decisions


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--follow", "-f", action="store_true", help="go on printing new ones")
    parser.add_argument("--final", action="store_true", help="leave out the early decisions")


def run(args: argparse.Namespace, context: Context) -> None:
    printed = False
    for decision in read_decisions(context, args.follow):
        if decision.final or not args.final:
            common.print_decision(decision, args.json)
            printed = True
    if not printed and not args.json:
        common.say("There are no decisions yet; walk past a sensor, or try `gaitid replay FILE`.")
