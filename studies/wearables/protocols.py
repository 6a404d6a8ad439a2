"""The four protocols on every wearable set, run by the product with people held out of the fit."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np

from gaitid_models.evaluation.dataset import OTHER, Dataset
from gaitid_models.evaluation.household import HouseholdFigures, household_figures
from gaitid_models.evaluation.protocols import alone_figures, mixed_figures
from gaitid_models.evaluation.reliability import reliability
from gaitid_models.evaluation.runs import Run
from gaitid_models.evaluation.tables import Cell
from studies.fitting import Labelled, cut, show
from studies.wearables.tables import HeldOut

PLACEMENTS = {
    "ankle and shin": ("ankle", "campus-ankle", "shin-sessions", "shin-long"),
    "wrist and hand": ("wrist", "short-wrist", "campus-wrist", "wrist-paces", "carry-hand"),
    "trunk": ("waist-pace", "hip", "chest", "campus-waist"),
}
"""The sets that are held out together, to stand for a placement that nothing was fitted on."""

PROTOCOLS = ("five", "alone", "mixed", "owner")


def housemates_of(name: str) -> str:
    """A set of another placement, to draw the mixed protocol's housemates from."""
    if name in PLACEMENTS["trunk"]:
        return "thigh"
    return "campus-waist" if name in ("campus-ankle", "thigh-paces") else "hip"


def four_protocols(held_out: HeldOut, names: Sequence[str], read: Callable[[str], Dataset]) -> None:
    five, single, worst, strictness = [], [], [], []
    runs: dict[str, list[Run]] = {protocol: [] for protocol in PROTOCOLS}
    for name, recordings in held_out(names):
        dataset = _walking(recordings)
        found = household_figures(dataset)
        alone, owner = alone_figures(dataset), alone_figures(dataset, owner=True)
        mixed = mixed_figures(dataset, read(housemates_of(name)))
        five.append(
            [name, len(dataset.people), found.top1, found.named_at_2pct, found.named, found.wrong]
            + [found.let_in, found.let_in_early, found.called_unknown, found.strangers_unknown]
        )
        single.append([name, *_named_and_let_in(alone, mixed, owner)])
        worst.append([name, _worst_pair(alone), _worst_pair(owner), _verified(owner.runs)])
        others = (household_figures(dataset, strictness=step) for step in (-1, 1))
        strictness.append([name, *_named_and_let_in(*others)])
        for protocol, figures in zip(PROTOCOLS, (found, alone, mixed, owner), strict=True):
            runs[protocol] += figures.runs
    columns = ["People", "Top-1", "Named at 2%", "Named", "Wrong", "Let in", "Even briefly"]
    columns += ["Called unknown", "Strangers unknown"]
    show("Households of five", ["Set", *columns], _with_mean(five))
    show("One resident", ["Set", *_headings(PROTOCOLS[1:])], _with_mean(single))
    show("The worst pair", ["Set", "Let in, alone", "With an owner", "Strangers verified"], worst)
    show("Strictness", ["Set", *_headings(["-1", "1"])], _with_mean(strictness))
    for protocol in PROTOCOLS:
        show(f"Confidence: {protocol}", ["Stated", "Right", "Walks"], reliability(runs[protocol]))


def new_placements(held_out: HeldOut, names: Sequence[str]) -> None:
    """`held_out` must leave all the sets of a set's placement out of the matcher's fit."""
    rows, runs = [], []
    for name, recordings in held_out(n for n in names if any(n in s for s in PLACEMENTS.values())):
        found = household_figures(_walking(recordings))
        rows.append([name, found.named, found.let_in])
        runs += found.runs
    show("Households of five, the whole placement held out", ["Set", "Named", "Let in"], rows)
    show("Confidence", ["Stated", "Right", "Walks"], reliability(runs))


def _walking(recordings: Sequence[Labelled]) -> Dataset:
    return cut([one for one in recordings if one.role != OTHER])


def _named_and_let_in(*each: HouseholdFigures) -> list[float]:
    return [share for figures in each for share in (figures.named, figures.let_in)]


def _headings(names: Sequence[str]) -> list[str]:
    return [heading for name in names for heading in (f"{name}: named", "let in")]


def _worst_pair(figures: HouseholdFigures) -> str:
    pair = figures.worst_pair
    return "" if pair is None else f"{pair.let_in} of {pair.probes}"


def _verified(runs: Sequence[Run]) -> str:
    """The strangers' probes with a walk that could vouch for another sensor's adaptation."""
    found = [any(walk.verified for walk in run.verdicts) for run in runs if not run.resident]
    return f"{sum(found)} of {len(found)}"


def _with_mean(rows: list[list[Cell]]) -> list[list[Cell]]:
    return [*rows, ["Mean", *np.nanmean([row[1:] for row in rows], axis=0).tolist()]]
