"""Fits how stride-match's scores carry through a wear session, and what an owner gains."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from gaitid_models.acceleration.stride_match.bispectrum import Population
from gaitid_models.acceleration.stride_match.scoring import ACCEPT, IN_QUESTION
from gaitid_models.core.method import SessionRule
from gaitid_models.core.samples import Array
from gaitid_models.recognition.session import WalkSummary, WearSession
from studies.fitting import HOME, STRANGER
from studies.wearables.homes import Home, Scored, mean_level, regress, worst_level

# Policy, as shares of strangers' walks on the worst set.
LET_IN_SETTLED = 0.02  # Named once their session has settled.
TAKEN_FOR_OWNER = 0.035
HAND_OVERS_MISSED = 0.005  # As a mean over the sets.

MISSED_HAND_OVER_COST = 20
RIDGE = 0.5  # Strong, so that no cue is trusted for its luck on one set.
_CUE_HOUSEHOLDS, _TAKERS = 4, 6


def fit_session(scored: Scored, population: Population) -> SessionRule:
    cues, settled, for_owner = [], [], []
    for homes in scored:
        rows = homes[0][0].rows
        cues.append(_cues(homes[:_CUE_HOUSEHOLDS], population.distinctive(rows.bispectra)))
        for size in (1, HOME):
            own = [(home, scores) for home, scores in homes if home.size == size]
            settled.append(np.concatenate([_strangers_means(*one) for one in own]))
        alone = [s[h.rows.whole & (h.truth == STRANGER), 0] for h, s in homes if h.size == 1]
        for_owner += [np.concatenate(alone), settled[-2]]
    cues = [pair for pair in cues if len(pair[0])]
    same_wearer = regress(cues, MISSED_HAND_OVER_COST, RIDGE)
    same_wearer[-1] -= mean_level(HAND_OVERS_MISSED, [handed @ same_wearer for _, handed in cues])

    def gain(share: float, sets: list[Array]) -> float:
        return round(ACCEPT - float(np.clip(worst_level(share, sets), IN_QUESTION, ACCEPT)), 3)

    gains = gain(LET_IN_SETTLED, settled), gain(TAKEN_FOR_OWNER, for_owner)
    return SessionRule(tuple(same_wearer.round(4).tolist()), IN_QUESTION, *gains)


def _strangers_means(home: Home, scores: Array) -> Array:
    """For each stranger's walk in a sitting of three or more, the sitting's best mean score."""
    chosen = home.rows.whole & (home.truth == STRANGER)
    sitting, strides = home.rows.sitting[chosen], home.rows.strides[chosen]
    sums = [np.bincount(sitting, strides * own)[sitting] for own in scores[chosen].T]
    means = np.max(sums, axis=0) / np.bincount(sitting, strides)[sitting]
    return means[np.bincount(sitting)[sitting] >= 3]


def _cues(homes: list[tuple[Home, Array]], embeddings: Array) -> tuple[Array, Array]:
    """The cues of a resident's next walk and its beginnings, and of others who take the sensor."""
    same, handed, random = [], [], np.random.default_rng(0)
    for home, scores in homes:
        rows = home.rows
        for row, session in _sessions(home, scores, embeddings):
            own = np.flatnonzero(rows.walk == rows.walk[row])
            takers = random.choice(np.flatnonzero(rows.walker != rows.walker[row]), _TAKERS)
            for found, chosen in ((same, own), (handed, takers)):
                walks = (WalkSummary(scores[n], embeddings[n], rows.strides[n]) for n in chosen)
                found += [session.cues(walk) for walk in walks]
    return np.array(same), np.array(handed)


def _sessions(home: Home, scores: Array, embeddings: Array) -> Iterator[tuple[int, WearSession]]:
    """The row of each resident's whole walk that has a session before it, with that session."""
    so_far: dict[int, WearSession] = {}
    for row in np.flatnonzero(
        home.rows.final & (home.rows.strides >= 3) & (home.truth != STRANGER)
    ):
        walk = WalkSummary(scores[row], embeddings[row], int(home.rows.strides[row]))
        before = so_far.get(sitting := home.rows.sitting[row])
        so_far[sitting] = before.with_walk(walk) if before else WearSession.begin(walk)
        if before is not None and so_far[sitting].walks > 1:
            yield row, before
