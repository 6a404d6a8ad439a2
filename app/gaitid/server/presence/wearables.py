"""Who carries each wearable, and whom the sensors could name at all."""

from __future__ import annotations

from collections import Counter
from typing import Annotated

from msgspec import Struct

from gaitid.config import Config
from gaitid.store import Store
from gaitid_models.core.decision import IDENTIFIED, OUTCOMES, UNCERTAIN, UNKNOWN, about
from gaitid_models.core.kinds import Kind
from gaitid_models.episodes.grouping import WORN_PAUSE_S

LATEST_WALKS = 10
"""How many of its episode's last walks say who carries a wearable."""


class Carrier(Struct, frozen=True):
    """Who has walked with a wearable in the last ten minutes."""

    outcome: Annotated[str, about("`unknown` once the episode has raised its alert.", *OUTCOMES)]
    person: str | None
    person_id: str | None
    probably: Annotated[bool, about("They are named only because the sensor is theirs.")]
    seen_at: Annotated[float, about("Unix time of the last walk.")]

    @property
    def lapses_at(self) -> float:
        return self.seen_at + WORN_PAUSE_S


def carriers(store: Store, config: Config, home: str, now: float) -> dict[str, Carrier]:
    """By sensor id, for the configured wearables that somebody carries."""
    found = {}
    for sensor, settings in config.homes.get(home, {}).items():
        since = now - WORN_PAUSE_S
        if not settings.kind.spec.worn:
            continue
        if not (walks := store.episodes.latest_on(home, sensor, since, LATEST_WALKS)):
            continue
        seen_at, named = walks[-1].seen_at, [one for one in walks if one.walker]
        confirmed = any(was for one in walks for was in one.said.values())
        if not confirmed and store.alerts.raised_in([walks[-1].episode]):
            found[sensor] = Carrier(UNKNOWN, None, None, False, seen_at)
        elif named:
            ((person, _),) = Counter(one.walker or "" for one in named).most_common(1)
            probably = not confirmed and all(one.walk.by_owner for one in named)
            name = store.people.names_in(home).get(person)
            found[sensor] = Carrier(IDENTIFIED, name, person, probably, seen_at)
        else:
            found[sensor] = Carrier(UNCERTAIN, None, None, False, seen_at)
    return found


def known_places(store: Store, home: str) -> frozenset[tuple[Kind, str]]:
    """The kinds and placements for which a home has a gallery with anybody in it."""
    enrolled = {(e.kind, e.placement) for p in store.people.all(home) for e in p.enrolments}
    amounts = (amount for own in store.learned.amounts(home).values() for amount in own)
    return frozenset(enrolled | {(a.kind, a.placement) for a in amounts if a.in_use})
