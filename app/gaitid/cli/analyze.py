"""Run a functional data analysis of the marker or acceleration recordings in a manifest."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from gaitid.cli.common import add_read_options, positive, print_json, read_options, say
from gaitid_models.core.errors import GaitidError

if TYPE_CHECKING:
    from gaitid.context import Context

DEFAULT_REPORT = Path("analysis.html")


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("manifest", type=Path, metavar="MANIFEST", help="a table of file, person and condition")
    add(
        "--html",
        type=Path,
        metavar="FILE",
        help=f"where the report goes (default: {DEFAULT_REPORT}; with --json, none)",
    )
    add("--by", metavar="COLUMN", help="the manifest's column of conditions, or none to pool them")
    add(
        "--cycles",
        choices=("auto", "middle", "all"),
        default="auto",
        help="which cycles of a walk to use (default: the middle one, if there are enough walks)",
    )
    add("--permutations", type=int, default=1000, metavar="N", help="default: 1000")
    add("--alpha", type=positive, default=0.05, help="the tests' level (default: 0.05)")
    add("--seed", type=int, default=0, metavar="N", help="of the permutations (default: 0)")
    add_read_options(parser)


def run(args: argparse.Namespace, context: Context) -> None:
    from gaitid.cli.tables import show_progress, table_text
    from gaitid.recordings.datasets import load_dataset
    from gaitid_models.functional.analysis import analyse
    from gaitid_models.functional.study import Permutations
    from gaitid_models.functional.tables import all_tables

    test = Permutations(args.permutations, args.alpha, args.seed)
    report = args.html or (None if args.json else DEFAULT_REPORT)
    if report and (report.is_dir() or report.resolve() == args.manifest.resolve()):
        raise GaitidError(f"The report cannot replace {report}; name another file with --html.")
    options = read_options(args, context)
    dataset = load_dataset(args.manifest, options, show_progress, need_roles=False)
    analysis = analyse(dataset, args.by, args.cycles, test, show_progress)
    for note in analysis.sample.notes:
        say(note)
    try:
        if args.json:
            print_json(analysis.to_dict())
        else:
            print(*map(table_text, all_tables(analysis)), sep="\n\n")
    finally:  # A pipe that closes early must not cost the report.
        if report:
            from gaitid.reports.analysis import as_page

            as_page(analysis, str(args.manifest), show_progress).write(report)
            say(f"Wrote {report}.")
