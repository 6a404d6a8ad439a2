"""The protocols that enrol one resident at a time: alone, owner and mixed.

Everybody else in the data set is a stranger, so every stranger meets every resident. They are set
out in docs/methods/evaluation.md, and the fourth protocol is in `household`.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from gaitid_models.core.errors import GaitidError
from gaitid_models.evaluation.dataset import PROBE, Dataset, Progress, quietly
from gaitid_models.evaluation.household import HouseholdFigures, pool
from gaitid_models.evaluation.runs import run_trials
from gaitid_models.recognition.gallery import Walks

HOUSEMATES = 3


def alone_figures(
    dataset: Dataset,
    method: str | None = None,
    strictness: float = 0.0,
    progress: Progress = quietly,
    *,
    owner: bool = False,
    residents: Sequence[str] | None = None,
) -> HouseholdFigures:
    """Enrol each person alone in turn, put every probe to them, and pool the results.

    With `owner`, that person is also set as the sensor's owner. `residents` limits who takes a
    turn; everybody's probes are tried all the same.
    """
    probes = dataset.with_role(PROBE)
    people = dataset.people if residents is None else residents
    runs = [
        run
        for person in progress(people, "With an owner" if owner else "Living alone")
        for run in run_trials(
            dataset, [person], probes, method, strictness, owner=person if owner else None
        )
    ]
    return pool(runs, 1)


def mixed_figures(
    dataset: Dataset,
    housemates: Dataset,
    method: str | None = None,
    strictness: float = 0.0,
    progress: Progress = quietly,
    *,
    residents: Sequence[str] | None = None,
) -> HouseholdFigures:
    """As `alone_figures`, but each resident shares the gallery with three people of `housemates`.

    Only `dataset` is probed. A stranger who gets a housemate's name is let in too.
    """
    if housemates.layout.kind != dataset.layout.kind:
        raise GaitidError(
            f"The housemates were recorded as {housemates.layout.kind} and the residents as "
            f"{dataset.layout.kind}; one gallery holds one kind of sensor."
        )
    probes = dataset.with_role(PROBE)
    people = dataset.people if residents is None else residents
    drawn = {
        person: draw_housemates(housemates, seed) for seed, person in enumerate(dataset.people)
    }
    runs = [
        run
        for person in progress(people, "With housemates")
        for run in run_trials(
            dataset, [person], probes, method, strictness, housemates=drawn[person]
        )
    ]
    return pool(runs, 1 + len(drawn[dataset.people[0]]))


def draw_housemates(housemates: Dataset, seed: int) -> Walks:
    """Three people's walks to enrol, under names that no other data set uses."""
    walks = {p: own for p, own in housemates.enrolment(housemates.people).items() if own}
    if not walks:
        raise GaitidError(
            "None of the housemates has walking to enrol from; give their manifest recordings "
            "with the role enrol."
        )
    chosen = random.Random(seed).sample(sorted(walks), min(HOUSEMATES, len(walks)))
    return {f"housemate {person}": walks[person] for person in chosen}
