"""The HTML report of a functional data analysis."""

from __future__ import annotations

from gaitid.reports import analysis_plots as plots
from gaitid.reports.page import Page
from gaitid_models.evaluation.dataset import Progress, quietly
from gaitid_models.functional import tables
from gaitid_models.functional.analysis import Analysis

MAX_PLOTTED = 24


def as_page(analysis: Analysis, source: str, progress: Progress = quietly) -> Page:
    page = Page("Functional data analysis of gait")
    page.paragraph(_introduction(analysis, source))
    for note in analysis.sample.notes:
        page.paragraph(note)
    page.table(tables.summary_table(analysis))
    names = plots.names_to_plot(analysis, MAX_PLOTTED)
    if len(names) < len(analysis.names):
        page.paragraph(f"The plots show {len(names)} markers; the tables hold them all.")

    page.heading("Curves")
    for condition in progress(analysis.conditions, "Drawing"):
        studies = [one for one in analysis.under(condition) if one.name in names]
        if studies:
            page.figure(
                plots.mean_curves(analysis, studies),
                f"Condition: {condition}. Each person's mean curve in a band of one fMAD.",
            )
            best = min(studies, key=lambda one: one.roc.eer)
            page.figure(
                plots.person_bands(analysis, best),
                f"{best.name}, which has the lowest EER under {condition}: each person's curves "
                "in their band of 3 fMADs. Red curves leave it.",
            )

    page.heading("Telling people apart")
    page.figure(plots.f_curves(analysis, names), "F(t), with its critical value dashed.")
    page.table(tables.anova_table(analysis))
    page.table(tables.pairs_table(analysis))

    page.heading("Variability")
    page.figure(plots.fmad_curves(analysis, names), "The fMAD through the cycle.")
    for make in (tables.fmad_table, tables.people_table, tables.irregular_table):
        page.table(make(analysis))
    page.table(tables.asymmetry_table(analysis))

    page.heading("Verification")
    page.figure(
        plots.roc_curves(analysis, names),
        "ROC curves. A dot marks Youden's threshold, and the diagonal crosses at the EER.",
    )
    page.table(tables.verification_table(analysis))
    return page


def _introduction(analysis: Analysis, source: str) -> str:
    curve = analysis.sample.spec.description
    cycles = "the middle cycle" if analysis.sample.cycles == "middle" else "every cycle"
    by = analysis.sample.by
    conditions = "with all recordings pooled" if by == "none" else f"by the column {by}"
    return (
        f"{len(analysis.people)} people from {source}, {conditions}, using {cycles} of each walk. "
        f"A curve is {curve}, smoothed with penalised B-splines. The fMAD is the mean absolute "
        "deviation of curves from their own person's mean. The method is that of Sulovská, "
        "Fišerová, Chvosteková and Adámek (Measurement, 2017)."
    )
