"""Tables 1 and 2 of Hang et al. 2011: specificity by sensitivity, one sphere against many."""

from __future__ import annotations

import numpy as np

from gaitid_models.acceleration.papers.hang_2011.features import (
    REGION_VALUES,
    random_averages,
    regions,
)
from gaitid_models.acceleration.papers.hang_2011.hypersphere import (
    INTRUDER_VECTORS,
    USER_VECTORS,
    Hypersphere,
)
from gaitid_models.acceleration.papers.hang_2011.spheres import contract, grow, outside
from gaitid_models.core.samples import Array
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset, Progress
from gaitid_models.evaluation.tables import Cell, StudyTable

SENSITIVITIES = [percent / 100 for percent in range(95, 45, -5)]
_TITLE = "Knee paper: specificity by sensitivity"


def knee_table(
    dataset: Dataset, method: Hypersphere, repeats: int, progress: Progress
) -> StudyTable:
    """Each person in turn is the user, and the others are intruders, a third of them unseen.

    The paper draws a user's training and test vectors from the same cycles. Here the test vectors
    come from the probe recordings.
    """
    enrolled, probed = _regions(dataset, ENROL, method.axes), _regions(dataset, PROBE, method.axes)
    if len(enrolled) < 3:
        return StudyTable(_TITLE, [], [], "This needs three people with walking to enrol from.")
    rng = np.random.default_rng(0)
    counts = list(dict.fromkeys([1, method.spheres]))
    found = []
    for user in progress(sorted(enrolled), "Knee paper"):
        others = [cycles for person, cycles in enrolled.items() if person != user]
        designs = [
            _design(enrolled[user], probed.get(user), others, counts, rng) for _ in range(repeats)
        ]
        found.append(np.mean(designs, axis=0))
    specificity, accepted = np.moveaxis(np.array(found), -1, 0)
    accepted = accepted[[user in probed for user in sorted(enrolled)]]
    columns = ["sensitivity"]
    rows: list[list[Cell]] = [[sensitivity] for sensitivity in SENSITIVITIES]
    for index, count in enumerate(counts):
        columns += [f"{count} sphere{'s' * (count > 1)}", "worst", "best", "probes kept"]
        for at, row in enumerate(rows):
            users = specificity[:, index, at]
            row += [float(users.mean()), float(users.min()), float(users.max())]
            row.append(float(accepted[:, index, at].mean()) if len(accepted) else None)
    note = (
        f"Specificity against unseen intruders: the mean, worst and best of {len(enrolled)} users, "
        f"with {repeats} designs each. Sensitivity is set on the enrolled vectors; 'probes kept' "
        "is what it comes to on the user's probe recordings."
    )
    return StudyTable(_TITLE, columns, rows, note)


def _design(
    own: Array,
    probes: Array | None,
    others: list[Array],
    counts: list[int],
    rng: np.random.Generator,
) -> Array:
    """Specificity and test sensitivity, as (sphere counts, sensitivities, 2)."""
    vectors = [
        random_averages(others[index], INTRUDER_VECTORS, rng)
        for index in rng.permutation(len(others))
    ]
    held_out = max(round(len(others) / 3), 1)
    unseen, seen = np.concatenate(vectors[:held_out]), np.concatenate(vectors[held_out:])
    samples = random_averages(own, USER_VECTORS, rng)
    tests = None if probes is None else random_averages(probes, USER_VECTORS, rng)
    figures = np.full((len(counts), len(SENSITIVITIES), 2), np.nan)
    for index, count in enumerate(counts):
        centres, widest = grow(samples, count, rng)
        for at, radii in enumerate(contract(centres, widest, samples, seen, SENSITIVITIES)):
            figures[index, at, 0] = np.mean(outside(unseen, centres, radii) > 0)
            if tests is not None:
                figures[index, at, 1] = np.mean(outside(tests, centres, radii) <= 0)
    return figures


def _regions(dataset: Dataset, role: str, axes: str) -> dict[str, Array]:
    found: dict[str, list[Array]] = {}
    for trial in dataset.with_role(role):
        own = found.setdefault(trial.person, [np.empty((0, REGION_VALUES))])
        own += [regions(walk, axes) for walk in trial.walks]
    joined = {person: np.concatenate(parts) for person, parts in sorted(found.items())}
    return {person: cycles for person, cycles in joined.items() if len(cycles)}
