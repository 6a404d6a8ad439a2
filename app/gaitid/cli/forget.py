"""Erase a person: their strides, templates and history. This cannot be undone."""

from __future__ import annotations

import argparse
import sys

from gaitid.cli import common
from gaitid.context import Context
from gaitid.people.forgetting import Erasure, erasure_of, forget
from gaitid.reports.wording import count
from gaitid_models.core.errors import GaitidError


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")
    parser.add_argument("--dry-run", action="store_true", help="only say what would be erased")
    parser.add_argument("--yes", action="store_true", help="do not ask about walks without a name")


def run(args: argparse.Namespace, context: Context) -> None:
    with context.open_store() as store:
        person = store.people.get(context.home, args.name)
        if args.dry_run:
            _foretell(erasure_of(store, context, person), args.json)
            return
        if sys.stdin and sys.stdin.isatty() and not args.yes and not args.json:
            _ask(erasure_of(store, context, person))
        erasure, notes = forget(store, context, person)
        version = store.people.version(context.home)
    common.wait_for_workers(context, version)
    for note in notes:
        common.say(note)
    if args.json:
        common.print_json({"forgotten": person.name, "gallery_version": version})
    else:
        print(
            f"Forgot {person.name}, with {count(len(erasure.named), 'walk')} under that name and "
            f"{len(erasure.unnamed)} without one that may be theirs. "
            "Kafka keeps past samples and decisions until they expire."
        )


def _ask(erasure: Erasure) -> None:
    """Ask first, if more would go than what bears the name."""
    if erasure.unnamed:
        common.say(" ".join([*erasure.sentences(), "Go on? [y/N]"]))
        if sys.stdin.readline().strip().lower() not in ("y", "yes"):
            raise GaitidError("Nothing was erased.")


def _foretell(erasure: Erasure, as_json: bool) -> None:
    if as_json:
        common.print_json({"name": erasure.person.name, **erasure.to_dict()})
    else:
        print(" ".join(erasure.sentences()))
