"""What the studies share: calibration, and holding people out of it."""

from __future__ import annotations

import argparse
import contextlib
import dataclasses
import itertools
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

import msgspec
import numpy as np
from scipy.optimize import minimize

from gaitid.cli.tables import table_text
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array, Layout, Samples, StreamInfo
from gaitid_models.core.strides import Walk
from gaitid_models.evaluation.dataset import PROBE, Dataset, Trial
from gaitid_models.evaluation.household import households, pool
from gaitid_models.evaluation.reliability import reliability
from gaitid_models.evaluation.runs import Run
from gaitid_models.evaluation.tables import Cell, StudyTable
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery, WalkScores
from gaitid_models.recognition.recognizer import recognize, segment
from gaitid_producers.files import open_recordings
from gaitid_producers.files.manifest import read_manifest

HOME = 5
STRANGER = -1
LET_IN = 0.005
CONFIDENCE = 0.9
"""A name lets in at most that share of strangers' walks, and needs this confidence in a HOME."""
CALLED_UNKNOWN = 0.015
AGAINST = 1.0
"""At most that share of residents' walks is `unknown`, on this much evidence against everybody."""

COLUMNS = ("Top-1", "Named at 2%", "Named", "Wrong", "Let in", "Called unknown")


class Labelled(NamedTuple):
    person: str
    role: str
    note: str
    layout: Layout
    samples: Samples
    activity: str = "walking"


Fitter = Callable[[frozenset[str]], AbstractContextManager[object]]
"""Puts in force the numbers that are fitted without some people."""


def arguments(description: str | None, tables: Iterable[str]) -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of data sets")
    parser.add_argument("--table", choices=list(tables), help="print this, and fit nothing to ship")
    return parser.parse_args()


def read_set(data: Path, name: str, without_role: str | None = None) -> list[Labelled]:
    return [
        Labelled(
            entry.person, entry.role, entry.note, recording.layout, recording.read(), entry.activity
        )
        for entry in read_manifest(data / name / "manifest.csv")
        if entry.role != without_role
        for recording in open_recordings(entry.file)
    ]


def cut(recordings: Sequence[Labelled]) -> Dataset:
    trials = [
        Trial(
            one.person, one.role, one.activity, one.note, list(segment(one.layout, [one.samples]))
        )
        for one in recordings
    ]
    return Dataset(recordings[0].layout, trials)


def walkers(people: Sequence[str], household: Sequence[str]) -> Array:
    """Each person's place in the household, or STRANGER."""
    return np.array([household.index(p) if p in household else STRANGER for p in people])


def log_loss(llr: Array, truth: Array, odds: float = 1.0) -> float:
    """The surprise at who walked, given evidence (walks, residents) and a stranger's odds."""
    stranger = np.full((len(truth), 1), np.log(llr.shape[1] * odds))
    logs = np.hstack([llr, stranger])
    surprise = np.logaddexp.reduce(logs, axis=1) - logs[np.arange(len(truth)), truth]
    groups = ((truth == STRANGER, odds), (truth != STRANGER, 1.0))
    return float(sum(share * surprise[rows].mean() for rows, share in groups if rows.any()) / 2)


def minimise(loss: Callable[[Array], float], start: Sequence[float]) -> list[float]:
    return [round(value, 4) for value in minimize(loss, start, method="L-BFGS-B").x.tolist()]


def fit_thresholds(
    scores: Array, truth: Array, like: Thresholds, confidence: float = CONFIDENCE
) -> Thresholds:
    """`like` with the accept and reject that suit these scores (walks, residents)."""
    best = scores.max(axis=1)
    confident = like.even + np.log(HOME * confidence / (1 - confidence)) / like.slope
    accept = round(float(max(confident, np.quantile(best[truth == STRANGER], 1 - LET_IN))), 2)
    against = like.even - AGAINST / like.slope
    reject = round(float(min(against, np.quantile(best[truth != STRANGER], CALLED_UNKNOWN))), 2)
    return dataclasses.replace(like, accept=accept, reject=reject)


class _FinalScores(WalkScores):
    def scores(self, final: bool = True) -> Array | None:
        return super().scores() if final else None


class _FinalGallery(Gallery):
    """Spares the early scores, which no table counts."""

    def begin(self, strides: Walk = ()) -> WalkScores:
        tally = _FinalScores(self)
        for stride in strides:
            tally.add(stride)
        return tally


def shipped_runs(dataset: Dataset, size: int = HOME) -> list[Run]:
    return held_out_runs(dataset, lambda people: contextlib.nullcontext(), 1, size)


def held_out_runs(dataset: Dataset, without: Fitter, folds: int, size: int = HOME) -> list[Run]:
    """The household protocol, with numbers fitted on neither the household nor the walker.

    Each household's strangers and its own probes are dealt into folds. The numbers must bear on
    the scoring alone, since the gallery is built once.
    """
    runs, probes = [], dataset.with_role(PROBE)
    info = StreamInfo("study", "study", "study", dataset.layout)
    for household in households(dataset.people, size, range(6)):
        model = Gallery.build(dataset.layout.kind, None, dataset.enrolment(household)).to_bytes()
        others = sorted({trial.person for trial in probes} - set(household))
        own = [trial for trial in probes if trial.person in household]
        for fold in range(folds):
            strangers = others[fold::folds]
            trials = own[fold::folds] + [trial for trial in probes if trial.person in strangers]
            with without(frozenset([*household, *strangers])):
                rule = DecisionRule(_FinalGallery.from_bytes(model))
                runs += [
                    Run(trial, tuple(household), list(recognize(info, trial.events, rule)))
                    for trial in trials
                ]
    return runs


def held_out_alone_runs(dataset: Dataset, without: Fitter, folds: int) -> list[Run]:
    """The alone protocol, with numbers fitted on neither the resident nor the walker.

    The people are dealt into folds, and every two folds are left out together.
    """
    probes = dataset.with_role(PROBE)
    info = StreamInfo("study", "study", "study", dataset.layout)
    fold_of = {p: at % folds for at, p in enumerate(sorted({t.person for t in dataset.trials}))}
    runs = []
    for two in itertools.combinations(range(folds), 2):
        with without(frozenset(person for person, fold in fold_of.items() if fold in two)):
            for resident in (person for person in dataset.people if fold_of[person] in two):
                model = Gallery.build(dataset.layout.kind, None, dataset.enrolment([resident]))
                rule = DecisionRule(_FinalGallery.from_bytes(model.to_bytes()))
                own = fold_of[resident]
                other = sum(two) - own
                # The resident meets their own fold once, when the next fold is out with it.
                walkers = {other, own} if other == (own + 1) % folds else {other}
                runs += [
                    Run(trial, (resident,), list(recognize(info, trial.events, rule)))
                    for trial in probes
                    if fold_of[trial.person] in walkers
                ]
    return runs


def figures(runs: Sequence[Run]) -> list[Cell]:
    """A row of COLUMNS."""
    pooled = pool(runs, HOME)
    shares = (pooled.top1, pooled.named_at_2pct, pooled.named, pooled.wrong, pooled.let_in)
    return [*shares, pooled.called_unknown]


def show_reliability(name: str, runs: Sequence[Run]) -> None:
    show(f"Confidence on {name}, held out", ["Stated", "Right", "Walks"], reliability(runs))


def show(title: str, columns: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    print(table_text(StudyTable(title, columns, rows)), flush=True)


def write_numbers(path: Path, numbers: object) -> None:
    path.write_bytes(msgspec.json.format(msgspec.json.encode(numbers)) + b"\n")
