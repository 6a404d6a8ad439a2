"""The household protocol: a few people are enrolled, and everybody else is a stranger.

It is set out in docs/methods/evaluation.md.
"""

from __future__ import annotations

import random
import statistics
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field, fields
from typing import Any

from gaitid_models.core.decision import UNKNOWN
from gaitid_models.core.errors import GaitidError
from gaitid_models.evaluation.dataset import OTHER, PROBE, Dataset, Progress, quietly
from gaitid_models.evaluation.pairs import Pair, pairs
from gaitid_models.evaluation.runs import Run, run_trials

NAN = float("nan")


@dataclass(frozen=True)
class ActivityFigures:
    """What the recordings of one other activity gave, each counted once for every household.

    `wrong` counts residents given another's name and `let_in` strangers given any, by a final
    decision; `misnamed_early` counts both by any decision. Of the runs that are `residents`',
    `unknown` counts those with that outcome on any walk.
    """

    runs: int
    decided: int
    named: int
    wrong: int
    let_in: int
    misnamed_early: int
    residents: int
    unknown: int


@dataclass(frozen=True)
class HouseholdFigures:
    """Shares of the pooled probes; NaN where there is no probe to take a share of.

    `wrong_early` and `let_in_early` count a name from any decision on any walk of the file, even
    one taken back later. `early_strides` is the median number of strides to the right name among
    residents who were given it. `worst_pair` is the stranger who most often got one resident's
    name, or else came nearest. `runs` holds every probe's decisions.
    """

    size: int
    resident_probes: int
    stranger_probes: int
    top1: float
    named_at_2pct: float
    threshold_at_2pct: float
    named: float
    wrong: float
    let_in: float
    wrong_early: float
    let_in_early: float
    called_unknown: float
    strangers_unknown: float
    no_decision: float
    early_strides: float
    other: dict[str, ActivityFigures]
    worst_pair: Pair | None
    runs: list[Run] = field(repr=False, compare=False)

    def to_dict(self) -> dict[str, Any]:
        figures = {f.name: getattr(self, f.name) for f in fields(self) if f.name != "runs"}
        return figures | {
            "other": {name: asdict(row) for name, row in self.other.items()},
            "worst_pair": asdict(self.worst_pair) if self.worst_pair else None,
        }


def households(people: Sequence[str], size: int, seeds: Iterable[int]) -> list[list[str]]:
    if not 1 <= size <= len(people):
        raise GaitidError(
            f"A household of {size} cannot be drawn from {len(people)} enrolled people; "
            f"choose a size from 1 to {len(people)}."
        )
    return [random.Random(seed).sample(sorted(people), size) for seed in seeds]


def household_figures(
    dataset: Dataset,
    method: str | None = None,
    size: int = 5,
    seeds: Iterable[int] = range(6),
    strictness: float = 0.0,
    progress: Progress = quietly,
) -> HouseholdFigures:
    """Draw a household for each seed, put every probe to it, and pool the results."""
    trials = dataset.with_role(PROBE, OTHER)
    runs = [
        run
        for household in progress(households(dataset.people, size, seeds), f"Households of {size}")
        for run in run_trials(dataset, household, trials, method, strictness)
    ]
    return pool(runs, size)


def pool(runs: Sequence[Run], size: int) -> HouseholdFigures:
    """The figures of some runs, such as those of the probes with one note."""
    probes = [run for run in runs if run.trial.role == PROBE]
    residents = [run for run in probes if run.resident]
    strangers = [run for run in probes if not run.resident]
    threshold = threshold_letting_in([run.score for run in strangers], percent=2)
    right = [run.candidate == run.trial.person for run in residents]
    above = [ok and run.score > threshold for ok, run in zip(right, residents, strict=True)]
    waits = [strides for run in residents if (strides := run.strides_to_name) is not None]
    others = [run for run in runs if run.trial.role == OTHER]
    return HouseholdFigures(
        size=size,
        resident_probes=len(residents),
        stranger_probes=len(strangers),
        top1=_share(right),
        named_at_2pct=_share(above) if strangers else NAN,
        threshold_at_2pct=threshold,
        named=_share([run.named == run.trial.person for run in residents]),
        wrong=_share([run.named not in (None, run.trial.person) for run in residents]),
        let_in=_share([run.misnamed(early=False) for run in strangers]),
        wrong_early=_share([run.misnamed(early=True) for run in residents]),
        let_in_early=_share([run.misnamed(early=True) for run in strangers]),
        called_unknown=_share([run.called_unknown for run in residents]),
        strangers_unknown=_share([run.called_unknown for run in strangers]),
        no_decision=_share([run.counted is None for run in residents]),
        early_strides=float(statistics.median(waits)) if waits else NAN,
        other={
            activity: _activity([run for run in others if run.trial.activity == activity])
            for activity in sorted({run.trial.activity for run in others})
        },
        worst_pair=next(iter(pairs(strangers)), None),
        runs=probes,
    )


def threshold_letting_in(scores: Sequence[float], percent: int) -> float:
    """The lowest threshold that at most `percent` of the scores exceed."""
    return sorted(scores, reverse=True)[len(scores) * percent // 100] if scores else NAN


def _activity(runs: Sequence[Run]) -> ActivityFigures:
    return ActivityFigures(
        runs=len(runs),
        decided=sum(bool(run.verdicts) for run in runs),
        named=sum(run.named == run.trial.person for run in runs),
        wrong=sum(run.misnamed(early=False) for run in runs if run.resident),
        let_in=sum(run.misnamed(early=False) for run in runs if not run.resident),
        misnamed_early=sum(run.misnamed(early=True) for run in runs),
        residents=sum(run.resident for run in runs),
        unknown=sum(
            any(walk.decision.outcome == UNKNOWN for walk in run.finals)
            for run in runs
            if run.resident
        ),
    )


def _share(flags: Sequence[bool]) -> float:
    return sum(flags) / len(flags) if flags else NAN
