"""Show what is read from a recording: its kind, length, rate and walks, and what was assumed."""

from __future__ import annotations

import argparse
import sys
from typing import Any

from gaitid.cli.common import add_read_options, print_json, read_options, say
from gaitid.context import Context
from gaitid.recordings.summary import summarize
from gaitid_models.core.errors import GaitidError
from gaitid_producers.files import open_recordings

_LINES = (
    ("sensor", "sensor", "{}"),
    ("kind", "kind", "{}"),
    ("samples", "samples", "{:,}"),
    ("rate_hz", "rate", "{:.1f} Hz"),
    ("duration_s", "duration", "{:,.2f} s"),
    ("median_magnitude_mps2", "median magnitude", "{:.2f} m/s²"),
    ("grid", "floor", "{0[0]} by {0[1]} sensors"),
    ("markers", "markers", "{}"),
    ("walks", "walks", "{:,}"),
    ("strides", "strides", "{:,}"),
)


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", nargs="+", metavar="FILE", help="a recording of any kind")
    parser.add_argument("--sensor", metavar="ID", help="the configured floor that it comes from")
    add_read_options(parser)


def run(args: argparse.Namespace, context: Context) -> int:
    """A file that is refused does not keep the others from being shown, but sets the exit code."""
    options, refused = read_options(args, context), False
    for path in args.files:
        try:
            for recording in open_recordings(path, options):
                summary = {"source": path, **summarize(recording)}
                print_json(summary) if args.json else _print(summary)
        except GaitidError as error:
            sys.stdout.flush()
            say(f"gaitid: {error}")
            refused = True
    return int(refused)


def _print(summary: dict[str, Any]) -> None:
    print(summary["source"])
    for key, label, form in _LINES:
        if (value := summary.get(key)) is not None:
            print(f"  {label:<18}{form.format(', '.join(value) if key == 'markers' else value)}")
    for note in summary["notes"]:
        print(f"  {'note':<18}{note}")
