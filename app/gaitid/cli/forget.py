"""Erase a person: their strides, templates and history. This cannot be undone."""

from __future__ import annotations

import argparse

from gaitid.cli import common
from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", metavar="NAME")


def run(args: argparse.Namespace, context: Context) -> None:
    with context.open_store() as store:
        person = store.people.forget(context.home, args.name)
        version = store.people.version(context.home)
    common.wait_for_workers(context, version)
    if args.json:
        common.print_json({"forgotten": person.name, "gallery_version": version})
    else:
        print(f"Forgot {person.name}. Kafka keeps past samples and decisions until they expire.")
