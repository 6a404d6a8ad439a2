"""What further walking would help most, going by what is enrolled."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Literal

from gaitid.store import Store
from gaitid.store.people import Enrolment, Person
from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Walk
from gaitid_models.recognition.templates import PACE_RATIO, WalkFacts

Advice = Literal["longer", "another_pace", "another_day", "other_side"]

PLENTY = 10
"""More walking helps until there is this many times what is enough."""

ANOTHER_DAY_S = 12 * 3600.0
USUAL_SHARE = 0.1
"""The slowest and the fastest of this share of the strides are starts and turns, not paces."""

_UNIX_TIME = (1e9, 1e10)

_WORDS: dict[Advice, str] = {
    "longer": "for longer",
    "another_pace": "at another pace",
    "another_day": "on another day",
    "other_side": "with the sensor on the other side of the body, if it is ever worn there",
}


def advice_for(store: Store, person: Person, total: Enrolment) -> tuple[Advice, ...]:
    """What is lacking, the most useful first."""
    walks = store.people.walks_of(person, total.kind, total.placement)
    facts = [WalkFacts.of(walk, _when(walk, stored_at)) for walk, stored_at in walks]
    lacking: list[Advice] = [] if total.enough else ["longer"]
    if not _varied_in_pace(facts):
        lacking.append("another_pace")
    if max(walk.at_s for walk in facts) - min(walk.at_s for walk in facts) < ANOTHER_DAY_S:
        lacking.append("another_day")
    if total.enough and total.strides < PLENTY * total.strides_wanted:
        lacking.append("longer")
    if _one_sided(total.kind, [walk for walk, _ in walks]):
        lacking.append("other_side")
    return tuple(lacking)


def in_words(advice: Sequence[Advice]) -> str:
    if not advice:
        return ""
    first, *rest = (_WORDS[one] for one in advice)
    then = "".join(f", then {words}" for words in rest)
    return f"What would help most is walking {first}{then}."


def _when(walk: Walk, stored_at: float) -> float:
    """When it was walked, if the recording's clock tells."""
    return walk[0].start_s if _UNIX_TIME[0] < walk[0].start_s < _UNIX_TIME[1] else stored_at


def _varied_in_pace(walks: Sequence[WalkFacts]) -> bool:
    durations = sorted(walk.stride_s for walk in walks for _ in range(walk.strides))
    margin = int(USUAL_SHARE * len(durations))
    return durations[-1 - margin] >= PACE_RATIO * durations[margin]


def _one_sided(kind: Kind, walks: Sequence[Walk]) -> bool:
    both_sides = kind.spec.both_sides
    return both_sides is not None and not kind.load(both_sides)(walks)
