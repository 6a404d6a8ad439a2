"""Decisions in words."""

from __future__ import annotations

import time

from gaitid_models.core.decision import BY_OWNER, BY_SESSION, IDENTIFIED, UNKNOWN, WALKING, Decision
from gaitid_models.core.kinds import Kind

_EARLIEST_DATE_S, _LATEST_DATE_S = 1e9, 1e10
_BASES = {BY_SESSION: "with earlier walks", BY_OWNER: "as the likeliest wearer"}


def describe(decision: Decision) -> str:
    """One line: when and where, who, and on what evidence."""
    if _EARLIEST_DATE_S < decision.start < _LATEST_DATE_S:
        when = time.strftime("%Y-%m-%d %H:%M:%S", time.localtime(decision.start))
    else:
        when = f"{decision.start:.1f}-{decision.end:.1f} s"
    facts = [count(decision.strides, stride_word(decision.kind))]
    if decision.score is not None:
        nearest = "" if decision.outcome == IDENTIFIED else f"nearest {decision.candidate}, "
        facts.append(f"{nearest}score {decision.score:.2f}")
    if decision.activity not in (None, WALKING):
        facts.append(decision.activity)
    if decision.person and decision.basis in _BASES:
        facts.append(_BASES[decision.basis])
    if decision.direction:
        facts.append(decision.direction)
    if decision.is_owner is not None:
        facts.append("the owner" if decision.is_owner else "not the owner")
    if not decision.final:
        facts.append("early")
    who = decision.person or ("unknown walker" if decision.outcome == UNKNOWN else "uncertain")
    return f"{decision.source or decision.sensor}  {when}  {who}  ({', '.join(facts)})"


def stride_word(kind: str) -> str:
    return Kind(kind).spec.stride_word


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}" + ("" if number == 1 else "s")
