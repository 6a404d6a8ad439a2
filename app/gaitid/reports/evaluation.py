"""An evaluation as tables, as JSON and as a page."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from gaitid.reports.page import Page
from gaitid.reports.wording import count
from gaitid_models.evaluation.dataset import ENROL, OTHER, PROBE
from gaitid_models.evaluation.household import HouseholdFigures, pool
from gaitid_models.evaluation.reliability import reliability
from gaitid_models.evaluation.summary import FEW_PROBES, Summary
from gaitid_models.evaluation.tables import Cell, StudyTable

SCHEMA = 1
MAX_NOTES = 8

# Where the verdict's wording changes, as shares of the probes. All are chosen.
MOST_MISNAMED = 0.03
MOST_MISNAMED_WITH_OWNER = 0.05
NAMED_IF_WORKING = 0.75
NAMED_IF_OF_USE = 0.4


def headline(summary: Summary) -> str:
    dataset = summary.dataset
    enrol, probe, other = (len(dataset.with_role(role)) for role in (ENROL, PROBE, OTHER))
    return (
        f"Method {summary.method} on {dataset.layout.kind}, strictness {summary.strictness:g}. "
        f"People: {len(dataset.people)}. Recordings: {enrol} enrol, {probe} probe, {other} other."
    )


def verdict(summary: Summary) -> str:
    """What a home would get, in plain words."""
    home = summary.households[-1]
    if not home.resident_probes:
        return "No household held a person with a probe, so there is no verdict."
    unsafe = [
        _where(name, figures)
        for name, figures in summary.protocols.items()
        for most in [MOST_MISNAMED_WITH_OWNER if name == "owner" else MOST_MISNAMED]
        if figures.let_in > most or figures.wrong > most
    ]
    if unsafe:
        opening = f"Not safe to rely on: too many walks get somebody else's name {unsafe[0]}"
    elif home.named >= NAMED_IF_WORKING:
        opening = "It works on these recordings"
    elif home.named >= NAMED_IF_OF_USE:
        opening = "It is of some use on these recordings, but often unsure"
    else:
        opening = "It seldom names a resident on these recordings"
    strangers = (
        f"Of strangers' walks, {home.let_in:.1%} get a resident's name, and "
        f"{home.strangers_unknown:.0%} are called unknown."
        if home.stranger_probes
        else "No stranger was tried, so nothing is known of letting one in."
    )
    few = home.resident_probes < FEW_PROBES
    return (
        f"{opening}. In a household of {home.size}, {home.named:.0%} of residents' walks get the "
        f"right name, {home.wrong:.1%} a wrong one, and {home.called_unknown:.0%} are called "
        f"unknown. {strangers}{_living_alone(summary)}"
    ) + " There are few probes, so these figures are rough." * few


def _living_alone(summary: Summary) -> str:
    alone, owner, pair = summary.alone, summary.owner, summary.alone.worst_pair
    if pair is None:
        return ""
    text = (
        f" Somebody who lives alone is named in {alone.named:.0%} of their walks, and "
        f"{alone.let_in:.1%} of strangers' walks get their name."
    )
    if owner is not alone:
        text += f" As the sensor's owner, that is {owner.named:.0%} and {owner.let_in:.1%}."
    if pair.let_in:
        text += (
            f" The worst look-alike is {pair.stranger}, who passed for {pair.resident} in "
            f"{pair.let_in} of {count(pair.probes, 'probe')}."
        )
    return text


def _where(protocol: str, figures: HouseholdFigures) -> str:
    return {
        "household": f"in a household of {figures.size}",
        "alone": "when a resident lives alone",
        "owner": "when the sensor has an owner",
        "mixed": "with these housemates",
    }[protocol]


def tables(summary: Summary) -> list[StudyTable]:
    found = [
        _households(summary),
        _worst_pairs(summary),
        _overall(summary),
        _by_note(summary),
        _activities(summary),
    ]
    return [table for table in found if table.rows]


def as_json(summary: Summary, papers: Sequence[StudyTable]) -> dict[str, Any]:
    dataset = summary.dataset
    report: dict[str, Any] = _finite(
        {
            "schema": SCHEMA,
            "verdict": verdict(summary),
            "kind": str(dataset.layout.kind),
            "method": summary.method,
            "strictness": summary.strictness,
            "people": len(dataset.people),
            "recordings": {role: len(dataset.with_role(role)) for role in (ENROL, PROBE, OTHER)},
            "households": [figures.to_dict() for figures in summary.households],
            "alone": _protocol_json(summary.alone),
            "owner": _protocol_json(summary.owner),
            "mixed": _protocol_json(summary.mixed) if summary.mixed else None,
            "rank1": summary.rank1,
            "eer": asdict(summary.verification.eer),
            "stranger_eer": asdict(summary.strangers.eer),
            "reliability": [band._asdict() for band in reliability(summary.households[-1].runs)],
            "confusion": [
                {"person": person, "candidate": candidate, "probes": probes}
                for (person, candidate), probes in summary.confusion.items()
            ],
            "papers": [table.to_dict() for table in papers],
            "warnings": summary.warnings,
        }
    )
    return report


def as_page(summary: Summary, papers: Sequence[StudyTable], title: str) -> Page:
    from gaitid.reports import evaluation_plots as plots

    page = Page(f"Evaluation of {title}")
    page.verdict(verdict(summary))
    for text in (headline(summary), *summary.warnings):
        page.paragraph(text)
    page.heading("Figures")
    for table in tables(summary):
        page.table(table)
    page.heading("Plots")
    page.figure(
        plots.det(summary),
        "Detection error trade-off: lower and further left is better. Dots mark the equal error "
        "rates. A rate of zero is drawn on the frame.",
    )
    page.figure(
        plots.scores(summary),
        "Scores of those who should be accepted and those who should not. A probe without a "
        "decision has no score, and the most extreme 1% lie in the outer bars.",
    )
    bands = {label: reliability(figures.runs) for label, figures in _protocols(summary).items()}
    if summary.owner is summary.alone:  # Its line would only hide the other.
        del bands["owner"]
    if any(bands.values()):
        page.figure(
            plots.confidence(bands),
            "How often the best match was the walker, by the decision's confidence. Points on the "
            "line mean that it can be taken at its word. Residents and strangers weigh the same, "
            "and a hollow point stands for too few walks to tell.",
        )
    page.figure(
        plots.confusion(summary),
        "The best match for each person's probes with everybody enrolled, whatever its score.",
    )
    if papers:
        page.heading("The papers' experiments on these recordings")
        for table in papers:
            page.table(table)
    return page


def _protocol_json(figures: HouseholdFigures) -> dict[str, Any]:
    bands = [band._asdict() for band in reliability(figures.runs)]
    return figures.to_dict() | {"reliability": bands}


def _protocols(summary: Summary) -> Mapping[str, HouseholdFigures]:
    """Each protocol's figures, under the label that its column has."""
    return {
        f"of {figures.size}" if name == "household" else name: figures
        for name, figures in summary.protocols.items()
    }


def _households(summary: Summary) -> StudyTable:
    columns = {f"of {home.size}": home for home in summary.households} | dict(_protocols(summary))
    figures = {
        "residents' probes": "resident_probes",
        "strangers' probes": "stranger_probes",
        "top-1": "top1",
        "named at 2%": "named_at_2pct",
        "named": "named",
        "wrong": "wrong",
        "let in": "let_in",
        "wrong, even briefly": "wrong_early",
        "let in, even briefly": "let_in_early",
        "called unknown": "called_unknown",
        "strangers called unknown": "strangers_unknown",
        "no decision": "no_decision",
    }
    rows: list[list[Cell]] = [
        [label, *(getattr(household, name) for household in columns.values())]
        for label, name in figures.items()
    ]
    waits = [household.early_strides for household in columns.values()]
    rows.append(["median strides to a name", *(int(w) if w % 1 == 0 else w for w in waits)])
    return StudyTable(
        "Households",
        ["", *columns],
        rows,
        "Top-1: the best match is right. Named at 2%: it is also above the threshold that lets in "
        "2% of strangers. At the method's own thresholds, residents are named right or wrong, and "
        "strangers are let in when given any name. Households of each size are drawn at random. "
        "Alone: everybody is enrolled alone in turn. Owner: the same, as the sensor's owner."
        + " Mixed: as alone, but with housemates from the other manifest."
        * bool(summary.mixed),
    )


def _worst_pairs(summary: Summary) -> StudyTable:
    return StudyTable(
        "The worst pair of a stranger and a resident",
        ["household", "stranger", "resident", "let in", "of probes", "highest score"],
        [
            [label, pair.stranger, pair.resident, pair.let_in, pair.probes, pair.score]
            for label, figures in _protocols(summary).items()
            if (pair := figures.worst_pair)
        ],
        "The stranger who most often got one resident's name or, if nobody did, who scored "
        f"highest. A name needs a score of {summary.accept:g}.",
    )


def _overall(summary: Summary) -> StudyTable:
    size = summary.households[-1].size
    rates = {
        "EER, everybody enrolled": summary.verification.eer,
        f"EER against strangers, households of {size}": summary.strangers.eer,
    }
    rows: list[list[Cell]] = [["rank-1, everybody enrolled", summary.rank1, None, None]]
    for label, eer in rates.items():
        rows.append([label, eer.rate, eer.low, eer.high])
    return StudyTable(
        "Rank-1 and equal error rates",
        ["", "rate", "95% from", "to"],
        rows,
        "The intervals come from resampling the people; data without an error give no width.",
    )


def _by_note(summary: Summary) -> StudyTable:
    household = summary.households[-1]
    notes = sorted({run.trial.note for run in household.runs})
    rows: list[list[Cell]] = []
    for note in notes if 1 < len(notes) <= MAX_NOTES else ():
        part = pool([run for run in household.runs if run.trial.note == note], household.size)
        figures = [part.resident_probes, part.top1, part.named, part.wrong, part.let_in]
        rows.append([note or "(none)", *figures])
    columns = ["note", "residents' probes", "top-1", "named", "wrong", "let in"]
    return StudyTable(f"By note, households of {household.size}", columns, rows)


def _activities(summary: Summary) -> StudyTable:
    household = summary.households[-1]
    return StudyTable(
        f"Other activities, households of {household.size}",
        [
            "activity",
            "runs",
            "decided",
            "named",
            "wrong",
            "let in",
            "misnamed, even briefly",
            "residents'",
            "unknown",
        ],
        [[name or "(none)", *asdict(counts).values()] for name, counts in household.other.items()],
        "Counts. Each recording runs once against each household.",
    )


def _finite(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
