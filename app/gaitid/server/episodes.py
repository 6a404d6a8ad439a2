"""An episode as it leaves the server: its walks summed up, after corrections."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Annotated, TypeVar

from msgspec import Struct

from gaitid.store import Store
from gaitid.store.episodes import StoredWalk
from gaitid_models.core.decision import IDENTIFIED, OUTCOMES, UNCERTAIN, UNKNOWN, about

T = TypeVar("T")


class PersonName(Struct, frozen=True):
    id: str
    name: str


class EpisodeBody(Struct, kw_only=True):
    """One walker, until they stopped for long or somebody else took over."""

    id: Annotated[str, about("The id of its first walk.")]
    began_at: Annotated[float, about("Unix time.")]
    seen_at: Annotated[float, about("Unix time of its last walk's end.")]
    outcome: Annotated[str, about("Of its walks together, after corrections.", *OUTCOMES)]
    walker: Annotated[PersonName | None, about("Who it was, when identified.")]
    probably: Annotated[bool, about("`walker` was named only because the sensor is theirs.")]
    confirmed: Annotated[bool, about("Somebody has said that it was `walker`.")]
    nearest: Annotated[PersonName | None, about("The best match of an uncertain episode.")]
    owner: Annotated[PersonName | None, about("The owner of its wearable.")]
    ruled_out: Annotated[list[PersonName], about("Whom a correction says that it was not.")]
    dismissed: bool
    alerted_at: Annotated[float | None, about("Unix time of its alert, if it raised one.")]
    sensors: list[str]
    rooms: Annotated[list[str], about("Where its walks led, in order.")]
    activities: Annotated[list[str], about("The commonest first.")]
    walks: Annotated[int, about("A walk that several sensors saw counts once.")]
    walking_s: Annotated[float, about("How long those walks took together.")]
    walk_id: Annotated[str, about("Its longest walk.")]
    replay: bool
    source: Annotated[str | None, about("A recording's path as it was given.")]
    has_strides: Annotated[bool, about("Whether any walk can still be drawn and learned from.")]


def describe(
    store: Store, home: str, episodes: Sequence[Sequence[StoredWalk]]
) -> list[EpisodeBody]:
    people = {id_: PersonName(id_, name) for id_, name in store.people.names_in(home).items()}
    alerts = store.alerts.raised_in([walks[0].episode for walks in episodes])
    return [_body(walks, people, alerts.get(walks[0].episode)) for walks in episodes]


def once_each(walks: Sequence[StoredWalk]) -> list[StoredWalk]:
    """Of the walks that several sensors made of one, only the longest."""
    kept: set[str] = set()
    covered: set[str] = set()
    for one in sorted(walks, key=lambda one: -one.walk.strides):
        if one.id not in covered and kept.isdisjoint(one.walk.joined):
            kept.add(one.id)
            covered.update(one.walk.joined)
    return [one for one in walks if one.id in kept]


def _body(
    walks: Sequence[StoredWalk], people: dict[str, PersonName], alerted_at: float | None
) -> EpisodeBody:
    named = [one for one in walks if one.walker]
    unknown = sum(one.walker is None and one.walk.outcome == UNKNOWN for one in walks)
    walker = _commonest(one.walker for one in named) if len(named) >= unknown else None
    outcome = IDENTIFIED if walker else UNKNOWN if unknown or alerted_at else UNCERTAIN
    confirmed = any(one.said.get(walker or "") for one in named)
    ruled_out = {p for one in walks for p, was in one.said.items() if not was and p != walker}
    nearest = _commonest(one.walk.candidate for one in walks if one.walk.candidate not in ruled_out)
    distinct, last = once_each(walks), walks[-1]
    # Where a floor and a wearable saw one walk, it is the floor that knows the room.
    rooms = [one.room for one in walks if one.room and not (one.walk.worn and one.walk.joined)]
    rooms = rooms or [one.room for one in walks if one.room]
    return EpisodeBody(
        id=last.episode,
        began_at=round(min(one.began_at for one in walks), 3),
        seen_at=round(last.seen_at, 3),
        outcome=outcome,
        walker=people.get(walker or ""),
        probably=bool(walker) and not confirmed and all(one.walk.by_owner for one in named),
        confirmed=confirmed,
        nearest=people.get(nearest or "") if outcome == UNCERTAIN else None,
        owner=people.get(_commonest(one.owner for one in walks) or ""),
        ruled_out=[people[person] for person in sorted(ruled_out)],
        dismissed=any(one.dismissed for one in walks),
        alerted_at=alerted_at,
        sensors=list(dict.fromkeys(one.walk.sensor for one in walks)),
        rooms=[room for index, room in enumerate(rooms) if rooms[index - 1 : index] != [room]],
        activities=[word for word, _ in Counter(one.walk.activity for one in walks).most_common()],
        walks=len(distinct),
        walking_s=round(sum(one.seen_at - one.began_at for one in distinct), 1),
        walk_id=max(walks, key=lambda one: one.walk.strides).id,
        replay=last.walk.recording is not None,
        source=last.source,
        has_strides=any(one.has_strides for one in walks),
    )


def _commonest(values: Iterable[T | None]) -> T | None:
    counted = Counter(value for value in values if value is not None)
    return max(counted, key=counted.__getitem__, default=None)
