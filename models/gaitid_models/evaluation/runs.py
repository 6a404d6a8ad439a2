"""What a gallery made of each recording."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gaitid_models.core.decision import UNKNOWN, Decision
from gaitid_models.core.samples import StreamInfo
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery, Walks
from gaitid_models.recognition.recognizer import ScoredWalk, recognize


@dataclass(frozen=True, eq=False)
class Run:
    """One recording put to one household. `verdicts` includes the early ones."""

    trial: Trial
    household: tuple[str, ...]
    verdicts: list[ScoredWalk]

    @property
    def resident(self) -> bool:
        return self.trial.person in self.household

    @property
    def finals(self) -> list[ScoredWalk]:
        return [verdict for verdict in self.verdicts if verdict.decision.final]

    @property
    def counted(self) -> ScoredWalk | None:
        """The walk that stands for the file: a resident's longest, a stranger's highest scoring."""
        finals = self.finals
        if self.resident:
            return max(finals, key=lambda verdict: verdict.decision.strides, default=None)
        return max(finals, key=lambda verdict: _score(verdict.decision), default=None)

    @property
    def score(self) -> float:
        """The counted walk's best score; minus infinity without one."""
        counted = self.counted
        return float("-inf") if counted is None else _score(counted.decision)

    @property
    def candidate(self) -> str | None:
        counted = self.counted
        return None if counted is None else counted.decision.candidate

    @property
    def named(self) -> str | None:
        """The name that the counted walk was given in the end."""
        counted = self.counted
        return None if counted is None else counted.decision.person

    @property
    def called_unknown(self) -> bool:
        counted = self.counted
        return counted is not None and counted.decision.outcome == UNKNOWN

    @property
    def strides_to_name(self) -> int | None:
        """How far into the counted walk the walker's own name was first given."""
        if (counted := self.counted) is None:
            return None
        for decision, *_ in self.verdicts:
            if (
                decision.walk_id == counted.decision.walk_id
                and decision.person == self.trial.person
            ):
                return decision.strides
        return None

    def misnamed(self, *, early: bool) -> bool:
        """Whether any walk was given somebody else's name, in the end or, with `early`, ever."""
        return any(
            decision.person not in (None, self.trial.person)
            for decision, *_ in self.verdicts
            if early or decision.final
        )


def run_trials(
    dataset: Dataset,
    household: Sequence[str],
    trials: Iterable[Trial],
    method: str | None = None,
    strictness: float = 0.0,
    *,
    owner: str | None = None,
    housemates: Walks | None = None,
) -> list[Run]:
    """Enrol the household, and recognise each trial as a stream of its own.

    `owner` is the sensor's owner. `housemates` are further residents, from outside the data set.
    """
    enrolled = {**dataset.enrolment(household), **(housemates or {})}
    gallery = Gallery.build(dataset.layout.kind, method, enrolled)
    rule = DecisionRule(gallery, strictness=strictness, owner=owner)
    info = StreamInfo("evaluation", "evaluation", "evaluation", dataset.layout)
    return [
        Run(trial, tuple(enrolled), list(recognize(info, trial.events, rule))) for trial in trials
    ]


def _score(decision: Decision) -> float:
    return float("-inf") if decision.score is None else decision.score
