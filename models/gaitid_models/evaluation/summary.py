"""Everything that `gaitid evaluate` measures."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import KINDS, get_method, method_name
from gaitid_models.core.state import pack
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset, Progress, Trial, quietly
from gaitid_models.evaluation.error_rates import Attempt, EqualErrorRate, resampled_eer
from gaitid_models.evaluation.household import HouseholdFigures, household_figures
from gaitid_models.evaluation.protocols import alone_figures, mixed_figures
from gaitid_models.evaluation.runs import Run, run_trials
from gaitid_models.evaluation.tables import StudyTable

SIZES = (1, 2, 5)
FEW_PROBES = 50
"""With fewer probes than this, a single one is more than 2% of them."""
_MOST_REMARKS = 5


@dataclass(frozen=True)
class Scores:
    """Attempts that should be accepted, attempts that should not, and their equal error rate."""

    genuine: list[Attempt]
    impostor: list[Attempt]
    eer: EqualErrorRate

    @classmethod
    def of(cls, genuine: list[Attempt], impostor: list[Attempt]) -> Scores:
        return cls(genuine, impostor, resampled_eer(genuine, impostor))


@dataclass(frozen=True)
class Summary:
    """`verification`, `rank1` and `confusion` are with everybody enrolled at once.

    `strangers` sets residents against strangers in the largest household. `confusion` counts
    (walker, candidate), with None for no decision. `accept` is the threshold in force. `mixed` is
    None unless housemates were given.
    """

    dataset: Dataset
    method: str
    strictness: float
    accept: float
    households: list[HouseholdFigures]
    alone: HouseholdFigures
    owner: HouseholdFigures
    mixed: HouseholdFigures | None
    rank1: float
    confusion: Counter[tuple[str, str | None]]
    verification: Scores
    strangers: Scores
    warnings: list[str]

    @property
    def protocols(self) -> dict[str, HouseholdFigures]:
        """The figures of each protocol that was run, by its name. The household is the largest."""
        found = {"household": self.households[-1], "alone": self.alone, "owner": self.owner}
        return found | ({"mixed": self.mixed} if self.mixed else {})


def summarise(
    dataset: Dataset,
    method: str | None = None,
    sizes: Iterable[int] | None = None,
    seeds: Sequence[int] = range(6),
    strictness: float = 0.0,
    progress: Progress = quietly,
    housemates: Dataset | None = None,
) -> Summary:
    """Measure a method. Without `sizes`: households of 1, 2 and 5, as far as the people allow.

    `housemates` adds the mixed protocol.
    """
    kind, people = dataset.layout.kind, dataset.people
    thresholds = get_method(kind, method).thresholds
    _check(dataset)
    if sizes is None:
        visitors = any(trial.person not in people for trial in dataset.with_role(PROBE))
        largest = len(people) if visitors else max(len(people) - 1, 1)
        sizes = [min(size, largest) for size in SIZES]
    mixed = mixed_figures(dataset, housemates, method, strictness, progress) if housemates else None
    households = [
        household_figures(dataset, method, size, seeds, strictness, progress)
        for size in sorted(set(sizes), reverse=True)
    ][::-1]
    probes = [trial for trial in dataset.with_role(PROBE) if trial.person in people]
    runs = run_trials(dataset, people, progress(probes, "Everybody"), method, strictness)
    alone = owner = alone_figures(dataset, method, strictness, progress)
    if thresholds.session is not None:  # Only on a worn sensor can an owner change a name.
        owner = alone_figures(dataset, method, strictness, progress, owner=True)
    return Summary(
        dataset=dataset,
        method=method_name(kind, method),
        strictness=strictness,
        accept=thresholds.accept + strictness * thresholds.step,
        households=households,
        alone=alone,
        owner=owner,
        mixed=mixed,
        rank1=sum(run.candidate == run.trial.person for run in runs) / len(runs),
        confusion=Counter((run.trial.person, run.candidate) for run in runs),
        verification=_verification(runs),
        strangers=_strangers(households[-1].runs),
        warnings=_warnings(dataset, households[-1]),
    )


def paper_tables(
    dataset: Dataset,
    method: str | None = None,
    every_paper: bool = False,
    repeats: int | None = None,
    progress: Progress = quietly,
) -> list[StudyTable]:
    """The experiments of the paper that the method comes from, or of all the kind's papers."""
    kind = dataset.layout.kind
    from_a_paper = method_name(kind, method).partition(":")[0] != method_name(kind, None)
    if kind.spec.studies is None or not (every_paper or from_a_paper):
        return []
    options: dict[str, object] = {"method": get_method(kind, method), "both": every_paper}
    options |= {"repeats": repeats} if repeats else {}
    tables: list[StudyTable] = kind.load(kind.spec.studies)(dataset, progress, **options)
    return tables


def _check(dataset: Dataset) -> None:
    for role in (ENROL, PROBE):
        trials = dataset.with_role(role)
        if not trials:
            raise GaitidError(
                f"No recording has the role {role}; give each person at least one file to enrol "
                "from and another to probe with."
            )
        if not any(trial.walks for trial in trials):
            raise GaitidError(
                f"No walking was found in any {role} recording; "
                f"see what is read with `gaitid inspect {trials[0].source}`."
            )
    if not {trial.person for trial in dataset.with_role(PROBE)} & set(dataset.people):
        raise GaitidError(
            "Nobody has both an enrol and a probe recording; "
            "write each person's name the same way in both roles."
        )


def _verification(runs: Sequence[Run]) -> Scores:
    attempts = []
    for run in runs:
        scores = {} if run.counted is None else run.counted.scores
        attempts += [
            Attempt(scores.get(claimed, float("-inf")), run.trial.person, claimed)
            for claimed in run.household
        ]
    return Scores.of(
        [attempt for attempt in attempts if attempt.walker == attempt.claimed],
        [attempt for attempt in attempts if attempt.walker != attempt.claimed],
    )


def _strangers(runs: Sequence[Run]) -> Scores:
    """A resident who is taken for another is rejected at every threshold."""
    genuine, impostor = [], []
    for run in runs:
        person = run.trial.person
        if run.resident:
            score = run.score if run.candidate == person else float("-inf")
            genuine.append(Attempt(score, person, person))
        else:
            impostor.append(Attempt(run.score, person, run.candidate or person))
    return Scores.of(genuine, impostor)


def _warnings(dataset: Dataset, household: HouseholdFigures) -> list[str]:
    remarks = list(dataset.remarks.items())
    found = [f"{_some(files)}: {remark}" for remark, files in remarks[:_MOST_REMARKS]]
    if len(remarks) > _MOST_REMARKS:
        found.append("There are more remarks on reading the files; `gaitid inspect` shows them.")
    enrolled = {mark for trial in dataset.with_role(ENROL) for mark in _fingerprints(trial)}
    if seen := [t.source for t in dataset.with_role(PROBE) if enrolled & _fingerprints(t)]:
        found.append(f"The figures are too good: a walk that is enrolled recurs in {_some(seen)}.")
    if empty := [trial.source for trial in dataset.with_role(ENROL, PROBE) if not trial.walks]:
        found.append(f"No walking was found in {_some(empty)}; a probe without it is a miss.")
    enough = KINDS[dataset.layout.kind].enough_strides
    enrolment = dataset.enrolment(dataset.people)
    if short := [person for person, walks in enrolment.items() if sum(map(len, walks)) < enough]:
        found.append(f"Fewer than the advised {enough} strides are enrolled for {_some(short)}.")
    if not household.stranger_probes:
        found.append("No probe is a stranger's, so nothing is known about letting strangers in.")
    elif household.stranger_probes < FEW_PROBES:
        found.append(
            f"With only {household.stranger_probes} strangers' probes, "
            "the threshold for 2% is one that lets in none."
        )
    return found


def _fingerprints(trial: Trial) -> set[int]:
    return {hash(pack([stride.data for stride in walk])) for walk in trial.walks}


def _some(names: Sequence[str]) -> str:
    more = f" and {len(names) - 3} more" if len(names) > 3 else ""
    return ", ".join(names[:3]) + more
