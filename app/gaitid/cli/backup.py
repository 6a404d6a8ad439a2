"""Save people, history, the config and the tokens to one file. gaitid may be running.

The file holds biometric data and is not encrypted, so keep it as private as the data directory.
"""

from __future__ import annotations

import argparse
import time
from pathlib import Path

from gaitid.cli.common import print_json
from gaitid.context import Context
from gaitid.reports.wording import count
from gaitid.runtime.backups import back_up


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file", metavar="FILE", nargs="?", default=".", help="or a folder, for a dated file in it"
    )
    parser.add_argument("--force", action="store_true", help="replace an earlier backup")


def run(args: argparse.Namespace, context: Context) -> None:
    target = Path(args.file).expanduser()
    if target.is_dir():
        target /= time.strftime("gaitid-%Y%m%d-%H%M%S.zip")
    contents = back_up(context, target, args.force)
    if args.json:
        print_json({"file": str(target), **contents._asdict()})
    else:
        saved = f"{count(contents.people, 'resident')} and {count(contents.walks, 'walk')}"
        print(f"Saved {saved} of history to {target}.")
