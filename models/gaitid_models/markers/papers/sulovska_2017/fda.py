"""Verification by a multiple of the fMAD band (Sulovská et al., Measurement, 2017).

A signature is a marker's smoothed rise and fall over a double step. It matches a person when it
stays within `multiple` fMADs of their mean at every point, the fMAD being pooled over the home.

It departs from the paper, which tests one signature of one marker, where it has to:

- A marker's height is its mean over the cycle, since a walk has no standing measurement.
- A walk's multiple is the mean over its markers of the median over its strides.
- The fMAD is corrected for small enrolments, leans on 3 mm until there is more to go by, and is
  never below the 1 mm to which cameras measure.
- A side that was never enrolled is compared with the other.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.functional.bands import band_multiple, deviations
from gaitid_models.functional.smoothing import choose_smoother
from gaitid_models.markers import POINTS
from gaitid_models.markers.features import mirrored
from gaitid_models.markers.names import canonical, side
from gaitid_models.markers.signatures import signatures

# The band. Chosen by trying values on `markers` and `full-body`.
_USUAL_FMAD_MM = 3.0  # What the fMAD is taken to be before there are curves to tell,
_USUAL_WEIGHT = 1.0  # which counts as so many curves.
_MIN_FMAD_MM = 1.0

# Deciding, in fMADs. Chosen in the same way.
_UNKNOWN_FACTOR = 1.5  # A walk beyond this many times the accepted multiple is unknown.
_MARGIN, _STRICTNESS_STEP = 0.2, 0.25
_EARLY_PENALTY = 0.75  # Taken off while a walk goes on, divided by its strides.
_MAX_MULTIPLE = 100


@dataclass(frozen=True)
class Fda:
    """`markers` chooses some, as in `RELB+LSHO`. The score is minus the walk's multiple."""

    multiple: float = 2.5
    markers: str = ""

    def __post_init__(self) -> None:
        if not 0 < self.multiple < _MAX_MULTIPLE:
            raise GaitidError(
                f"The fda option multiple must be between 0 and {_MAX_MULTIPLE}; try 2.5."
            )

    @property
    def thresholds(self) -> Thresholds:
        return Thresholds(
            accept=-self.multiple,
            reject=-_UNKNOWN_FACTOR * self.multiple,
            margin=_MARGIN,
            step=_STRICTNESS_STEP,
        )

    def fit(self, people: Sequence[Sequence[Walk]]) -> State:
        found: dict[str, list[tuple[int, Array]]] = defaultdict(list)
        for person, walks in enumerate(people):
            for stride in (stride for walk in walks for stride in walk):
                for name, curve in signatures(stride).items():
                    found[name].append((person, curve))
        wanted = [canonical(name) for name in self.markers.split("+") if name.strip()]
        if missing := [name for name in wanted if name not in found]:
            raise GaitidError(
                f"Nobody was enrolled with the marker {missing[0]}; choose from "
                f"{', '.join(sorted(found))}."
            )
        bands = {name: _band(found[name], len(people)) for name in wanted or sorted(found)}
        for name in [] if wanted else list(bands):
            if side(name):
                other = bands.setdefault(mirrored(name), bands[name])
                means = np.where(np.isnan(other["means"]), bands[name]["means"], other["means"])
                bands[mirrored(name)] = other | {"means": means}
        return {"bands": bands}

    def load(self, model: State) -> FdaMatcher:
        return FdaMatcher(model["bands"], self.thresholds.reject)


def _band(rows: list[tuple[int, Array]], people: int) -> State:
    owners, groups = np.unique([person for person, _ in rows], return_inverse=True)
    curves = np.array([curve for _, curve in rows])
    smoother = choose_smoother(curves).matrix(POINTS)
    curves = curves @ smoother
    means = np.full((people, POINTS), np.nan)
    means[owners] = [curves[groups == group].mean(axis=0) for group in range(len(owners))]
    # Curves lie closer to their own mean than to the true one; a single curve says nothing.
    weight = np.sqrt(1 - 1 / np.bincount(groups)[groups]).sum()
    total_mm = deviations(curves, groups).sum(axis=0) + _USUAL_WEIGHT * _USUAL_FMAD_MM
    return {
        "smoother": smoother.astype(np.float32),
        "means": means,
        "fmad": np.maximum(total_mm / (weight + _USUAL_WEIGHT), _MIN_FMAD_MM),
    }


@dataclass(frozen=True)
class FdaMatcher:
    bands: dict[str, State]
    undecided: float

    def begin(self) -> FdaScorer:
        return FdaScorer(self)


class FdaScorer:
    def __init__(self, matcher: FdaMatcher) -> None:
        self._matcher = matcher
        self._strides = 0
        self._multiples: dict[str, list[Array]] = defaultdict(list)

    def add(self, stride: Stride) -> None:
        self._strides += 1
        for name, curve in signatures(stride).items():
            if band := self._matcher.bands.get(name):
                multiples = band_multiple(curve @ band["smoother"], band["means"], band["fmad"])
                self._multiples[name].append(multiples)

    def scores(self, final: bool) -> Array | None:
        if not self._multiples:
            return None
        by_marker = np.array([np.median(rows, axis=0) for rows in self._multiples.values()])
        counts = np.isfinite(by_marker).sum(axis=0)
        scores = -np.nansum(by_marker, axis=0) / np.maximum(counts, 1)
        if not final:
            scores -= _EARLY_PENALTY / self._strides
        return np.where(counts > 0, scores, self._matcher.undecided)
