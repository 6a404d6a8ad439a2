"""Print the final decision on each walk in recordings. No broker is needed."""

from __future__ import annotations

import argparse

from gaitid.api import decisions_on
from gaitid.cli import common
from gaitid.context import Context
from gaitid.people.galleries import StoreJudges
from gaitid_models.errors import GaitidError
from gaitid_streams.catalogue import Catalogue, GalleryKey


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+")
    parser.add_argument("--early", action="store_true", help="print the early decisions too")
    common.add_stream_options(parser)


def run(args: argparse.Namespace, context: Context) -> int:
    failures: dict[str, None] = {}
    empty: set[GalleryKey] = set()
    with context.open_store() as store:
        judges = StoreJudges(store, context.config, context.home)
        for file in common.progress(args.files, "Identifying"):
            # One bad file does not keep back the answers on the others.
            try:
                empty |= _identify(file, judges, args, context)
            except GaitidError as error:
                failures[str(error)] = None
    for key in sorted(empty):
        common.say(_nobody_enrolled(key, judges.catalogue))
    for failure in failures:
        common.say(f"gaitid: {failure}")
    return 1 if failures else 0


def _identify(
    file: str, judges: StoreJudges, args: argparse.Namespace, context: Context
) -> set[GalleryKey]:
    """Print a file's decisions, and return the galleries that had nobody to compare with."""
    empty, walks = set(), 0
    for stream in common.streams(args, context, files=[file]):
        judge = judges.get(stream.info)
        for decision in decisions_on(stream, judge):
            walks += decision.final
            if not judge.names:
                empty.add(judges.catalogue.key_for(stream.info))
            if decision.final or args.early:
                common.print_decision(decision, args.json)
        for note in stream.recording.notes:
            common.say(f"{file}: {note}")
    if not walks:
        common.say(f"{file}: No walking was found.")
    return empty


def _nobody_enrolled(key: GalleryKey, catalogue: Catalogue) -> str:
    others = [e.partition("/")[2] for e in catalogue.enrolled if e.startswith(f"{key.kind}/")]
    if others:
        return f"Nobody is enrolled at {key.placement!r}; try --placement {' or '.join(others)}."
    return f"Nobody is enrolled for {key.kind} yet; `gaitid enroll NAME FILE...` adds somebody."
