"""Whether two sensors' walks were in step, as one walker's are, or only at a like tempo.

Walking repeats itself, so two walks fit at several offsets between their clocks. Each is weighed
here, and `clocks` says which of them are plausible.
"""

from __future__ import annotations

import functools
import json
from collections.abc import Iterator
from dataclasses import dataclass
from importlib import resources
from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Array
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
        alike, timed = (measures @ w[:-1] + w[-1] for w in (model.alike, model.timed))
        llr = min(np.logaddexp(alike, timed) - np.log(2), _MAX_LLR)
        odds = float(np.exp(llr)) / _COMPANION_SYNCHRONY
        fits.append(Alignment(offset_s, _FELT_SPREAD_S, odds * stride_s / 2))
    return fits


def likeness(one: Rhythm, other: Rhythm) -> Iterator[tuple[float, float, Array]]:
    """At each offset where the jolts fit: that offset, a stride's length, and three measures.

    They are how far the strides' lengths differ from moment to moment, how alike the jolts are,
    and how alike their changes from one stride to the next.
    """
    for lag in _best_lags(one, other):
        shift = lag + other.motion.first - one.motion.first
        own_s, others_s = _shared(one.stride_s, other.stride_s, shift)
        if len(own_s) < _LEAST_SHARED or abs(own_s.mean() / others_s.mean() - 1) > _LIKE_TEMPO:
            continue
        stride_s = float(own_s.mean() + others_s.mean()) / 2
        later = round(stride_s * RATE_HZ)
        own, others = (each.swell[later:] - each.swell[:-later] for each in (one, other))
        changes = _shared(own, others, shift)
        if len(changes[0]) >= _LEAST_SHARED:
            measures = (
                np.log(np.abs(own_s - others_s).mean() + 0.002),
                _agreement(*_shared(one.jolt, other.jolt, shift)),
                _agreement(*changes),
            )
            yield lag / RATE_HZ, stride_s, np.array(measures)


def crossings(floor: Rhythm, felt: Rhythm) -> Iterator[tuple[float, float, Array]]:
    """At each offset that puts footsteps on crests: that offset, a stride's length, and misfits.

    A misfit is by how much a stride on the floor outlasted the felt one of that moment.
    """
    steps_s, stride_s = floor.steps_s, float(floor.usual_stride_s(0.0))
    if not stride_s > 0 or not len(crests_s := felt.steps_s):
        return
    numbers = np.append(0, np.cumsum(np.round(2 * np.diff(steps_s) / stride_s))).astype(int)
    starts, ends = np.nonzero(numbers[None] - numbers[:, None] == 2)
    for first in range(-numbers[-1], len(crests_s)):
        paired = (first + numbers >= 0) & (first + numbers < len(crests_s))
        if paired.sum() < max(3, len(paired) / 2):
            continue
        offset_s = float(np.mean(steps_s[paired] - crests_s[first + numbers[paired]]))
        if abs(offset_s) < MAX_OFFSET_S:
            felt_s = felt.stride_at_s((steps_s[starts] + steps_s[ends]) / 2 - offset_s)
            misfits_s = (steps_s[ends] - steps_s[starts] - felt_s)[~np.isnan(felt_s)]
            if len(misfits_s):
                yield offset_s, stride_s, misfits_s


def _on_floor(floor: Rhythm, felt: Rhythm, model: StepModel) -> Iterator[Alignment]:
    """One walker's strides take as long on both sensors. Two differ in tempo, and waver apart."""
    for offset_s, stride_s, misfits_s in crossings(floor, felt):
        each = np.eye(len(misfits_s))
        jitter = model.jitter_s**2 * each
        apart = model.tempo_spread_s**2 + (_WAVERING * stride_s) ** 2 * each
        llr = _log_density(misfits_s, jitter, 0.0) - _log_density(misfits_s, jitter, apart)
        weight_s = float(np.exp(min(llr, _MAX_LLR))) * stride_s / 2
        yield Alignment(offset_s + model.lead_s, model.lead_spread_s, weight_s)


def _log_density(misfits_s: Array, jitter: Array, apart: Array | float) -> float:
    parts = [
        np.log(share)
        - (np.linalg.slogdet(spread)[1] + misfits_s @ np.linalg.solve(spread, misfits_s)) / 2
        for share, spread in ((0.9, jitter + apart), (0.1, _LOOSE**2 * jitter + apart))
    ]
    return float(np.logaddexp(*parts))


def _best_lags(one: Rhythm, other: Rhythm) -> list[int]:
    """Where the jolts agree best, in samples, at most one to a step."""
    own, others = (np.nan_to_num(r.jolt - np.nanmean(r.jolt)) for r in (one, other))
    agreement = np.correlate(own, others, "full")
    lags = np.arange(1 - len(others), len(own)) + one.motion.first - other.motion.first
    agreement[np.abs(lags) > MAX_OFFSET_S * RATE_HZ] = 0
    reach = 0.35 * float(one.usual_stride_s(other.motion.start_s)) * RATE_HZ
    found: list[int] = []
    while len(found) < _MOST_OFFSETS and agreement.max() > 0:
        found.append(int(lags[agreement.argmax()]))
        agreement[np.abs(lags - found[-1]) < reach] = 0
    return found


def _shared(one: Array, other: Array, shift: int) -> tuple[Array, Array]:
    """The values that both curves know, with `other[0]` beside `one[shift]`."""
    one, other = one[max(shift, 0) :], other[max(-shift, 0) :]
    one, other = one[: len(other)], other[: len(one)]
    known = ~np.isnan(one + other)
    return one[known], other[known]


def _agreement(one: Array, other: Array) -> float:
    """A correlation, after Fisher's transformation."""
    one, other = one - one.mean(), other - other.mean()
    return float(np.arctanh(0.999 * (one @ other) / (np.sqrt(one @ one * (other @ other)) + 1e-12)))
