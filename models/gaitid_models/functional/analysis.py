"""The paper's whole study of a data set, and its figures as plain data."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.dataset import Dataset, Progress, quietly
from gaitid_models.functional.sample import Sample, gather
from gaitid_models.functional.study import Asymmetry, Permutations, Study, asymmetry, study

ANALYSIS_SCHEMA = 1

_AS_IN_THE_PAPER = Permutations()


@dataclass(frozen=True)
class Analysis:
    kind: Kind
    sample: Sample
    test: Permutations
    studies: list[Study]
    asymmetries: list[Asymmetry]

    @property
    def conditions(self) -> list[str]:
        return list(self.sample.curves)

    @property
    def names(self) -> list[str]:
        return sorted({one.name for one in self.studies})

    @property
    def people(self) -> list[str]:
        return sorted({person for one in self.studies for person in one.people})

    def under(self, condition: str) -> list[Study]:
        return [one for one in self.studies if one.condition == condition]

    def to_dict(self) -> dict[str, Any]:
        """What `analyze --json` prints; docs/methods/analysis.md describes it."""
        return {
            "schema": ANALYSIS_SCHEMA,
            "kind": str(self.kind),
            "unit": self.sample.spec.unit,
            "by": self.sample.by,
            "cycles": self.sample.cycles,
            "permutations": self.test.count,
            "alpha": self.test.alpha,
            "seed": self.test.seed,
            "people": self.people,
            "conditions": self.conditions,
            "markers": self.names,
            "results": [_study_dict(one) for one in self.studies],
            "asymmetry": [_asymmetry_dict(one) for one in self.asymmetries],
            "notes": self.sample.notes,
        }


def analyse(
    dataset: Dataset,
    by: str | None = None,
    cycles: str = "auto",
    test: Permutations = _AS_IN_THE_PAPER,
    progress: Progress = quietly,
) -> Analysis:
    sample = gather(dataset, by, cycles)
    keys = [(condition, name) for condition, names in sample.curves.items() for name in names]
    studies = {
        (condition, name): study(condition, name, sample.curves[condition][name], test)
        for condition, name in progress(keys, "Testing")
    }
    side = sample.spec.side and dataset.layout.kind.load(sample.spec.side)
    pairs = [
        (left, studies[condition, "R" + name[1:]])
        for (condition, name), left in studies.items()
        if side and side(name) == "L" and (condition, "R" + name[1:]) in studies
    ]
    sides = [asymmetry(left, right, test) for left, right in progress(pairs, "Comparing sides")]
    sides = [one for one in sides if one.people]
    return Analysis(dataset.layout.kind, sample, test, list(studies.values()), sides)


def _study_dict(one: Study) -> dict[str, Any]:
    best = one.roc.youden
    alike = np.argwhere(np.triu(~one.apart, 1))
    return {
        "condition": one.condition,
        "marker": one.name,
        "people": len(one.people),
        "curves": len(one.curves),
        "basis_size": one.smoother.size,
        "lambda": _short(one.smoother.lam),
        "f_max": _short(one.anova.f_max),
        "f_critical": _short(one.anova.critical),
        "p_value": _short(one.anova.p_value),
        "rejected": one.anova.rejected,
        "pairs_told_apart": _short(one.share_apart),
        "pairs_alike": [[one.people[a], one.people[b]] for a, b in alike],
        "fmad": _short(one.fmad.mean()),
        "fmad_by_person": dict(
            zip(one.people, map(_short, one.person_fmad.mean(axis=1)), strict=True)
        ),
        "irregular": one.irregular,
        "youden_threshold": _short(one.roc.thresholds[best]),
        "far": _short(one.roc.far[best]),
        "frr": _short(one.roc.frr[best]),
        "eer": _short(one.roc.eer),
        "fitted_eer": _short(one.fitted_eer),
        "f_curve": [_short(value) for value in one.anova.f],
        "fmad_curve": [_short(value) for value in one.fmad],
    }


def _asymmetry_dict(one: Asymmetry) -> dict[str, Any]:
    return {
        "condition": one.left.condition,
        "left": one.left.name,
        "right": one.right.name,
        "difference": _short(one.difference.mean()),
        "by_person": {
            person: {"difference": _short(difference), "p_value": _short(p_value)}
            for person, difference, p_value in zip(
                one.people, one.difference, one.p_values, strict=True
            )
        },
    }


def _short(value: float) -> float | None:
    return float(f"{value:.5g}") if math.isfinite(value) else None
