"""Gathers a data set's cycles into curves, by condition, name and person."""

from __future__ import annotations

import statistics
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kind_spec import CurveSpec
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.evaluation.dataset import OTHER, Dataset, Trial

MIN_PEOPLE = MIN_CURVES = 2
MAX_CURVES = 100
"""For one person, name and condition. More are thinned out evenly."""
POOLED = "all"
CYCLES = ("auto", "middle", "all")

_MAX_NOTES = 12
_ENOUGH_WALKS = 3

ByPerson = dict[str, list[Array]]


@dataclass(frozen=True)
class Sample:
    """`curves[condition][name][person]`, with only what there is enough of to analyse."""

    spec: CurveSpec
    by: str
    cycles: str
    curves: dict[str, dict[str, ByPerson]]
    notes: list[str]


def gather(dataset: Dataset, by: str | None = None, cycles: str = "auto") -> Sample:
    """`by` is the manifest column that holds the condition, or "none".

    `cycles` is "middle" for one cycle of each walk, as in the paper, "all" for every cycle, or
    "auto" for the first where most people have three walks.
    """
    spec = _curve_spec(dataset.layout.kind)
    curves_of = dataset.layout.kind.load(spec.of)
    by = by and by.strip().lower()
    trials = [t for t in dataset.trials if t.role != OTHER or by in ("activity", "role")]
    notes = []
    if others := len(dataset.trials) - len(trials):
        notes.append(f"Recordings with the role other were left out: {others}.")
    if idle := [trial.source or trial.person for trial in trials if not trial.walks]:
        notes.append(f"Recordings without walking: {len(idle)}, such as {idle[0]}.")
    trials = [trial for trial in trials if trial.walks]
    for column in [by] if by else _likely_columns(trials):
        labels = [_condition(trial, column) for trial in trials]
        chosen = _choose_cycles(trials, labels) if cycles == "auto" else cycles
        left_out: list[str] = []
        found = _enough(_collect(trials, labels, chosen, curves_of), left_out)
        if found and (by or column != "note" or _are_conditions(found)):
            if chosen == "all" and any(len(walk) > 1 for t in trials for walk in t.walks):
                notes.append(
                    "Every cycle of a walk was used. They are more alike than separate walks, so "
                    "p-values and error rates are optimistic."
                )
            return Sample(spec, column, chosen, found, notes + left_out)
    where = f" with the same {by}" if by and by != "none" else ""
    raise GaitidError(
        f"The analysis needs {MIN_PEOPLE} people with {MIN_CURVES} gait cycles each{where}; add "
        f"recordings of walking{', or pool them with --by none' if where else ''}."
    )


def _curve_spec(kind: Kind) -> CurveSpec:
    if kind.spec.curves is None:
        raise GaitidError(
            f"The analysis needs marker or acceleration cycles; use evaluate for {kind} recordings."
        )
    return kind.spec.curves


def _likely_columns(trials: Sequence[Trial]) -> list[str]:
    columns = ["condition"] if any(trial.extra.get("condition") for trial in trials) else []
    if 1 < len({trial.note for trial in trials}) <= _MAX_NOTES:
        columns.append("note")
    if len({trial.activity for trial in trials}) > 1:
        columns.append("activity")
    return [*columns, "none"]


def _are_conditions(found: dict[str, dict[str, ByPerson]]) -> bool:
    """Whether notes split the same curves; notes such as left and right hold different ones."""
    return max(Counter(name for names in found.values() for name in names).values()) > 1


def _condition(trial: Trial, column: str) -> str:
    cells = {"role": trial.role, "activity": trial.activity, "note": trial.note, "none": POOLED}
    cells |= {key.lower(): value for key, value in trial.extra.items()}
    if column not in cells:
        raise GaitidError(f"The manifest has no column {column!r}; choose from {', '.join(cells)}.")
    return cells[column] or "(blank)"


def _choose_cycles(trials: Sequence[Trial], labels: Sequence[str]) -> str:
    walks = Counter(
        (label, trial.person)
        for trial, label in zip(trials, labels, strict=True)
        for _ in trial.walks
    )
    return "middle" if walks and statistics.median(walks.values()) >= _ENOUGH_WALKS else "all"


def _collect(
    trials: Sequence[Trial],
    labels: Sequence[str],
    cycles: str,
    curves_of: Callable[[Stride], dict[str, Array]],
) -> dict[str, dict[str, ByPerson]]:
    strides: dict[tuple[str, str], list[Stride]] = defaultdict(list)
    for trial, label in zip(trials, labels, strict=True):
        for walk in trial.walks:
            strides[label, trial.person] += (
                walk if cycles == "all" else [walk[(len(walk) - 1) // 2]]
            )
    found: dict[str, dict[str, ByPerson]] = defaultdict(dict)
    for (label, person), own in strides.items():
        for stride in own[:: -(-len(own) // MAX_CURVES)]:
            for name, curve in curves_of(stride).items():
                found[label].setdefault(name, {}).setdefault(person, []).append(curve)
    return found


def _enough(
    found: dict[str, dict[str, ByPerson]], notes: list[str]
) -> dict[str, dict[str, ByPerson]]:
    kept: dict[str, dict[str, ByPerson]] = defaultdict(dict)
    for condition, names in found.items():
        for name, people in sorted(names.items()):
            repeated = {p: own for p, own in sorted(people.items()) if len(own) >= MIN_CURVES}
            if len(repeated) >= MIN_PEOPLE:
                kept[condition][name] = repeated
        if condition not in kept:
            notes.append(f"The condition {condition} has too few cycles and was left out.")
            continue
        everybody, analysed = (
            {p for x in each.values() for p in x} for each in (names, kept[condition])
        )
        for what, few in (
            ("Curves", set(names) - set(kept[condition])),
            ("People", everybody - analysed),
        ):
            if few:
                notes.append(
                    f"{what} left out of {condition} for too few cycles: {', '.join(sorted(few))}."
                )
    return dict(kept)
