"""From measurements to stride-match's parameters. Every set counts equally.

What is chosen here is policy: how often each mistake may happen on the sets that are fitted on.
A stranger's name is bounded on the worst set, since a mean hides the placement where it fails.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from gaitid_models.acceleration.stride_match import scoring
from gaitid_models.acceleration.stride_match.bispectrum import Population
from gaitid_models.acceleration.stride_match.parameters import Numbers, Parameters, Weights
from gaitid_models.acceleration.stride_match.scoring import (
    ACCEPT,
    IN_QUESTION,
    NAMING_TERMS,
    REJECT,
    STEP,
    TERMS,
)
from gaitid_models.core.method import Thresholds
from gaitid_models.core.samples import Array
from studies.fitting import HOME, STRANGER, log_loss, minimise
from studies.wearables.homes import Home, Scored, homes_of, mean_level, regress, worst_level
from studies.wearables.measuring import Measured
from studies.wearables.session_fitting import fit_session

# Shares of walks on the worst set, in households of five and alone.
LET_IN = 0.015  # Strangers' walks that get a name.
LET_IN_EARLY = 0.005  # Those that get one before their end.
# Shares of walks as a mean over the sets, in households of five.
STRANGERS_IN_QUESTION = 0.15
CALLED_UNKNOWN = 0.085  # Residents' walks, many of them with the sensor in another place.
CALLED_UNKNOWN_EARLY = 0.09
IN_COHORT = 0.18  # Pairs of a walk and somebody else that are alike enough to lower a score.

LEAD = 4.0  # A name is this many times likelier than the next.
LEAST_LLR = -2.15  # With the sensor in another pocket, a resident is as far off as any stranger.
FAMILIAR_SHARE = 0.98  # Of the enrolments, from the quietest up.

# The loss of the naming sum; see `_fit_naming`.
STRANGER_COST, WORST_SET_COST, RIDGE = 8.0, 150.0, 0.0003
_RULING_OUT_UNIT = 0.08  # The score that a unit of its log odds is worth, about as for naming.
RULING_OUT_RIDGE = 0.005
_FITTED = [TERMS.index(term) for term in NAMING_TERMS if term != "loudness"]
_MOST_PAIRS = 3000

Pairs = tuple[Array, Array]
"""The terms of a set's whole walks against their walker, and against somebody else."""


def fit(
    sources: Sequence[str], without_gravity: Sequence[Measured], with_gravity: Sequence[Measured]
) -> Parameters:
    """A set is scored as a new home will be: by a population that has none of its source."""
    populations, weights = [], []
    for measured in (without_gravity, with_gravity):
        by_source = list(zip(sources, measured, strict=True))
        populations.append(_population(measured))
        without = {
            source: _population([rows for other, rows in by_source if other != source])
            for source in set(sources)
        }
        terms = [rows.terms(without[source]) for source, rows in by_source]
        fitted, scored = _fit_weights(measured, terms)
        weights.append(fitted)
    slope, even, size_credit = _fit_llr(scored)
    session = fit_session(scored, populations[-1])
    margin = round(math.log(LEAD) / slope, 2)
    thresholds = Thresholds(
        ACCEPT, REJECT, margin, 2, STEP, slope, even, session, size_credit, LEAST_LLR
    )
    sizes = np.concatenate([rows.measurements[0, scoring.ENROLLED_SIZE] for rows in measured])
    least, most = np.exp(np.quantile(sizes, [0, FAMILIAR_SHARE])).tolist()
    familiar = math.floor(10 * least) / 10, math.ceil(10 * most) / 10
    return Parameters(Numbers(tuple(weights), thresholds, familiar), tuple(populations))


def _population(measured: Sequence[Measured]) -> Population:
    people = [own for rows in measured for own in rows.enrolled]
    return Population.learn(np.array([own.mean(axis=0) for own in people]))


def _fit_weights(measured: Sequence[Measured], terms: Sequence[Array]) -> tuple[Weights, Scored]:
    """`terms` holds each set's (rows, people, `TERMS`)."""
    homes = [homes_of(rows) for rows in measured]
    pairs = [_pairs(rows, own) for rows, own in zip(measured, terms, strict=True)]

    def scored_by(naming: Array, ruling_out: Array | None = None) -> tuple[float, Scored]:
        level = mean_level(IN_COHORT, [others @ naming for _, others in pairs])

        def scores(home: Home, own: Array, lowest: Array | None) -> Array:
            if lowest is None:
                return scoring.after_cohort(home.of(own), level)
            return scoring.scores_of(home.of(own), home.of(lowest), level)

        sums = [(own @ naming, None if ruling_out is None else own @ ruling_out) for own in terms]
        return level, [
            [(home, scores(home, *both)) for home in set_homes]
            for set_homes, both in zip(homes, sums, strict=True)
        ]

    def to_scale(naming: Array) -> Array:
        _, scored = scored_by(naming)
        accept = max(worst_level(LET_IN, _each(scored, _strangers, size)) for size in (1, HOME))
        unit = (ACCEPT - IN_QUESTION) / (
            accept - mean_level(STRANGERS_IN_QUESTION, _each(scored, _strangers))
        )
        return np.append(unit * naming[:-1], unit * (naming[-1] - accept) + ACCEPT)

    naming = to_scale(_fit_naming(pairs))
    naming[TERMS.index("loudness")] = -scoring.LOUD_PENALTY
    naming = to_scale(naming).round(5)

    poor = [[side[side @ naming <= IN_QUESTION] for side in pair] for pair in pairs]
    ruling_out = _RULING_OUT_UNIT * regress(poor, 1, RULING_OUT_RIDGE)
    lowest = [
        [
            (h, np.where(s.max(axis=1) > IN_QUESTION, -np.inf, -h.of(sums).max(axis=1)))
            for h, s in own
        ]
        for own, set_terms in zip(scored_by(naming)[1], terms, strict=True)
        for sums in [set_terms @ ruling_out]
    ]
    ruling_out[-1] += REJECT + mean_level(CALLED_UNKNOWN, _each(lowest, _residents))
    ruling_out = ruling_out.round(5)

    level, scored = scored_by(naming, ruling_out)
    early_name = max(
        worst_level(LET_IN_EARLY, _each(scored, _strangers_early, n)) for n in (1, HOME)
    )
    early_unknown = REJECT + mean_level(CALLED_UNKNOWN_EARLY, _each(scored, _residents_early))
    named = (dict(zip(TERMS, sum_.tolist(), strict=True)) for sum_ in (naming, ruling_out))
    early = (round(max(shift, 0.0), 3) for shift in (early_name, early_unknown))
    return Weights(*named, round(level, 4), *early), scored


def _pairs(rows: Measured, terms: Array) -> Pairs:
    terms, own = terms[rows.whole], rows.walker[rows.whole, None] == np.arange(terms.shape[1])
    return terms[own], np.random.default_rng(0).permutation(terms[~own])[:_MOST_PAIRS]


def _fit_naming(pairs: Sequence[Pairs]) -> Array:
    """The weights that name most, for a false match rate that is low on every set.

    A missed resident costs at most 1, so that hopeless walks do not bend the fit as they would a
    logistic regression's. Each set's smoothed false match rate costs in proportion and by its
    square, so that the sets with the most weigh most.
    """
    own, others = (np.concatenate([pair[side][:, _FITTED] for pair in pairs]) for side in (0, 1))
    own_set, set_of = (
        np.repeat(range(len(pairs)), [len(p[side]) for p in pairs]) for side in (0, 1)
    )
    # A set with few pairs does not get to speak for all.
    own_weights = 1 / (np.bincount(own_set) + 10)[own_set]
    weights = 1 / (np.bincount(set_of) + 50)[set_of]
    centre, spread = own.mean(axis=0), own.std(axis=0)
    own, others = (np.c_[(side - centre) / spread, np.ones(len(side))] for side in (own, others))

    def loss(x: Array) -> tuple[float, Array]:
        missed, logits = expit(-own @ x), others @ x
        rates = np.bincount(set_of, weights * np.logaddexp(0, logits))
        cost = own_weights @ missed + STRANGER_COST * (rates + WORST_SET_COST * rates**2).sum()
        pull = STRANGER_COST * (1 + 2 * WORST_SET_COST * rates)[set_of] * weights * expit(logits)
        slope = pull @ others - (own_weights * missed * (1 - missed)) @ own
        ridged = np.append(x[:-1], 0)
        return cost / len(pairs) + RIDGE * ridged @ ridged, slope / len(pairs) + 2 * RIDGE * ridged

    start = np.zeros(own.shape[1])
    start[0] = -4.0
    x = minimize(loss, start, jac=True, method="L-BFGS-B").x
    naming = np.zeros(len(TERMS))
    naming[_FITTED], naming[-1] = x[:-1] / spread, x[-1] - (x[:-1] / spread) @ centre
    return naming


def _each(scored: Scored, chosen: Callable[[Home, Array], Array], size: int = HOME) -> list[Array]:
    """For each set, the chosen values of all its households of one size."""
    return [np.concatenate([chosen(h, s) for h, s in own if h.size == size]) for own in scored]


def _strangers(home: Home, scores: Array) -> Array:
    return scores[home.rows.whole & (home.truth == STRANGER)].max(axis=1)


def _residents(home: Home, values: Array) -> Array:
    return values[home.rows.whole & (home.truth != STRANGER)]


def _strangers_early(home: Home, scores: Array) -> Array:
    luck = scoring.luck(home.rows.strides, home.rows.measurements[:, scoring.REPETITION, 0])
    over = (scores.max(axis=1) - ACCEPT) / luck
    return home.highest(over, ~home.rows.final & (home.truth == STRANGER))


def _residents_early(home: Home, scores: Array) -> Array:
    return home.highest(-scores.max(axis=1), ~home.rows.final & (home.truth != STRANGER))


def _fit_llr(scored: Scored) -> list[float]:
    """The slope, even point and size credit that make `confidence` least surprised."""
    groups = [
        [np.concatenate(column) for column in zip(*walks, strict=True)]
        for homes in scored
        for size in (1, HOME)
        for walks in [
            [(s[h.rows.whole], h.truth[h.rows.whole]) for h, s in homes if h.size == size]
        ]
    ]

    def llr(scores: Array, slope: float, even: float, size_credit: float) -> Array:
        return np.maximum(
            slope * (scores - even) + size_credit * np.log(scores.shape[1]), LEAST_LLR
        )

    return minimise(lambda x: sum(log_loss(llr(s, *x), truth) for s, truth in groups), [12, 0.8, 0])
