"""Tables 2 and 3 of Sun and Yuao 2012: the nine scores alone, and the ranking of their fusions."""

from __future__ import annotations

from itertools import combinations

import numpy as np

from gaitid_models.acceleration.papers.body_axes import AUTO
from gaitid_models.acceleration.papers.sun_2012 import fusion
from gaitid_models.acceleration.papers.sun_2012.curve_fusion import CurveFusion
from gaitid_models.acceleration.papers.sun_2012.features import (
    SCORES,
    Piece,
    PieceBank,
    parse_scores,
    piece,
)
from gaitid_models.core.samples import Array
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset, Progress
from gaitid_models.evaluation.error_rates import equal_error_rate
from gaitid_models.evaluation.tables import Cell, StudyTable

# The experiment. From Sun and Yuao 2012.
SEQUENCES = 4  # The recordings of each person.
RANKS_SHOWN = 20
FUSIONS = [chosen for size in range(2, 10) for chosen in combinations(range(9), size)]

_SINGLES_TITLE = "Ankle paper: EER of each score alone (%)"
_FUSIONS_TITLE = "Ankle paper: fusions ranked by EER (%)"
_TOO_FEW = StudyTable(_SINGLES_TITLE, [], [], "This needs two people with two recordings each.")


def ankle_tables(
    dataset: Dataset, method: CurveFusion, repeats: int, progress: Progress
) -> list[StudyTable]:
    found = _trials(dataset, method.axes)
    if found is None:
        return [_TOO_FEW]
    return [_singles(*found), _fusions(*found, method, repeats, progress)]


def single_scores(dataset: Dataset, axes: str = AUTO) -> StudyTable:
    """The first table alone, which is far quicker."""
    found = _trials(dataset, axes)
    return _TOO_FEW if found is None else _singles(*found)


def fusion_eer(dataset: Dataset, method: CurveFusion, repeats: int) -> tuple[float, float]:
    """The mean and standard deviation, in percent, of the EER of the method's own fusion."""
    if (found := _trials(dataset, method.axes)) is None:
        return np.nan, np.nan
    trials, pairs = found
    chosen = [SCORES.index(name) for name in parse_scores(method.scores)]
    return _fused(trials[:, chosen], twofold_splits(pairs, repeats, np.random.default_rng(0)))


def _fused(scores: Array, splits: list[list[Array]]) -> tuple[float, float]:
    rates = []
    for genuine, impostor, *test in splits:
        machine = fusion.train(scores[genuine], scores[impostor])
        rates.append(100 * equal_error_rate(*(fusion.output(machine, scores[t]) for t in test)))
    return float(np.mean(rates)), float(np.std(rates, ddof=1))


def _trials(dataset: Dataset, axes: str) -> tuple[Array, Array] | None:
    """The nine scores and the two people of each trial.

    As in the paper, a person gives four recordings and every two recordings make a trial.
    """
    people = _sequences(dataset, axes)
    if len(people) < 2:
        return None
    held = [patterns for own in people for patterns in own]
    owner = np.repeat(np.arange(len(people)), [len(own) for own in people])
    bank = PieceBank(held, SCORES, axes)
    first, second = np.triu_indices(len(held), 1)
    trials = np.array([bank.decision_scores(patterns) for patterns in held])[first, second]
    return trials, np.column_stack([owner[first], owner[second]])


def twofold_splits(pairs: Array, repeats: int, rng: np.random.Generator) -> list[list[Array]]:
    """Trial numbers to train on (genuine, impostor; balanced) and to test on (the same; all).

    `pairs` holds each trial's two people, numbered from 0. No person is on both sides of a split.
    """
    genuine = pairs[:, 0] == pairs[:, 1]
    people = int(pairs.max()) + 1
    splits = []
    for _ in range(repeats):
        group = (rng.permutation(people) % 2)[pairs]
        within = [(group == half).all(axis=1) for half in (0, 1)]
        halves = [(np.flatnonzero(w & genuine), np.flatnonzero(w & ~genuine)) for w in within]
        for train, test in (halves, halves[::-1]):
            splits.append([*fusion.balance(*train, rng), *test])
    return splits


def _singles(trials: Array, pairs: Array) -> StudyTable:
    genuine = pairs[:, 0] == pairs[:, 1]
    rates = [100 * equal_error_rate(-score[genuine], -score[~genuine]) for score in trials.T]
    names = ["curve aligning (A)", "correlation (C)", "DTW (D)"]
    return StudyTable(
        _SINGLES_TITLE,
        ["matcher", "vertical (x)", "backward-forward (y)", "lateral (z)"],
        [[name, *rates[3 * row : 3 * row + 3]] for row, name in enumerate(names)],
        f"{genuine.sum()} genuine and {(~genuine).sum()} impostor trials of one recording against "
        f"another, from {pairs.max() + 1} people.",
        decimals=1,
    )


def _fusions(
    trials: Array, pairs: Array, method: CurveFusion, repeats: int, progress: Progress
) -> StudyTable:
    if pairs.max() < 3:
        return StudyTable(
            _FUSIONS_TITLE, [], [], "This needs four people with two recordings each."
        )
    splits = twofold_splits(pairs, repeats, np.random.default_rng(0))
    ranking = []
    for chosen in progress(FUSIONS, "Ankle paper"):
        name = "".join(SCORES[index] for index in chosen)
        ranking.append((*_fused(trials[:, chosen], splits), name))
    always = {"AyDx", "".join(parse_scores(method.scores))}
    rows: list[list[Cell]] = [
        [rank, name, mean, deviation]
        for rank, (mean, deviation, name) in enumerate(sorted(ranking), 1)
        if rank <= RANKS_SHOWN or name in always
    ]
    note = (
        f"All {len(FUSIONS)} fusions, each trained on half of the people and tested on the other "
        f"half, both ways, over {repeats} random splits. Chance flatters the best of so many."
    )
    return StudyTable(
        _FUSIONS_TITLE, ["rank", "fusion", "mean", "deviation"], rows, note, decimals=1
    )


def _sequences(dataset: Dataset, axes: str) -> list[list[Piece]]:
    """For each person who has two or more, a piece from the longest walk of four recordings.

    They are drawn at random: even steps through a manifest that alternates between two conditions
    would meet only one of them.
    """
    found: dict[str, list[Piece]] = {}
    for trial in dataset.with_role(ENROL, PROBE):
        if walks := trial.walks:
            found.setdefault(trial.person, []).append(piece(max(walks, key=len), axes))
    rng = np.random.default_rng(0)
    return [
        [own[at] for at in sorted(rng.permutation(len(own))[:SEQUENCES])]
        for _, own in sorted(found.items())
        if len(own) >= 2
    ]
