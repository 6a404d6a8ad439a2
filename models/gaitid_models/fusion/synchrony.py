"""Whether two sensors' walks were in step, as one walker's are, or only at a like tempo.

Walking repeats itself, so two walks fit at several offsets between their clocks. Each is weighed
here, and `clocks` says which of them are plausible.
"""

from __future__ import annotations

import functools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.fusion import kernels
from gaitid_models.fusion.motion import RATE_HZ
from gaitid_models.fusion.rhythm import Rhythm

MAX_OFFSET_S = 5.0
"""Walks on clocks that differ by more are never joined."""

_MAX_LLR = 9.0  # The fit saw too few accidents to vouch for more.
_COMPANION_SYNCHRONY = 2.0  # Companions are taken to be in step so much more often than by chance.
_LIKE_TEMPO = 0.25
_LEAST_SHARED = RATE_HZ // 4
_MOST_OFFSETS = 8
_FELT_SPREAD_S = 0.03
_WAVERING = 0.015  # From one stride to the next, as a share of it: less than most people do.
_LOOSE = 2.5  # One crossing in ten is taken to be timed this much worse, as in a turn.

_Measures = tuple[float, float, float]


@dataclass(frozen=True)
class StepModel:
    """Fitted by `studies.together`.

    `alike` and `timed` are the weights of `likeness`, the last one a constant, that give the log
    likelihood ratio of one walker against two at a like tempo. The first is for sensors that feel
    the same part of the body, and the second uses the timing alone.

    A heel strikes `lead_s` before the crest of the jolt, give or take `lead_spread_s`. A stride
    timed by heels and as felt differs by about `jitter_s`, and two people's by `tempo_spread_s`.
    """

    alike: list[float]
    timed: list[float]
    lead_s: float
    lead_spread_s: float
    jitter_s: float
    tempo_spread_s: float


@functools.cache
def shipped_model() -> StepModel:
    text = resources.files(__package__).joinpath("step_model.json").read_text()
    return StepModel(**json.loads(text)["model"])


class Alignment(NamedTuple):
    """One way in which two walks fit: the first's clock less the second's, give or take.

    `weight_s` is the likelihood ratio of one walker against two, times the length of a step: two
    walkers have one such offset to a step, at no particular place.
    """

    offset_s: float
    spread_s: float
    weight_s: float


def alignments(one: Rhythm, other: Rhythm, model: StepModel) -> list[Alignment]:
    if not one.felt:
        return list(_on_floor(one, other, model)) if other.felt else []
    if not other.felt:
        return [fit._replace(offset_s=-fit.offset_s) for fit in _on_floor(other, one, model)]
    fits = []
    for offset_s, stride_s, measures in likeness(one, other):
        alike, timed = (_weighed(measures, weights) for weights in (model.alike, model.timed))
        odds = math.exp(min(_log_sum(alike, timed) - math.log(2), _MAX_LLR)) / _COMPANION_SYNCHRONY
        fits.append(Alignment(offset_s, _FELT_SPREAD_S, odds * stride_s / 2))
    return fits


def likeness(one: Rhythm, other: Rhythm) -> Iterator[tuple[float, float, _Measures]]:
    """At each offset where the jolts fit: that offset, a stride's length, and three measures.

    They are how far the strides' lengths differ from moment to moment, how alike the jolts are,
    and how alike their changes from one stride to the next.
    """
    level, changes = other.motion.first - one.motion.first, dict[int, list[Array]]()
    for shift in _best_shifts(one, other, level):
        count, own_s, others_s, apart_s = kernels.shared_means(one.stride_s, other.stride_s, shift)
        if count < _LEAST_SHARED or abs(own_s / others_s - 1) > _LIKE_TEMPO:
            continue
        stride_s = (own_s + others_s) / 2
        if (later := round(stride_s * RATE_HZ)) not in changes:
            changes[later] = [each.swell[later:] - each.swell[:-later] for each in (one, other)]
        count, changes_alike = kernels.agreement(*changes[later], shift)
        if count >= _LEAST_SHARED:
            _, jolts_alike = kernels.agreement(one.jolt, other.jolt, shift)
            measures = math.log(apart_s + 0.002), jolts_alike, changes_alike
            yield (shift - level) / RATE_HZ, stride_s, measures


def crossings(floor: Rhythm, felt: Rhythm) -> Iterator[tuple[float, float, Array]]:
    """At each offset that puts footsteps on crests: that offset, a stride's length, and misfits.

    A misfit is by how much a stride on the floor outlasted the felt one of that moment.
    """
    steps_s, stride_s = floor.steps_s, float(floor.usual_stride_s(0.0))
    if not stride_s > 0 or not len(crests_s := felt.steps_s):
        return
    numbers = np.append(0, np.cumsum(np.round(2 * np.diff(steps_s) / stride_s))).astype(int)
    starts, ends = np.nonzero(numbers[None] - numbers[:, None] == 2)
    # A row for each crest that the first footstep may fall on, and a column for each footstep.
    crests = np.arange(-numbers[-1], len(crests_s))[:, None] + numbers
    paired = (crests >= 0) & (crests < len(crests_s))
    gaps_s, pairs = (steps_s - crests_s.take(crests, mode="clip")) * paired, paired.sum(axis=1)
    enough = pairs >= max(3, len(steps_s) / 2)
    offsets_s = gaps_s[enough].sum(axis=1) / pairs[enough]
    if not len(offsets_s := offsets_s[np.abs(offsets_s) < MAX_OFFSET_S]):
        return
    felt_s = felt.stride_at_s((steps_s[starts] + steps_s[ends]) / 2 - offsets_s[:, None])
    rows = steps_s[ends] - steps_s[starts] - felt_s
    for offset_s, row in zip(offsets_s.tolist(), rows, strict=True):
        if len(misfits_s := row[~np.isnan(row)]):
            yield offset_s, stride_s, misfits_s


def _on_floor(floor: Rhythm, felt: Rhythm, model: StepModel) -> Iterator[Alignment]:
    """One walker's strides take as long on both sensors. Two differ in tempo, and waver apart."""
    for offset_s, stride_s, misfits in crossings(floor, felt):
        misfits_s = misfits.tolist()
        one = _log_density(misfits_s, model.jitter_s, 0.0, 0.0)
        two = _log_density(misfits_s, model.jitter_s, _WAVERING * stride_s, model.tempo_spread_s)
        weight_s = math.exp(min(one - two, _MAX_LLR)) * stride_s / 2
        yield Alignment(offset_s + model.lead_s, model.lead_spread_s, weight_s)


def _log_density(
    misfits_s: list[float], jitter_s: float, wavering_s: float, tempo_s: float
) -> float:
    """Of normal misfits, less a constant. Each has its own jitter and wavering, and all one tempo.

    Their covariance is a multiple of the identity plus a constant, which inverts in closed form.
    """
    count, total, squares = len(misfits_s), sum(misfits_s), sum(x * x for x in misfits_s)
    parts = []
    for share, looseness in ((0.9, 1.0), (0.1, _LOOSE)):
        own = (looseness * jitter_s) ** 2 + wavering_s**2
        whole = own + count * tempo_s**2
        distance = (squares - (tempo_s * total) ** 2 / whole) / own
        log_determinant = (count - 1) * math.log(own) + math.log(whole)
        parts.append(math.log(share) - (log_determinant + distance) / 2)
    return _log_sum(*parts)


def _best_shifts(one: Rhythm, other: Rhythm, level: int) -> list[int]:
    """Where the jolts agree best, at most once to a step: the row of `one` beside `other`'s first.

    At the shift `level`, the two clocks agree.
    """
    most = round(MAX_OFFSET_S * RATE_HZ)
    apart = 0.35 * float(one.usual_stride_s(other.motion.start_s)) * RATE_HZ
    shifts: list[int] = kernels.best_shifts(
        one.centred_jolt, other.centred_jolt, level - most, level + most, apart, _MOST_OFFSETS
    ).tolist()
    return shifts


def _weighed(measures: _Measures, weights: list[float]) -> float:
    timing, jolts, changes = measures
    return timing * weights[0] + jolts * weights[1] + changes * weights[2] + weights[3]


def _log_sum(one: float, other: float) -> float:
    """The logarithm of the sum of two numbers that are given as logarithms."""
    return max(one, other) + math.log1p(math.exp(-abs(one - other)))
