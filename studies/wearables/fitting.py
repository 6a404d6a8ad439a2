"""From measurements to stride-match's parameters. Every set counts equally.

What is chosen here is policy: how often each mistake may happen on the sets that are fitted on.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from sklearn.linear_model import LogisticRegression

from gaitid_models.acceleration.stride_match import scoring
from gaitid_models.acceleration.stride_match.bispectrum import Population
from gaitid_models.acceleration.stride_match.parameters import Numbers, Parameters, Weights
from gaitid_models.acceleration.stride_match.scoring import (
    ACCEPT,
    COMPARED,
    IN_QUESTION,
    REJECT,
    STEP,
    TERMS,
)
from gaitid_models.core.method import SessionRule, Thresholds
from gaitid_models.core.samples import Array
from gaitid_models.recognition.session import CUES, SURE_WALKS, WalkSummary, WearSession
from studies.fitting import HOME, STRANGER, log_loss, minimise
from studies.wearables.measuring import Measured

LET_IN = 0.005  # Strangers' walks that get a name.
LET_IN_EARLY = 0.003  # Those that get one before their end.
STRANGERS_IN_QUESTION = 0.15
CALLED_UNKNOWN = 0.045  # Residents' walks.
CALLED_UNKNOWN_EARLY = 0.05
LET_IN_SESSION = 0.02  # Strangers' walks that get a name once their wearing has settled.
TAKEN_FOR_OWNER = 0.02
LEARNED = 0.003  # Strangers' walks that a wearing is sure of.
HAND_OVERS_MISSED = 0.005
LEAD = 3.0  # A name is this many times likelier than the next.

RIDGE = 0.5
"""Strong, so that no opinion is trusted for its luck on one set."""
FREEDOM = {"signature": 0.3, "others_signature": 0.5, "match_if_short": 2.0}
"""From the ridge. A signature is to count mostly where it is reliable, through its other term."""
OTHER_PACE = 3.0
"""The weight of a resident's walk at another pace, which life has more of than these sets do."""
NOISE_SHARES, PACE_WIDTHS = (0.2, 0.3, 0.4), (0.05, 0.06)
SIZES = (*[HOME] * 24, *[2] * 8, *[1] * 16)
_MOST_PAIRS = 4000


@dataclass(frozen=True)
class HomeRows:
    """A set's rows put to one household. `truth` is the walker's place in it, or STRANGER."""

    rows: Measured
    measurements: Array
    truth: Array

    @property
    def size(self) -> int:
        return self.measurements.shape[2]

    def terms(self, noise_share: float, pace_width: float, usual: Array, rows: Array) -> Array:
        each = self.measurements[rows]
        return np.array([scoring.terms_of(row, noise_share, pace_width, usual) for row in each])

    def highest(self, values: Array, rows: Array) -> Array:
        """The highest of these rows' values in each walk."""
        best = np.full(self.rows.walk.max() + 1, -np.inf)
        np.maximum.at(best, self.rows.walk[rows], values[rows])
        return best[np.isfinite(best)]


Sets = Sequence[Sequence[HomeRows]]
Scored = list[list[tuple[HomeRows, Array]]]
Chosen = Callable[[HomeRows, Array], Array]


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
        sets = [list(_homes(rows, without[source])) for source, rows in by_source]
        fitted, scored = _fit_weights(sets)
        weights.append(fitted)
    slope, even = _fit_llr(scored)
    session = _fit_session(scored, populations[-1])
    margin = round(math.log(LEAD) / slope, 2)
    thresholds = Thresholds(ACCEPT, REJECT, margin, 2, STEP, slope, even, session)
    return Parameters(Numbers(tuple(weights), thresholds), tuple(populations))


def _population(measured: Sequence[Measured]) -> Population:
    people = [own for rows in measured for own in rows.enrolled]
    return Population.learn(np.array([own.mean(axis=0) for own in people]))


def _homes(rows: Measured, population: Population) -> Iterator[HomeRows]:
    measurements, random = rows.under(population), np.random.default_rng(0)
    for size in SIZES:
        household = random.choice(len(rows.enrolled), size, replace=False)
        lives_here = rows.walker[:, None] == household
        truth = np.where(lives_here.any(axis=1), lives_here.argmax(axis=1), STRANGER)
        yield HomeRows(rows, np.ascontiguousarray(measurements[:, :, household]), truth)


def _fit_weights(sets: Sets) -> tuple[Weights, Scored]:
    def attempt(noise_share: float, pace_width: float) -> tuple:
        nobody = np.zeros(len(COMPARED))
        others = [_pairs(homes[:3], noise_share, pace_width, nobody)[1] for homes in sets]
        usual = np.mean([terms[:, : len(COMPARED)].mean(axis=0) for terms in others], axis=0)
        pairs = [_pairs(homes, noise_share, pace_width, usual) for homes in sets]
        return *_regress(pairs, 100, TERMS), noise_share, pace_width, usual, pairs

    attempts = itertools.starmap(attempt, itertools.product(NOISE_SHARES, PACE_WIDTHS))
    _, naming, noise_share, pace_width, usual, pairs = min(attempts, key=lambda found: found[0])
    everything = np.s_[:]
    terms = [[(h, h.terms(noise_share, pace_width, usual, everything)) for h in s] for s in sets]

    logits = [[(home, own @ naming) for home, own in homes] for homes in terms]
    accept, question = (_passed_by(n, logits, _strangers) for n in (LET_IN, STRANGERS_IN_QUESTION))
    # One who lives alone gets no more strangers than five do.
    excess = _passed_by(LET_IN, logits, _strangers, size=1) - accept
    naming[TERMS.index("few_residents")] -= excess * HOME / (HOME - 1)
    naming[-1] += excess / (HOME - 1)
    unit = (ACCEPT - IN_QUESTION) / (accept - question)
    tentative = [[side[side @ naming <= question] for side in pair] for pair in pairs]
    sums = unit * np.column_stack([naming, _regress(tentative, 1, TERMS)[1]])
    sums[-1, 0] += ACCEPT - unit * accept

    def ruled(own: Array) -> Array:
        naming, ruling_out = (own @ sums).max(axis=1).T
        return np.where(naming > IN_QUESTION, np.inf, ruling_out)

    lowest = [[(home, -ruled(own)) for home, own in homes] for homes in terms]
    sums[-1, 1] += REJECT + _passed_by(CALLED_UNKNOWN, lowest, _residents)
    sums = sums.round(5)

    scored = [
        [(home, np.array([scoring.scores_of(row, sums) for row in own])) for home, own in homes]
        for homes in terms
    ]
    early_name = _passed_by(LET_IN_EARLY, scored, _strangers_early)
    early_unknown = REJECT + _passed_by(CALLED_UNKNOWN_EARLY, scored, _residents_early)
    naming, ruling_out = (dict(zip(TERMS, column, strict=True)) for column in sums.T.tolist())
    usual_by_name = dict(zip(COMPARED, usual.round(4).tolist(), strict=True))
    early = (round(max(shift, 0.0), 3) for shift in (early_name, early_unknown))
    return Weights(noise_share, pace_width, usual_by_name, naming, ruling_out, *early), scored


def _pairs(homes: Sequence[HomeRows], *settings: float | Array) -> tuple[Array, Array]:
    """The terms of walks against their walker, and of strangers' walks against anybody."""
    own, others = [], []
    for home in homes:
        rows = home.rows.final & (home.rows.strides >= 2)
        terms, truth = home.terms(*settings, rows), home.truth[rows]
        own.append(terms[truth[:, None] == np.arange(home.size)])
        others.append(terms[truth == STRANGER].reshape(-1, len(TERMS)))
    random = np.random.default_rng(0)
    return tuple(random.permutation(np.concatenate(side))[:_MOST_PAIRS] for side in (own, others))


def _regress(
    pairs: Sequence[Sequence[Array]], stranger_cost: float, columns: Sequence[str]
) -> tuple[float, Array]:
    """The loss and the weights of a logistic regression, whose last column is a constant."""
    sides = [(side, is_own) for pair in pairs for side, is_own in zip(pair, (1, 0), strict=True)]
    x = np.concatenate([side[:, :-1] for side, _ in sides])
    y = np.concatenate([np.full(len(side), is_own) for side, is_own in sides])
    # A set with few of one side does not get to speak for all.
    weights = np.concatenate([np.full(len(side), 1 / (len(side) + 20)) for side, _ in sides])
    if "like_pace" in columns:
        weights *= 1 + y * (OTHER_PACE - 1) * (1 - x[:, columns.index("like_pace")])
    weights *= np.where(y, 1 / weights[y == 1].sum(), stranger_cost / weights[y == 0].sum())
    spread = x[y == 0].std(axis=0) / [FREEDOM.get(name, 1.0) for name in columns[:-1]]
    model = LogisticRegression(C=0.5 / RIDGE, solver="newton-cholesky")
    logits = model.fit(x / spread, y, weights).decision_function(x / spread)
    loss = weights @ np.logaddexp(0, np.where(y, -logits, logits))
    return float(loss), np.append(model.coef_[0] / spread, model.intercept_)


def _passed_by(share: float, scored: Scored, chosen: Chosen, size: int = HOME) -> float:
    """The level that this share of the chosen values exceeds, in households of one size."""
    return _level(
        share, [np.concatenate([chosen(*one) for one in s if one[0].size == size]) for s in scored]
    )


def _level(share: float, groups: Sequence[Array]) -> float:
    groups = [group for group in groups if len(group)]
    weights = np.concatenate([np.full(len(group), 1 / len(group)) for group in groups])
    levels = np.concatenate(groups)
    return float(np.quantile(levels, 1 - share, weights=weights, method="inverted_cdf"))


def _strangers(home: HomeRows, scores: Array) -> Array:
    rows = home.rows.final & (home.rows.strides >= 2) & (home.truth == STRANGER)
    return scores[rows].max(axis=1)


def _residents(home: HomeRows, values: Array) -> Array:
    return values[home.rows.final & (home.rows.strides >= 2) & (home.truth != STRANGER)]


def _strangers_early(home: HomeRows, scores: Array) -> Array:
    over = (scores.max(axis=1) - ACCEPT) / scoring.luck(home.rows.strides)
    return home.highest(over, ~home.rows.final & (home.truth == STRANGER))


def _residents_early(home: HomeRows, scores: Array) -> Array:
    return home.highest(-scores.max(axis=1), ~home.rows.final & (home.truth != STRANGER))


def _fit_llr(scored: Scored) -> list[float]:
    """The slope and the even point that make `confidence` least surprised."""
    sets = [
        [
            np.concatenate(column)
            for column in zip(
                *((s[h.rows.final], h.truth[h.rows.final]) for h, s in homes if h.size == HOME),
                strict=True,
            )
        ]
        for homes in scored
    ]
    return minimise(
        lambda x: sum(log_loss(x[0] * (s - x[1]), truth) for s, truth in sets), [12, 0.8]
    )


def _fit_session(scored: Scored, population: Population) -> SessionRule:
    cues, settled, sure, owners = [], [], [], []
    random = np.random.default_rng(0)
    for homes in scored:
        rows = homes[0][0].rows
        units = population.distinctive(rows.signatures)
        same, handed, strangers, alone, others = [], [], [], [], []
        for home, scores in homes[:16]:
            for row, before, after in _sessions(home, scores, units):
                wearer = np.arange(home.size) == home.truth[row]
                others += after.scores[~wearer].tolist()
                if before is None:
                    continue
                if home.truth[row] == STRANGER:
                    strangers.append(after.scores.max())
                    alone += [before.scores.max()] * (before.walks >= SURE_WALKS - 1)
                    continue
                # Only a resident's wearing has a name to pass on.
                own = np.flatnonzero(rows.walk == rows.walk[row])
                taken = random.choice(np.flatnonzero(rows.walker != rows.walker[row]), 6)
                for found, chosen in ((same, own), (handed, taken)):
                    walks = (WalkSummary(scores[n], units[n], rows.strides[n]) for n in chosen)
                    found += [before.cues(walk) for walk in walks]
        cues += [(np.array(same), np.array(handed))] if same else []
        settled.append(np.array(strangers))
        sure.append(np.array(alone))
        owners.append(np.array(others))
    same_wearer = _regress(cues, 20, CUES)[1]
    same_wearer[-1] -= _level(HAND_OVERS_MISSED, [handed @ same_wearer for _, handed in cues])
    return SessionRule(
        tuple(same_wearer.round(4).tolist()),
        IN_QUESTION,
        gain=round(max(ACCEPT - _level(LET_IN_SESSION, settled), 0.0), 3),
        owner_gain=round(ACCEPT - max(_level(TAKEN_FOR_OWNER, owners), IN_QUESTION), 3),
        sure=round(max(_level(LEARNED, sure), ACCEPT), 3),
    )


def _sessions(
    home: HomeRows, scores: Array, units: Array
) -> Iterator[tuple[int, WearSession | None, WearSession]]:
    """Each whole walk's row, with its sitting's wearing before it and after it."""
    so_far: dict[int, WearSession] = {}
    for row in np.flatnonzero(home.rows.final & (home.rows.strides >= 3)):
        walk = WalkSummary(scores[row], units[row], int(home.rows.strides[row]))
        before = so_far.get(sitting := home.rows.sitting[row])
        so_far[sitting] = before.with_walk(walk) if before else WearSession.begin(walk)
        settles = before is not None and so_far[sitting].walks > 1
        yield row, before if settles else None, so_far[sitting]
