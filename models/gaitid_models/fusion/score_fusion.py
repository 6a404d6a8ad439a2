"""From a walk and those that may have been the same to a sighting."""

from __future__ import annotations

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitid_models.core.decision import BY_OWNER, IDENTIFIED, UNCERTAIN, UNKNOWN, WALKING
from gaitid_models.core.samples import Array
from gaitid_models.fusion.report import WalkReport
from gaitid_models.fusion.sighting import BY_SENSORS, SightedWalk, Sighting
from gaitid_models.numerics.odds import probabilities

NAMING_ODDS = 10.0
"""What a joint outcome needs. Each unit of strictness multiplies it by e."""

ADAPTATION_ODDS = 20.0
"""What the other sensors must reach without the walk's own match, for it to be learned."""

_SURE_ALONE = 0.99
_MAX_LLR = 30.0


class Partner(NamedTuple):
    """Another sensor's walk, and the odds from their steps alone that it was the same walk."""

    report: WalkReport
    odds: float


def sighting_of(report: WalkReport, partners: Sequence[Partner], revision: int) -> Sighting:
    """A partner that was more likely somebody else's walk is left out, and changes nothing."""
    decision = report.decision
    people = _people(report, partners)
    own = _chances(_llr(report, people))
    likelier = [p.odds * float(own @ _support(p.report, people)) for p in partners]
    joined = [(p, odds) for p, odds in zip(partners, likelier, strict=True) if odds > 1]
    partners = [partner for partner, _ in joined]
    people = _people(report, partners)
    fused_llr = _fused_llr(partners, people)
    chances = _chances(_llr(report, people) + fused_llr)
    by_person = dict(zip(people, chances.tolist(), strict=False))
    identity = f"{decision.walk_id}\0sighting\0{revision}"
    sighting = Sighting(
        id=hashlib.blake2b(identity.encode(), digest_size=12).hexdigest(),
        walk_id=decision.walk_id,
        revision=revision,
        home=decision.home,
        replay=decision.replay,
        walks=[_sighted(report, 1.0), *(_sighted(p.report, o / (1 + o)) for p, o in joined)],
        outcome=decision.outcome,
        person=decision.person,
        candidate=decision.candidate,
        candidate_id=decision.candidate_id,
        confidence=decision.confidence,
        basis=decision.basis,
        probabilities={person: round(chance, 4) for person, chance in by_person.items()},
    )
    if partners and people:
        _rule(sighting, report, partners, by_person)
    sighting.walk.established = _established(sighting, report, partners, people)
    return sighting


def _rule(
    sighting: Sighting, report: WalkReport, partners: Sequence[Partner], chances: dict[str, float]
) -> None:
    """A walk's own outcome stands while it is likelier than not. A new one needs more."""
    own, best = report.decision, max(chances, key=chances.__getitem__)
    nobody, bar = 1 - sum(chances.values()), _bar(NAMING_ODDS, report.strictness)
    if own.outcome == IDENTIFIED and own.candidate_id not in report.llr:
        return  # Its method has not been calibrated, so nothing can be weighed against it.
    # What is surely one walk has one name, whichever sensor gave it.
    named = _names(report, best) or any(
        _names(partner.report, best) and walk.together >= bar
        for partner, walk in zip(partners, sighting.walks[1:], strict=True)
    )
    seconded = any(partner.report.decision.outcome == UNKNOWN for partner in partners)
    if chances[best] >= (0.5 if named else bar):
        sighting.outcome = IDENTIFIED
    elif own.outcome == UNKNOWN and (report.llr or seconded):
        sighting.outcome = UNKNOWN if nobody >= 0.5 else UNCERTAIN
    else:
        sighting.outcome = UNKNOWN if seconded and nobody >= bar else UNCERTAIN
    reports = (*(partner.report for partner in partners), report)
    names = {who: name for each in reports for who, name in (each.residents or {}).items()}
    sighting.candidate_id, sighting.candidate = best, names[best]
    sighting.person = names[best] if sighting.outcome == IDENTIFIED else None
    sighting.confidence, sighting.basis = round(chances[best], 4), BY_SENSORS


def _established(
    sighting: Sighting, report: WalkReport, partners: Sequence[Partner], people: list[str]
) -> str | None:
    """Whom a live, level walk may teach. Its own match can forbid that, and never suffices."""
    person, reports = sighting.candidate_id, (report, *(partner.report for partner in partners))
    level = all(each.decision.activity in (None, WALKING) for each in reports)
    if person is None or sighting.replay or not level or sighting.outcome == UNKNOWN:
        return None
    if report.established is not None:
        return person if report.established == person else None
    sure = [p for p in partners if _names(p.report, person) and _is_sure(p.report)]
    if sighting.outcome != IDENTIFIED or not sure or person not in people:
        return None
    chance = _chances(_fused_llr(sure, people))[people.index(person)]
    return person if chance >= _bar(ADAPTATION_ODDS, report.strictness) else None


def _names(report: WalkReport, person: str) -> bool:
    return (report.decision.outcome, report.decision.candidate_id) == (IDENTIFIED, person)


def _is_sure(report: WalkReport) -> bool:
    """By a whole walk's gait: an owner is only a prior, and so is no ground for learning."""
    person = report.decision.candidate_id
    sure = _by_gait(report) >= _SURE_ALONE or report.established == person
    return sure and report.decision.final


def _by_gait(report: WalkReport) -> float:
    """The candidate's probability without an owner's prior."""
    chances = zip(report.llr, probabilities(list(report.llr.values())), strict=True)
    return dict(chances).get(report.decision.candidate_id or "", 0.0)


def _fused_llr(partners: Sequence[Partner], people: list[str]) -> Array:
    """The evidence for each person that other walks give, allowing that they were somebody else's.

    A phone and a watch on one person fall in step with a stranger by one accident, not by two. So
    all partners together lend no more than the best placed of them could.
    """
    fused_llr = np.zeros(len(people))
    if not partners or not people:
        return fused_llr
    prior = _chances(np.zeros(len(people)))[0]
    # If it was another's walk, this one is not theirs. Else a small home would lend more easily.
    odds = [partner.odds * (1 - prior) for partner in partners]
    for partner, its_odds in zip(partners, odds, strict=True):
        support = np.log1p(its_odds * _support(partner.report, people))
        fused_llr += support[:-1] - support[-1]
    return np.minimum(fused_llr, math.log1p(max(odds) / prior))


def _support(report: WalkReport, people: list[str]) -> Array:
    """How many times likelier a walk makes each of the people, and lastly a stranger."""
    return _chances(_llr(report, people)) / _chances(np.zeros(len(people)))


def _people(report: WalkReport, partners: Sequence[Partner]) -> list[str]:
    return sorted(set(report.llr).union(*(partner.report.llr for partner in partners)))


def _llr(report: WalkReport, people: list[str]) -> Array:
    """A sensor cannot tell somebody who is not enrolled on it from a stranger."""
    decision, llr = report.decision, [report.llr.get(person, 0.0) for person in people]
    if decision.basis == BY_OWNER and decision.confidence and decision.candidate_id in people:
        # The name rests on a prior that only the confidence holds.
        prior = _log_odds(decision.confidence) - _log_odds(_by_gait(report))
        llr[people.index(decision.candidate_id)] += max(prior, 0.0)
    return np.clip(llr, -_MAX_LLR, _MAX_LLR)


def _chances(llr: Array) -> Array:
    """Each person's probability, and lastly a stranger's."""
    residents = probabilities(llr.tolist())
    return np.array([*residents, max(1 - sum(residents), 1e-15)])


def _log_odds(chance: float) -> float:
    return math.log(max(chance, 1e-4) / max(1 - chance, 1e-4))


def _bar(odds: float, strictness: float) -> float:
    return 1 / (1 + min(math.exp(-strictness) / odds, 1.0))


def _sighted(report: WalkReport, together: float) -> SightedWalk:
    decision = report.decision
    return SightedWalk(
        walk_id=decision.walk_id,
        sensor=decision.sensor,
        kind=decision.kind,
        placement=decision.placement,
        direction=decision.direction,
        start=decision.start,
        end=decision.end,
        strides=decision.strides,
        outcome=decision.outcome,
        candidate_id=decision.candidate_id,
        together=round(together, 4),
        final=decision.final,
    )
