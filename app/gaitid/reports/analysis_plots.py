"""The plots of a functional data analysis: a grid of small panels each."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from gaitid_models.functional.analysis import Analysis
from gaitid_models.functional.bands import IRREGULAR_MULTIPLE, band_multiple
from gaitid_models.functional.study import Study
from gaitid_models.markers import POINTS
from gaitid_models.markers.names import side

_CYCLE = np.linspace(0, 100, POINTS)
_CYCLE_LABEL = "% of the cycle"
_COLUMNS = 4
_MAX_PEOPLE_PANELS = 24
# Strong colours first, then their pale partners.
_COLOURS = [colormaps["tab20"](i) for i in (*range(0, 20, 2), *range(1, 20, 2))]
_PAPERS_LANDMARKS = ("ANK", "ASI", "ELB", "HEE", "KNE", "SHO", "THI", "TIB", "TOE", "WRB")


def names_to_plot(analysis: Analysis, limit: int) -> list[str]:
    """The paper's markers first, then other pairs of left and right."""

    def rank(name: str) -> tuple[bool, bool, str]:
        return (
            side(name) is None,
            name[1:] not in _PAPERS_LANDMARKS,
            name[1:] if side(name) else name,
        )

    return sorted(analysis.names, key=rank)[:limit]


def mean_curves(analysis: Analysis, studies: Sequence[Study]) -> Figure:
    order = names_to_plot(analysis, len(analysis.names))
    studies, people = sorted(studies, key=lambda one: order.index(one.name)), analysis.people
    figure, panels = _grid(
        [one.name for one in studies], _CYCLE_LABEL, analysis.sample.spec.unit, people
    )
    for axes, one in zip(panels, studies, strict=True):
        for person, mean in zip(one.people, one.means, strict=True):
            colour = _colour(people.index(person))
            axes.fill_between(
                _CYCLE, mean - one.fmad, mean + one.fmad, color=colour, alpha=0.1, lw=0
            )
            axes.plot(_CYCLE, mean, color=colour, lw=0.9)
    return figure


def person_bands(analysis: Analysis, one: Study) -> Figure:
    people = one.people[:_MAX_PEOPLE_PANELS]
    titles = [person + " (irregular)" * (person in one.irregular) for person in people]
    figure, panels = _grid(titles, _CYCLE_LABEL, analysis.sample.spec.unit, height=1.5)
    width = IRREGULAR_MULTIPLE * one.fmad
    for axes, person, mean in zip(panels, people, one.means, strict=False):
        axes.fill_between(_CYCLE, mean - width, mean + width, color="#cfdff0", lw=0)
        curves = one.curves_of(person)
        outside = band_multiple(curves, mean, one.fmad) > IRREGULAR_MULTIPLE
        for rows, colour in ((~outside, "#1f4e79"), (outside, "#c0392b")):
            axes.plot(_CYCLE, curves[rows].T, color=colour, lw=0.5)
        axes.set_ylim((one.curves - width).min(), (one.curves + width).max())
    return figure


def f_curves(analysis: Analysis, names: Sequence[str]) -> Figure:
    def draw(axes: Any, one: Study, colour: Any) -> None:
        axes.plot(_CYCLE, one.anova.f, color=colour, lw=1.2)
        axes.axhline(one.anova.critical, color=colour, lw=0.8, ls="--")

    return _by_condition(analysis, names, _CYCLE_LABEL, "F", draw)


def fmad_curves(analysis: Analysis, names: Sequence[str]) -> Figure:
    def draw(axes: Any, one: Study, colour: Any) -> None:
        axes.plot(_CYCLE, one.fmad, color=colour, lw=1.2)

    return _by_condition(analysis, names, _CYCLE_LABEL, f"fMAD, {analysis.sample.spec.unit}", draw)


def roc_curves(analysis: Analysis, names: Sequence[str]) -> Figure:
    def draw(axes: Any, one: Study, colour: Any) -> None:
        far, frr = 100 * one.roc.far, 100 * one.roc.frr
        axes.plot([0, 100], [0, 100], color="#c5ccd6", lw=0.6, zorder=0)
        axes.plot(far, frr, color=colour, lw=1.2)
        axes.plot(far[one.roc.youden], frr[one.roc.youden], "o", color=colour, ms=4)
        axes.set_ylim(0, 100)

    return _by_condition(analysis, names, "False acceptance, %", "False rejection, %", draw)


def _by_condition(
    analysis: Analysis,
    names: Sequence[str],
    across: str,
    up: str,
    draw: Callable[[Any, Study, Any], None],
) -> Figure:
    conditions = analysis.conditions
    figure, panels = _grid(names, across, up, conditions if len(conditions) > 1 else ())
    for one in analysis.studies:
        if one.name in names:
            draw(panels[names.index(one.name)], one, _colour(conditions.index(one.condition)))
    for axes in panels:
        axes.set_ylim(bottom=0)
    return figure


def _grid(
    titles: Sequence[str], across: str, up: str, legend: Sequence[str] = (), height: float = 1.9
) -> tuple[Figure, list[Any]]:
    """Margins are set in inches, since automatic layout takes seconds on so many panels."""
    legend = legend if len(legend) <= len(_COLOURS) else ()
    legend_columns = min(10, max(1, 110 // (max(map(len, legend), default=0) + 7)))
    rows = math.ceil(len(titles) / _COLUMNS)
    top_in, bottom_in = 0.35 + 0.22 * math.ceil(len(legend) / legend_columns), 0.55
    total_in = rows * height - 0.45 + top_in + bottom_in
    figure = Figure(figsize=(10, total_in))
    cells = figure.add_gridspec(
        rows,
        min(_COLUMNS, len(titles)),
        left=0.07,
        right=0.985,
        top=1 - top_in / total_in,
        bottom=bottom_in / total_in,
        wspace=0.22,
        hspace=0.45 / (height - 0.45),
    )
    panels = [figure.add_subplot(cells[at]) for at in range(len(titles))]
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title, fontsize=9, y=1, pad=3, parse_math=False)
        axes.set_xlim(0, 100)
        axes.set_xticks([0, 50, 100])
        axes.locator_params(axis="y", nbins=4)
        axes.tick_params(labelsize=8, length=2)
        axes.spines[["top", "right"]].set_visible(False)
    figure.supxlabel(across, fontsize=9, y=0.08 / total_in)
    figure.supylabel(up, fontsize=9, x=0.008)
    if legend:
        lines = [Line2D([], [], color=_colour(at)) for at in range(len(legend))]
        box = figure.legend(
            lines,
            legend,
            loc="upper center",
            ncols=legend_columns,
            fontsize=8,
            frameon=False,
            borderaxespad=0,
        )
        for text in box.get_texts():
            text.set_parse_math(False)
    return figure, panels


def _colour(index: int) -> Any:
    return _COLOURS[index % len(_COLOURS)]
