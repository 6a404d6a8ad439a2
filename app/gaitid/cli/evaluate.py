"""Measure a method's accuracy on the labelled recordings that a manifest lists."""

from __future__ import annotations

import argparse
import math
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING

from gaitid.cli.common import add_read_options, print_json, read_options, say
from gaitid_models.core.errors import GaitidError

if TYPE_CHECKING:
    from gaitid.context import Context


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("manifest", type=Path, metavar="MANIFEST", help="a table of file, person and role")
    add("--method", metavar="NAME[:OPTION=VALUE,...]", help="default: the kind's default method")
    add("--html", type=Path, metavar="FILE", help="also write a report with plots")
    add("--sizes", type=_sizes, metavar="N,...", help="household sizes (default: 1,2,5)")
    add("--seeds", type=_count, default=6, metavar="N", help="households of each size (default: 6)")
    add("--housemates", type=Path, metavar="MANIFEST", help="also try housemates drawn from these")
    add("--strictness", type=_number, default=0.0, metavar="X", help="as in the config; default: 0")
    add("--papers", action="store_true", help="also repeat the papers' own experiments")
    add("--repeats", type=_count, metavar="N", help="random repeats in those experiments")
    add_read_options(parser)


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.cli.tables import show_progress, table_text
    from gaitid.recordings.datasets import load_dataset
    from gaitid.reports.evaluation import as_json, as_page, headline, tables, verdict
    from gaitid_models.evaluation.summary import paper_tables, summarise

    manifests = [path.resolve() for path in (args.manifest, args.housemates) if path]
    if args.html and (args.html.is_dir() or args.html.resolve() in manifests):
        raise GaitidError(f"The report cannot replace {args.html}; name a file like report.html.")
    options = read_options(args, context)
    dataset = load_dataset(args.manifest, options, show_progress)
    housemates = load_dataset(args.housemates, options, show_progress) if args.housemates else None
    seeds = range(args.seeds)
    summary = summarise(
        dataset, args.method, args.sizes, seeds, args.strictness, show_progress, housemates
    )
    papers = paper_tables(dataset, args.method, args.papers, args.repeats, show_progress)
    for warning in summary.warnings:
        say(warning)
    try:
        if args.json:
            print_json(as_json(summary, papers))
        else:
            print(textwrap.fill(verdict(summary), 96), end="\n\n")
            print(headline(summary), *map(table_text, [*tables(summary), *papers]), sep="\n\n")
        if not papers and not args.papers:
            say("Add --papers for the tables of the papers' own experiments.")
    finally:  # A pipe that closes early must not cost the report.
        if args.html:
            as_page(summary, papers, str(args.manifest)).write(args.html)
            say(f"Wrote {args.html}.")


def _count(text: str) -> int:
    if not text.strip().isdecimal() or int(text) < 1:
        raise argparse.ArgumentTypeError(f"needs a whole number above zero, not {text!r}")
    return int(text)


def _sizes(text: str) -> list[int]:
    return [_count(part) for part in text.split(",")]


def _number(text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"needs a number, not {text!r}")
