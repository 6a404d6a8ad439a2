"""Turns stride-match's measurements into scores that mean the same in every home.

Each of `TERMS` describes one walk and one enrolment, and knows nothing of the other residents. Two
weighted sums of them are fitted, since there are two questions. Whether a name can be given turns
on how good the match is. Whether a poor match is a stranger's, or a resident's on an odd day, also
turns on the pace and on how steady the walk was.

The other residents are a cohort that can only lower a score. A walk that is unlike them proves
nothing, since they may wear their sensors elsewhere. A walk that is like them shows that people
are easily confused at this placement.
"""

from __future__ import annotations

import math
from typing import TypeVar

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import kernel

_Count = TypeVar("_Count", float, Array)

# The scale of scores, which the weights are fitted to. Chosen by hand.
ACCEPT = 1.0  # From here a walk is named.
IN_QUESTION = 0.8  # From here a session or an owner can bring it to a name.
REJECT = 0.75  # Below this it is unknown.
STEP = 0.1  # What a unit of strictness adds.

# Score normalisation. Chosen by trying values on the public wearable sets.
NOISE_SHARE = 0.3  # Of the stride-to-stride distances, taken off the distance to the templates.
MOST_NOISE_MPS2 = 2.15  # Those distances times the signal's size. More is a leg's impacts.
FARTHEST = 0.25  # Beyond this distance, one poor match is no worse than another.
CLOSEST_BISPECTRUM = 1.5  # Closer than this says no more: on an ankle, strangers come as close.
SAME_PACE = 0.06  # In the logarithm of a stride's duration. A bispectrum fades within this,
LIKE_PACE = 0.18  # and only this much excuses a poor match.
COHORT_SHARE = 0.35  # Of the runner-up's score above the cohort level, taken off every score.
# On an ankle or a foot the leg's swing, which everybody shares, drowns what is personal. Few such
# people have been fitted on, so the fit is not trusted to learn that.
LOUD_MPS2 = 7.5  # The root mean square acceleration from which an enrolment is held stricter,
LOUD_PENALTY = 0.45  # by this much for each unit of its logarithm,
LOUDEST_MPS2 = 13.0  # up to this one.

(
    NEAREST,  # The DTW distance to the person's nearest template, averaged over the walk.
    SWAY,  # -log relative error of the mean stride along its weakest direction, band by band.
    BALANCE,  # The distance between the two in how movement is shared between the directions.
    PACE,  # The difference in the logarithm of a stride's duration.
    ROUNDNESS,  # The logarithm of the weakest direction's size, relative to the three's mean.
    SIZE,  # The logarithm of the root mean square acceleration in m/s², as a mean of the two.
    BISPECTRUM,  # How close the walk's bispectrum features are to the person's subspace.
    STEADINESS,  # -log distance between the person's enrolled strides and their own templates.
    ENROLLED_SIZE,  # As `SIZE`, of the enrolment alone.
    REPETITION,  # -log distance between each stride of the walk and the one before.
    STRIDES,
) = range(11)
MEASUREMENTS = 11

NAMING_TERMS = ("distance", "sway", "bispectrum_at_same_pace", "balance", "roundness", "loudness")
TERMS = (
    *NAMING_TERMS,
    *("bispectrum", "size", "like_pace", "steadiness", "repetition", "short_walk", "constant"),
)
_TERMS = len(TERMS)
_LOUD, _LOUDEST = math.log(LOUD_MPS2), math.log(LOUDEST_MPS2)


@kernel
def terms_of(measured: Array) -> Array:
    """(pairs, `TERMS`) from (`MEASUREMENTS`, pairs), where a pair is a walk and an enrolment."""
    terms = np.empty((measured.shape[1], _TERMS))
    for pair in range(len(terms)):
        own, row = measured[:, pair], terms[pair]
        noise = np.exp(-own[STEADINESS]) + np.exp(-own[REPETITION])
        noise = min(noise, MOST_NOISE_MPS2 * np.exp(-own[SIZE]))
        short = own[STRIDES] ** -0.5
        row[0] = min(own[NEAREST] - NOISE_SHARE * noise, FARTHEST)
        row[1] = own[SWAY]
        row[2] = min(own[BISPECTRUM], CLOSEST_BISPECTRUM) * np.exp(-((own[PACE] / SAME_PACE) ** 2))
        row[3], row[4] = own[BALANCE], own[ROUNDNESS]
        row[5] = min(max(own[ENROLLED_SIZE], _LOUD), _LOUDEST) - _LOUD
        # A stranger's bispectrum too comes closer as more strides are averaged.
        row[6], row[7] = own[BISPECTRUM] * short, own[SIZE]
        row[8] = np.exp(-((own[PACE] / LIKE_PACE) ** 2))
        row[9], row[10], row[11], row[12] = own[STEADINESS], own[REPETITION], short, 1.0
    return terms


@kernel
def after_cohort(naming: Array, cohort_level: float) -> Array:
    """Naming sums (walks, residents), lowered where a walk is like a second resident too."""
    scores = np.empty(naming.shape)
    for walk in range(len(naming)):
        best = second = cohort_level
        for value in naming[walk]:
            best, second = max(best, value), max(second, min(best, value))
        for person in range(naming.shape[1]):
            scores[walk, person] = naming[walk, person] - COHORT_SHARE * (second - cohort_level)
    return scores


@kernel
def scores_of(naming: Array, ruling_out: Array, cohort_level: float) -> Array:
    """Scores (walks, residents), from the two weighted sums in that shape.

    Naming puts the residents in order. Where nobody is `IN_QUESTION` by it, ruling out says how
    high they all stand, bending towards that level without reaching it.
    """
    scores = after_cohort(naming, cohort_level)
    for walk in range(len(scores)):
        best = level = -1e9
        for person in range(scores.shape[1]):
            best, level = max(best, scores[walk, person]), max(level, ruling_out[walk, person])
        if best <= IN_QUESTION:
            over = max(level - REJECT, 0.0)
            for person in range(scores.shape[1]):
                scores[walk, person] += level - over * over / (over + IN_QUESTION - REJECT) - best
    return scores


def luck(strides: _Count, repetition: _Count) -> _Count:
    """How much a lucky start can still be worth, which `early_name` is scaled by.

    It is the standard error of the walk's stride-to-stride distance, but for a constant.
    """
    return math.e**-repetition * (2 / strides) ** 0.5


def early_shift(best: float, early_name: float, early_unknown: float) -> float:
    """What to add to every score before the walk is over.

    Until then a stranger gets a new chance of a name at every stride, and a resident of being
    called unknown. So scores are drawn towards the middle, in their order.
    """
    return min(max(IN_QUESTION - best, -early_name), early_unknown)
