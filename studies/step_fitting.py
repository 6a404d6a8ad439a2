"""Fits the step model, which tells one walker on two sensors from two walkers."""

from __future__ import annotations

import dataclasses
import functools
import json
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation
from sklearn.linear_model import LogisticRegression

from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.fusion import synchrony
from gaitid_models.fusion.motion import Motion, footsteps, motion_of
from gaitid_models.fusion.rhythm import Rhythm
from gaitid_models.fusion.synchrony import StepModel
from gaitid_models.markers.names import region

FOLDS = 5
ACCIDENTS = 12
"""Each filmed walk is set against so many other people's: those nearest in tempo, as a companion's
is. Against walks at any tempo, a like tempo alone would pass for synchrony."""
COMPANIONS = 0.5
"""People who walk near each other fall into like tempos, so the fitted spread is cut to this."""


class Take(NamedTuple):
    """One real walk as both sensors recorded it."""

    thigh: Trial
    markers: Trial

    @property
    def person(self) -> str:
        return self.thigh.person


class StepFitter:
    """Measures every true pair and many accidental ones once, and fits on any of the people."""

    def __init__(self, takes: Sequence[Take]) -> None:
        self._people = sorted({take.person for take in takes})
        takes = [take for take in takes if take.thigh.walks and take.markers.walks]
        worn = [rhythm_of(Kind.ACCELERATION, take.thigh) for take in takes]
        filmed = [rhythm_of(Kind.MARKERS, take.markers) for take in takes]
        both = [(t.person, a, b) for t, a, b in zip(takes, worn, filmed, strict=True) if a and b]
        self._rows: list[tuple[set[str], bool, np.ndarray]] = []
        self._crossings: list[tuple[str, float, float, np.ndarray]] = []
        for person, own, seen in both:
            self._measure(person, own, seen)
            others = [(who, felt) for who, felt, _ in both if who != person]
            others.sort(key=lambda other: abs(tempo_s(other[1].motion) - tempo_s(seen.motion)))
            for who, felt in others[:ACCIDENTS]:
                fits = synchrony.likeness(felt, seen)
                self._rows += [({person, who}, False, row) for *_, row in fits]

    def _measure(self, person: str, worn: Rhythm, filmed: Rhythm) -> None:
        fits = synchrony.likeness(worn, filmed)
        self._rows += [({person}, True, row) for offset_s, _, row in fits if abs(offset_s) < 0.1]
        for offset_s, *rest in synchrony.crossings(Rhythm(heel_strikes(filmed.motion)), worn):
            if -0.4 < offset_s / rest[0] < 0.1:
                self._crossings.append((person, offset_s, *rest))

    def without(self, *people: str) -> StepModel:
        return self._fit(frozenset(self._people.index(person) % FOLDS for person in people))

    @functools.cache  # noqa: B019
    def _fit(self, folds: frozenset[int]) -> StepModel:
        kept = {person for at, person in enumerate(self._people) if at % FOLDS not in folds}
        same, rows = zip(*(row[1:] for row in self._rows if row[0] <= kept), strict=True)
        crossings = (row[1:] for row in self._crossings if row[0] in kept)
        offsets_s, strides_s, misfits_s = zip(*crossings, strict=True)
        timed = _log_ratio(np.array(rows)[:, :1], same)
        return StepModel(
            alike=_log_ratio(np.array(rows), same),
            timed=[timed[0], 0.0, 0.0, timed[1]],
            lead_s=round(-float(np.mean(offsets_s)), 4),
            lead_spread_s=round(float(np.std(offsets_s)), 4),
            jitter_s=round(float(median_abs_deviation(np.hstack(misfits_s), scale="normal")), 4),
            tempo_spread_s=round(float(COMPANIONS * np.sqrt(2) * np.std(strides_s)), 4),
        )


def _log_ratio(rows: np.ndarray, same: Sequence[bool]) -> list[float]:
    fit = LogisticRegression(C=3.0).fit(rows, same)
    prior = np.log(sum(same) / (len(same) - sum(same)))
    return [round(float(weight), 3) for weight in (*fit.coef_[0], fit.intercept_[0] - prior)]


def rhythm_of(kind: Kind, trial: Trial) -> Rhythm | None:
    motion = motion_of(kind, max(trial.walks, key=len))
    return Rhythm(motion) if motion else None


def tempo_s(motion: Motion | None) -> float:
    """The length of a usual stride."""
    return float(np.median(np.diff(motion.spans_s))) if motion else np.inf


def heel_strikes(filmed: Motion) -> Motion:
    """What a floor would have known of a filmed leg."""
    return footsteps(np.unique(filmed.spans_s), tempo_s(filmed))


def heel_lead_s(full_body: Dataset) -> float:
    """How long after a heel strike the jolt crests, where people carry sensors.

    The `markers` set has no heel, and its strides begin earlier, when the knee stops swinging.
    """
    leads_s = []
    for stride in (walk[0] for trial in full_body.trials for walk in trial.walks):
        length_s = stride.end_s - stride.start_s
        for column, name in enumerate(stride.data["markers"]):
            if region(name) in ("pelvis", "hip", "thigh", "knee"):
                data = {"positions_m": stride.data["positions_m"][:, [column]]}
                repeated = [Stride(at * length_s, (at + 1) * length_s, data) for at in range(-2, 2)]
                if motion := motion_of(Kind.MARKERS, repeated):
                    leads_s.append(min(Rhythm(motion).steps_s, key=abs))
    return round(float(np.median(leads_s)), 4)


def write_model(model: StepModel) -> None:
    source = (
        "Fitted by studies.together on the recordings of Santos et al., Sci Data 9:545, 2022, "
        "and of Schreiber and Moissenet, Sci Data 6:111, 2019."
    )
    text = json.dumps({"source": source, "model": dataclasses.asdict(model)}, indent=1)
    Path(synchrony.__file__).with_name("step_model.json").write_text(text + "\n")
