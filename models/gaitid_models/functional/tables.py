"""An analysis as tables, laid out like the paper's where it has one."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gaitid_models.evaluation.tables import Cell, StudyTable
from gaitid_models.functional.analysis import Analysis
from gaitid_models.functional.study import Study


def summary_table(analysis: Analysis) -> StudyTable:
    rows: list[list[Cell]] = []
    for condition in analysis.conditions:
        studies = analysis.under(condition)
        rows.append(
            [
                condition,
                len({person for one in studies for person in one.people}),
                f"{sum(one.anova.rejected for one in studies)} of {len(studies)}",
                _mean([100 * one.share_apart for one in studies]),
                _mean([one.fmad.mean() for one in studies]),
                _mean([100 * one.roc.eer for one in studies]),
                min(studies, key=lambda one: one.roc.eer).name,
            ]
        )
    columns = ["Condition", "People", "Tell people apart", "Pairs apart %"]
    columns += [f"fMAD {analysis.sample.spec.unit}", "EER %", "Lowest EER"]
    return StudyTable("Summary", columns, rows, f"Means over the {_noun(analysis).lower()}s.", 2)


def anova_table(analysis: Analysis) -> StudyTable:
    test = analysis.test
    return _by_study(
        analysis,
        "Do people's mean curves differ?",
        ["Curves", "B-splines", "λ", "Fmax", "Critical", "p"],
        lambda one: [
            len(one.curves),
            one.smoother.size,
            f"{one.smoother.lam:.1e}",
            one.anova.f_max,
            one.anova.critical,
            f"{one.anova.p_value:.2g}",
        ],
        f"One-way fANOVA; the critical value is for α = {test.alpha:g}, from {test.count:,} "
        "permutations.",
    )


def pairs_table(analysis: Analysis) -> StudyTable:
    note = f"The functional Scheffé test at α = {analysis.test.alpha:g}."
    return _grid(analysis, "Pairs of people told apart, %", lambda s: 100 * s.share_apart, note)


def fmad_table(analysis: Analysis) -> StudyTable:
    title = f"fMAD by {_noun(analysis).lower()}, {analysis.sample.spec.unit}"
    note = "The mean distance of a curve from its own person's mean curve."
    return _grid(analysis, title, lambda one: one.fmad.mean(), note)


def people_table(analysis: Analysis) -> StudyTable:
    rows: list[list[Cell]] = []
    for person in analysis.people:
        own = [one for one in analysis.studies if person in one.people]
        fmads = [
            _mean([s.person_fmad[s.people.index(person)].mean() for s in own if s.condition == c])
            for c in analysis.conditions
        ]
        rows.append([person, *fmads, f"{sum(person in s.irregular for s in own)} of {len(own)}"])
    noun = _noun(analysis).lower()
    note = f"Means over the {noun}s. The last column counts each {noun} under each condition."
    columns = ["Person", *analysis.conditions, "Irregular in"]
    return StudyTable(f"fMAD by person, {analysis.sample.spec.unit}", columns, rows, note, 2)


def irregular_table(analysis: Analysis) -> StudyTable:
    rows = [[s.name, s.condition, ", ".join(s.irregular)] for s in analysis.studies if s.irregular]
    rule = "More than half of their curves stray over 3 fMADs from their mean somewhere."
    note = rule if rows else "None: nobody has over half of their curves stray beyond 3 fMADs."
    return StudyTable("Irregular walkers", [_noun(analysis), "Condition", "People"], rows, note)


def asymmetry_table(analysis: Analysis) -> StudyTable:
    rows: list[list[Cell]] = [
        [
            one.left.name[1:],
            one.left.condition,
            one.difference.mean(),
            one.left.fmad.mean(),
            one.right.fmad.mean(),
            f"{(one.p_values <= analysis.test.alpha).sum()} of {len(one.people)}",
            one.people[int(one.difference.argmax())],
        ]
        for one in analysis.asymmetries
    ]
    columns = ["Marker", "Condition", "Difference", "Left fMAD", "Right fMAD", "Differ", "Most"]
    note = (
        "The mean distance between a person's left and right mean curves, each from its own heel "
        "strike, and the people whose sides differ by the Fmax test."
        if rows
        else "It needs the same marker on both sides of a person under one condition."
    )
    return StudyTable(f"Left-right asymmetry, {analysis.sample.spec.unit}", columns, rows, note, 2)


def verification_table(analysis: Analysis) -> StudyTable:
    return _by_study(
        analysis,
        "Verification by the fMAD band",
        ["Youden multiple", "FAR %", "FRR %", "EER %", "Fitted EER %"],
        lambda one: [
            one.roc.thresholds[one.roc.youden],
            100 * one.roc.far[one.roc.youden],
            100 * one.roc.frr[one.roc.youden],
            100 * one.roc.eer,
            100 * one.fitted_eer,
        ],
        "A curve is accepted if it stays within a multiple of the fMAD of the claimed person's "
        "mean, made without that curve; the fitted EER leaves it in. Youden's multiple is chosen "
        "on these same curves, so FAR and FRR describe them and predict nothing.",
    )


def all_tables(analysis: Analysis) -> list[StudyTable]:
    makers = (summary_table, anova_table, pairs_table, fmad_table, people_table, irregular_table)
    return [make(analysis) for make in (*makers, asymmetry_table, verification_table)]


def _noun(analysis: Analysis) -> str:
    return analysis.sample.spec.noun


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def _by_study(
    analysis: Analysis,
    title: str,
    columns: list[str],
    cells: Callable[[Study], list[Cell]],
    note: str,
) -> StudyTable:
    studies = sorted(analysis.studies, key=lambda one: one.name)
    rows = [[one.name, one.condition, *cells(one)] for one in studies]
    return StudyTable(title, [_noun(analysis), "Condition", *columns], rows, note, 2)


def _grid(analysis: Analysis, title: str, value: Callable[[Study], float], note: str) -> StudyTable:
    """Names down, conditions across, and the means of both."""
    found = {(one.name, one.condition): value(one) for one in analysis.studies}
    grid = [[found.get((name, c)) for c in analysis.conditions] for name in analysis.names]
    grid.append([_mean(column) for column in zip(*grid, strict=True)])
    columns = [_noun(analysis), *analysis.conditions]
    if len(analysis.conditions) > 1:
        columns, grid = [*columns, "Mean"], [[*row, _mean(row)] for row in grid]
    rows = [[name, *row] for name, row in zip([*analysis.names, "Mean"], grid, strict=True)]
    return StudyTable(title, columns, rows, note, 2)
