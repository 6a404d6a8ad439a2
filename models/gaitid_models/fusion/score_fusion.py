"""Score fusion: from a walk, and other sensors' walks that may be the same one, to a sighting."""

from __future__ import annotations

import functools
import hashlib
import math
import operator
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from gaitid_models.core.decision import BY_OWNER, IDENTIFIED, UNCERTAIN, UNKNOWN, WALKING
from gaitid_models.fusion.report import WalkReport
from gaitid_models.fusion.sighting import BY_SENSORS, SightedWalk, Sighting
from gaitid_models.numerics.odds import llr_for, probabilities

# Chosen by hand. Each unit of strictness multiplies the odds by e.
NAMING_ODDS = 10.0  # What an outcome needs that no sensor reached by itself.
ADAPTATION_ODDS = 20.0  # What other sensors must reach, without its own match, to learn a walk.
OWNER_PROBABILITY = 0.99  # Of a name that rests on an owner, when the outcome is ruled on.
_MAX_LLR = 30.0  # Keeps the probabilities finite.


class Partner(NamedTuple):
    """Another sensor's walk, and the odds from their steps alone that it was the same walk."""

    report: WalkReport
    odds: float


def sighting_of(report: WalkReport, partners: Sequence[Partner], revision: int) -> Sighting:
    """A name that rests on an owner passes to the other sensors, and still rests on the owner.

    So an owner bears on the outcome alone, and never on the probabilities or on adaptation.
    """
    reports = [report, *(partner.report for partner in partners)]
    if not partners or all(each.decision.basis != BY_OWNER for each in reports):
        return _fused(report, partners, revision)
    by_gait, sighting = (
        _fused(change(report), [Partner(change(p.report), p.odds) for p in partners], revision)
        for change in (_without_owner, _with_owner)
    )
    if by_gait.outcome == IDENTIFIED or (len(by_gait.walks) > 1 and sighting.person is None):
        own_outcomes = {each.decision.walk_id: each.decision.outcome for each in reports}
        for walk in by_gait.walks:
            walk.outcome = own_outcomes[walk.walk_id]
        return by_gait
    if sighting.outcome == IDENTIFIED:
        sighting.basis = BY_OWNER
    sighting.probabilities, sighting.walk.established = by_gait.probabilities, None
    sighting.confidence = by_gait.probabilities.get(sighting.candidate_id or "")
    return sighting


def _without_owner(report: WalkReport) -> WalkReport:
    if report.decision.basis != BY_OWNER:
        return report
    return replace(report, decision=replace(report.decision, outcome=UNCERTAIN, person=None))


def _with_owner(report: WalkReport) -> WalkReport:
    owner = report.decision.candidate_id
    if report.decision.basis != BY_OWNER or owner is None or owner not in report.llr:
        return report
    llr = max(report.llr[owner], llr_for(OWNER_PROBABILITY, len(report.llr)))
    return replace(report, llr=report.llr | {owner: llr})


def _fused(report: WalkReport, partners: Sequence[Partner], revision: int) -> Sighting:
    """A partner that was more likely somebody else's walk is left out, and changes nothing."""
    decision = report.decision
    people = _people(report, partners)
    own = _chances(_llr(report, people)) if partners else []
    likelier = [p.odds * sum(map(operator.mul, own, _support(p.report, people))) for p in partners]
    joined = [(p, odds) for p, odds in zip(partners, likelier, strict=True) if odds > 1]
    partners = [partner for partner, _ in joined]
    people = _people(report, partners)
    chances = _chances([*map(operator.add, _llr(report, people), _fused_llr(partners, people))])
    by_person = dict(zip(people, chances, strict=False))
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
    """The id of the person whose templates this walk may join, if it is live and level.

    Another sensor must have verified them. The walk's own match can forbid it, and never suffices.
    """
    person, reports = sighting.candidate_id, (report, *(partner.report for partner in partners))
    level = all(each.decision.activity in (None, WALKING) for each in reports)
    if person is None or sighting.replay or not level or sighting.outcome == UNKNOWN:
        return None
    sure = [p for p in partners if p.report.verified == person and p.report.decision.final]
    if sighting.outcome != IDENTIFIED or not sure or person not in people:
        return None
    chance = _chances(_fused_llr(sure, people))[people.index(person)]
    return person if chance >= _bar(ADAPTATION_ODDS, report.strictness) else None


def _names(report: WalkReport, person: str) -> bool:
    return (report.decision.outcome, report.decision.candidate_id) == (IDENTIFIED, person)


def _fused_llr(partners: Sequence[Partner], people: list[str]) -> list[float]:
    """The llr for each person that other walks give, allowing that they were somebody else's.

    A phone and a watch on one person fall in step with a stranger by one accident, not by two. So
    all partners together add no more than the best placed of them could.
    """
    fused_llr = [0.0] * len(people)
    if not partners or not people:
        return fused_llr
    prior = _priors(len(people))[0]
    # If it was another's walk, this one is not theirs. Else a small home would name more easily.
    odds = [partner.odds * (1 - prior) for partner in partners]
    for partner, its_odds in zip(partners, odds, strict=True):
        *residents, stranger = (math.log1p(its_odds * x) for x in _support(partner.report, people))
        fused_llr = [llr + (own - stranger) for llr, own in zip(fused_llr, residents, strict=True)]
    most = math.log1p(max(odds) / prior)
    return [min(llr, most) for llr in fused_llr]


def _support(report: WalkReport, people: list[str]) -> list[float]:
    """How many times likelier a walk makes each of the people, and lastly a stranger."""
    return [*map(operator.truediv, _chances(_llr(report, people)), _priors(len(people)))]


def _people(report: WalkReport, partners: Sequence[Partner]) -> list[str]:
    return sorted(set(report.llr).union(*(partner.report.llr for partner in partners)))


def _llr(report: WalkReport, people: list[str]) -> list[float]:
    """A sensor cannot tell somebody who is not enrolled on it from a stranger."""
    return [min(max(report.llr.get(person, 0.0), -_MAX_LLR), _MAX_LLR) for person in people]


def _chances(llr: list[float]) -> list[float]:
    """Each person's probability, and lastly a stranger's."""
    residents = probabilities(llr)
    return [*residents, max(1 - sum(residents), 1e-15)]


@functools.lru_cache(maxsize=64)
def _priors(people: int) -> tuple[float, ...]:
    return tuple(_chances([0.0] * people))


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
