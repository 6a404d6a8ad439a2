"""The DET, score, reliability and confusion plots of an evaluation."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure
from scipy.special import ndtri

from gaitid_models.core.samples import Array
from gaitid_models.evaluation.error_rates import Attempt, det_curve
from gaitid_models.evaluation.reliability import TELLING_WALKS, ConfidenceBand
from gaitid_models.evaluation.summary import Scores, Summary

_BLUE, _ORANGE, _GREEN, _PURPLE = "#1f6fb2", "#d9730d", "#2e8b57", "#8e44ad"
_TICKS_PERCENT = (0.1, 0.5, 2, 5, 10, 20, 40, 60, 80, 95)
_MOST_LABELLED = 40


def det(summary: Summary) -> Figure:
    figure = Figure(figsize=(6, 5.6), layout="constrained")
    axes = figure.subplots()
    ticks = np.array(_TICKS_PERCENT) / 100
    limits = _deviate(np.array([0, 1]))
    axes.plot(limits, limits, color="0.75", linewidth=0.8)
    for (label, found), colour in zip(_views(summary), (_BLUE, _ORANGE), strict=True):
        if found.genuine and found.impostor:
            rates = det_curve(_values(found.genuine), _values(found.impostor))
            label = f"{label}: EER {found.eer.rate:.1%}"
            axes.plot(*map(_deviate, rates), color=colour, label=label, clip_on=False, zorder=3)
            at = _deviate(np.array([found.eer.rate]))
            axes.plot(at, at, "o", color=colour, clip_on=False, zorder=3)
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_ticks(_deviate(ticks), [f"{tick:g}" for tick in _TICKS_PERCENT])
    axes.set(xlim=limits, ylim=limits, xlabel="Falsely accepted (%)", ylabel="Falsely rejected (%)")
    axes.grid(color="0.92")
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper right")
    else:
        axes.set_title("Needs the probes of a second person")
    return figure


def scores(summary: Summary) -> Figure:
    figure = Figure(figsize=(10, 3.8), layout="constrained")
    names = [("own templates", "other people's"), ("residents, matched right", "strangers")]
    for axes, (title, found), labels in zip(
        figure.subplots(1, 2), _views(summary), names, strict=True
    ):
        groups = [_values(found.genuine), _values(found.impostor)]
        groups = [group[np.isfinite(group)] for group in groups]
        ends = [np.percentile(group, [0.5, 99.5]) for group in groups if len(group)]
        edges = np.histogram_bin_edges(np.concatenate([[summary.accept], *ends]), 40)
        for group, label, colour in zip(groups, labels, (_BLUE, _ORANGE), strict=True):
            if len(group):
                shares = np.histogram(np.clip(group, edges[0], edges[-1]), edges)[0] / len(group)
                label = f"{label} ({len(group)})"
                axes.stairs(100 * shares, edges, fill=True, alpha=0.6, color=colour, label=label)
        axes.axvline(summary.accept, color="0.15", linestyle="--", label="threshold for a name")
        axes.set(title=title, xlabel="Score", ylabel="Share (%)")
        axes.set_ylim(0, 1.35 * axes.get_ylim()[1])
        axes.legend(fontsize="small", loc="upper left")
    return figure


def confidence(protocols: Mapping[str, Sequence[ConfidenceBand]]) -> Figure:
    figure = Figure(figsize=(5.2, 5), layout="constrained")
    axes = figure.subplots()
    axes.plot([0, 100], [0, 100], color="0.75", linewidth=0.8)
    colours = _BLUE, _ORANGE, _GREEN, _PURPLE
    for (label, bands), colour in zip(protocols.items(), colours, strict=False):
        said, right, walks = np.reshape(bands, (-1, 3)).T
        fills = [colour if count >= TELLING_WALKS else "white" for count in walks]
        axes.plot(100 * said, 100 * right, color=colour, label=label)
        axes.scatter(100 * said, 100 * right, facecolors=fills, edgecolors=colour, zorder=3)
    axes.legend(title="Household", loc="upper left")
    axes.set(title="Reliability of the confidence", xlim=(-4, 104), ylim=(-4, 104))
    axes.set(xlabel="Confidence (%)", ylabel="Best match was the walker (%)")
    axes.grid(color="0.92")
    return figure


def confusion(summary: Summary) -> Figure:
    people = summary.dataset.people
    candidates = [*people, None]
    counts = np.array([[summary.confusion[one, other] for other in candidates] for one in people])
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    side = float(np.clip(2.5 + 0.28 * len(people), 4.5, 10))
    figure = Figure(figsize=(side + 0.8, side), layout="constrained")
    axes = figure.subplots()
    image = axes.imshow(100 * shares, cmap="Blues", vmin=0, vmax=100)
    figure.colorbar(image, label="Share of the walker's probes (%)", shrink=0.7)
    axes.set(xlabel="Best match", ylabel="Walker")
    if len(people) <= _MOST_LABELLED:
        names = [person if len(person) <= 16 else person[:15] + "…" for person in people]
        axes.set_xticks(range(len(candidates)), [*names, "none"], rotation=90, parse_math=False)
        axes.set_yticks(range(len(people)), names, parse_math=False)
        for row, column in np.argwhere(counts):
            colour = "white" if shares[row, column] > 0.5 else "black"
            count = str(counts[row, column])
            axes.text(column, row, count, ha="center", va="center", color=colour, size="small")
    return figure


def _views(summary: Summary) -> list[tuple[str, Scores]]:
    return [
        ("Everybody enrolled", summary.verification),
        (f"Households of {summary.households[-1].size} and strangers", summary.strangers),
    ]


def _values(attempts: Sequence[Attempt]) -> Array:
    return np.array([attempt.score for attempt in attempts], dtype=float)


def _deviate(rates: Array) -> Array:
    deviates: Array = ndtri(np.clip(rates, 0.0005, 0.99))
    return deviates
