"""Print the final decision on each walk in recordings. No broker is needed."""

from __future__ import annotations

import argparse
import dataclasses
from collections.abc import Iterator

from gaitid.cli import common
from gaitid.context import Context
from gaitid.people.galleries import StoreRules
from gaitid.reports.wording import describe
from gaitid_models.core.decision import IDENTIFIED, Decision
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import StreamInfo
from gaitid_models.fusion.sighting import BY_SENSORS, Sighting
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import ScoredWalk, recognize, segment
from gaitid_streams.catalogue import Catalogue, GalleryKey

_Walk = tuple[ScoredWalk, DecisionRule, StreamInfo]


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("files", metavar="FILE", nargs="+")
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--early", action="store_true", help="print the early decisions too")
    mode.add_argument(
        "--together",
        action="store_true",
        help="take the files as one home's sensors at the same time, and join their walks",
    )
    common.add_stream_options(parser)


def run(args: argparse.Namespace, context: Context) -> int:
    failures: dict[str, None] = {}
    empty: set[GalleryKey] = set()
    finals: list[_Walk] = []
    with context.open_store() as store:
        rules = StoreRules(store, context.config, context.home)
        for file in common.progress(args.files, "Identifying"):
            # One bad file does not keep back the answers on the others.
            try:
                for walk, rule, info in _walks(file, rules, args, context):
                    if not rule.names:
                        empty.add(rules.catalogue.key_for(info))
                    if args.together and walk.decision.final:
                        finals.append((walk, rule, info))
                    elif walk.decision.final or args.early:
                        common.print_decision(walk.decision, args.json)
            except GaitidError as error:
                failures[str(error)] = None
    if finals:
        _print_together(finals, args.json)
    for key in sorted(empty):
        common.say(_nobody_enrolled(key, rules.catalogue))
    for failure in failures:
        common.say(f"gaitid: {failure}")
    return 1 if failures else 0


def _walks(
    file: str, rules: StoreRules, args: argparse.Namespace, context: Context
) -> Iterator[_Walk]:
    """Every decision on a file, early ones included."""
    found = False
    for info, recording in common.streams(args, context, files=[file]):
        rule = rules.get(info)
        for walk in recognize(info, segment(info.layout, recording.pieces()), rule):
            found = True
            yield walk, rule, info
        for note in recording.notes:
            common.say(f"{file}: {note}")
    if not found:
        common.say(f"{file}: No walking was found.")


def _print_together(finals: list[_Walk], as_json: bool) -> None:
    # These load the compiler, which a command that fails early should not wait for.
    from gaitid_models.fusion.associator import join_recordings
    from gaitid_models.fusion.report import WalkReport
    from gaitid_models.fusion.synchrony import MAX_OFFSET_S

    reports = [WalkReport.of(*final) for final in finals]
    decisions = {report.decision.walk_id: report.decision for report in reports}
    sightings = join_recordings(reports)
    for sighting in sightings:
        decision = _joint(decisions[sighting.walk_id], sighting)
        others = [decisions[walk.walk_id].source or walk.sensor for walk in sighting.walks[1:]]
        if others and not as_json:
            print(f"{describe(decision)}  with {', '.join(others)}", flush=True)
        else:
            common.print_decision(decision, as_json)
    if sightings and all(len(sighting.walks) == 1 for sighting in sightings):
        common.say(
            "No two walks were in step, so each is judged alone. To be joined, they must come "
            f"from different sensors whose clocks agree to within {MAX_OFFSET_S:.0f} s."
        )


def _joint(own: Decision, sighting: Sighting) -> Decision:
    """A score is one method's, so it stays only with the candidate that it was given to."""
    if sighting.basis != BY_SENSORS:
        return own
    is_owner = own.is_owner if sighting.outcome == own.outcome != IDENTIFIED else None
    if own.owner and sighting.person:
        is_owner = own.owner.casefold() == sighting.person.casefold()
    return dataclasses.replace(
        own,
        outcome=sighting.outcome,
        person=sighting.person,
        candidate=sighting.candidate,
        candidate_id=sighting.candidate_id,
        confidence=sighting.confidence,
        basis=sighting.basis,
        score=own.score if own.candidate_id == sighting.candidate_id else None,
        is_owner=is_owner,
    )


def _nobody_enrolled(key: GalleryKey, catalogue: Catalogue) -> str:
    others = [e.partition("/")[2] for e in catalogue.enrolled if e.startswith(f"{key.kind}/")]
    if others:
        return f"Nobody is enrolled at {key.placement!r}; try --placement {' or '.join(others)}."
    return f"Nobody is enrolled for {key.kind} yet; `gaitid enroll NAME FILE...` adds somebody."
