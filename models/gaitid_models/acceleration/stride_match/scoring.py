"""Turns stride-match's measurements into scores that mean the same in every home.

A score is a weighted sum of `TERMS`. Two sums are fitted, since there are two questions. Whether a
name can be given turns on how good the match is. Whether a poor match is a stranger's or a
resident's on an odd day turns on the pace, and on whether it is poorer still with everybody else.
"""

from __future__ import annotations

from typing import TypeVar

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel

_Count = TypeVar("_Count", float, Array)

# The scale of scores. The weights are fitted to it.
ACCEPT, IN_QUESTION, REJECT, STEP = 1.0, 0.8, 0.75, 0.1

(
    NEAREST,  # The distance to the person's nearest template, over the walk.
    DETAIL,  # How well the walk's mean stride agrees with their best mode, band by band.
    BALANCE,  # The difference in how movement is shared between the directions.
    PACE,  # The difference in the logarithm of a stride's duration.
    SIGNATURE,  # How close the walk's signature is to theirs.
    STEADINESS,  # How well their enrolled strides match each other.
    RICHNESS,  # The entropy of their harmonics. Strangers match a smooth signal more easily.
    REPETITION,  # How well each stride of the walk matches the one before.
    STRIDES,
) = range(9)
MEASUREMENTS = 9

COMPARED = ("match", "detail", "signature", "balance", "same_pace", "like_pace", "steadiness")
TERMS = (
    *COMPARED,
    *(f"others_{name}" for name in COMPARED),
    "richness",
    "repetition",
    "short_walk",
    "few_residents",
    "match_if_short",  # A signature needs many strides and the same pace; aligning needs neither.
    "detail_if_short",
    "signature_if_long_at_same_pace",
    "signature_if_few",  # With few to compare with, it is not known how alike everybody is here.
    "noise_if_few",
    "constant",
)
_COMPARED, _TERMS = len(COMPARED), len(TERMS)
_CLOSEST, _USUAL_NOISE = 0.05, 0.25
_LIKE_PACE = 3.0  # In widths. A signature fades within one, and only far more excuses a poor match.


@kernel
def terms_of(measured: Array, noise_share: float, pace_width: float, usual: Array) -> Array:
    """`TERMS` for each resident, from `MEASUREMENTS` rows with a column each.

    Some distance is only the noise of single strides, and a `noise_share` of what the walk and the
    enrolment show of that is taken off. The other residents stand in for strangers, together with
    one stranger of the `usual` kind.
    """
    people = measured.shape[1]
    terms, totals = np.empty((people, _TERMS)), np.empty(_COMPARED)
    for term in range(_COMPARED):
        totals[term] = usual[term]
    for person in range(people):
        own, row = measured[:, person], terms[person]
        noise = np.exp(-own[STEADINESS]) + np.exp(-own[REPETITION])
        row[0] = -np.log(max(own[NEAREST] - noise_share * noise, 0.0) + _CLOSEST)
        row[1], row[2], row[3] = own[DETAIL], own[SIGNATURE], own[BALANCE]
        paces_apart = (own[PACE] / pace_width) ** 2
        row[4], row[5] = np.exp(-paces_apart), np.exp(-paces_apart / _LIKE_PACE**2)
        row[6] = own[STEADINESS]
        row[-2] = (noise - _USUAL_NOISE) / people
        for term in range(_COMPARED):
            totals[term] += row[term]
    for person in range(people):
        own, row = measured[:, person], terms[person]
        others, rest = row[_COMPARED:], row[2 * _COMPARED :]
        for term in range(_COMPARED):
            others[term] = (totals[term] - row[term]) / people
        short = own[STRIDES] ** -0.5
        rest[0], rest[1], rest[2], rest[3] = own[RICHNESS], own[REPETITION], short, 1 / people
        rest[4], rest[5] = (row[0] - others[0]) * short, (row[1] - others[1]) * short
        rest[6] = (row[2] - others[2]) * max(2**-0.5 - short, 0.0) * row[4]
        rest[7], row[-1] = (row[2] - usual[2]) / people**2, 1.0
    return terms


@kernel
def scores_of(terms: Array, weights: Array) -> Array:
    """One walk's scores. `weights` has a column for naming, and one for ruling out.

    Naming puts the residents in order. Where nobody is `IN_QUESTION` by it, ruling out says how
    high they all stand, bending towards that level without reaching it.
    """
    scores = np.empty(len(terms))
    best = level = -1e9
    for person in range(len(terms)):
        naming = ruling_out = 0.0
        for term in range(_TERMS):
            naming += terms[person, term] * weights[term, 0]
            ruling_out += terms[person, term] * weights[term, 1]
        scores[person], best, level = naming, max(best, naming), max(level, ruling_out)
    if best <= IN_QUESTION:
        over = max(level - REJECT, 0.0)
        for person in range(len(terms)):
            scores[person] += level - over * over / (over + IN_QUESTION - REJECT) - best
    return scores


def luck(strides: _Count) -> _Count:
    """How much of a lucky start is left after so many strides, which `early_name` is scaled by."""
    return (2 / strides) ** 0.5


def early_shift(best: float, early_name: float, early_unknown: float) -> float:
    """What to add to every score before the walk is over.

    Until then a stranger gets a new chance of a name at every stride, and a resident of being
    called unknown. So scores are drawn towards the middle, in their order.
    """
    return min(max(IN_QUESTION - best, -early_name), early_unknown)


def richness_of(spectra: Array) -> float:
    """From the cosine and sine of each harmonic of a person's modes."""
    power = np.square(spectra).reshape(len(spectra), 3, -1, 2).sum(axis=(1, 3)) + 1e-12
    share = power / power.sum(axis=1, keepdims=True)
    return float(-(share * np.log(share)).sum(axis=1).mean())
