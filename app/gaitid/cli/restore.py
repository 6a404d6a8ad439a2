"""Bring a backup back into the data directory. Stop gaitid first."""

from __future__ import annotations

import argparse
from pathlib import Path

from gaitid.cli.common import print_json
from gaitid.context import Context
from gaitid.reports.wording import count
from gaitid.runtime.backups import restore


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", type=Path, help="a file from `gaitid backup`")
    parser.add_argument("--force", action="store_true", help="replace the people and history there")


def run(args: argparse.Namespace, context: Context) -> None:
    contents = restore(context, args.file.expanduser(), args.force)
    if args.json:
        print_json({"data_dir": str(context.data_dir), **contents._asdict()})
    else:
        restored = f"{count(contents.people, 'resident')} and {count(contents.walks, 'walk')}"
        print(f"Restored {restored} of history to {context.data_dir}.")
