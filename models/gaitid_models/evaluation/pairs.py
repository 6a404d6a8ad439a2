"""Which stranger passes for which resident. A mean hides the look-alike who always gets in."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

from gaitid_models.evaluation.runs import Run


@dataclass(frozen=True)
class Pair:
    """Of `probes` tries by a stranger at a gallery with this resident, `let_in` got their name.

    `score` is the highest that any of those walks scored for the resident, or minus infinity.
    """

    stranger: str
    resident: str
    probes: int
    let_in: int
    score: float

    @property
    def share(self) -> float:
        return self.let_in / self.probes


def pairs(runs: Iterable[Run]) -> list[Pair]:
    """Every stranger with every resident whom they met, the worst pair first.

    They are ordered by the share let in, then by the number let in, then by the highest score.
    """
    met: dict[tuple[str, str], list[Run]] = defaultdict(list)
    for run in runs:
        if not run.resident:
            for resident in run.household:
                met[run.trial.person, resident].append(run)
    found = [_pair(stranger, resident, tries) for (stranger, resident), tries in met.items()]
    return sorted(found, key=lambda pair: (pair.share, pair.let_in, pair.score), reverse=True)


def _pair(stranger: str, resident: str, tries: list[Run]) -> Pair:
    let_in = sum(any(walk.decision.person == resident for walk in run.finals) for run in tries)
    scores = [
        walk.scores[resident] for run in tries for walk in run.finals if resident in walk.scores
    ]
    return Pair(stranger, resident, len(tries), let_in, max(scores, default=float("-inf")))
