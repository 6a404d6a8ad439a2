"""Episodes: listing, reviewing and correcting them; their alerts; and a day's timeline."""

from __future__ import annotations

import time
from collections.abc import Callable
from datetime import datetime
from typing import Annotated

from msgspec import Struct

from gaitid.people import correcting
from gaitid.server.episodes import EpisodeBody, describe, once_each
from gaitid.server.http import visitors
from gaitid.server.http.api.bodies import RecordedDecision
from gaitid.server.http.api.endpoint import Call, Endpoints, Parameter, integer_parameter, moment
from gaitid.server.http.api.history import FILTERS, history_filter
from gaitid.server.http.api.review import RECENT_CORRECTIONS, Confirmation, PersonNamed
from gaitid.server.presence import rules as presence
from gaitid.server.refusal import Refusal
from gaitid.store import Store
from gaitid.store.episodes import StoredWalk
from gaitid.store.history import HistoryFilter
from gaitid_models.core.decision import UNKNOWN, about
from gaitid_models.episodes.alert import Alert
from gaitid_models.presence.belief import AWAY, HOME

PAGE, MAX_PAGE = 50, 500
MAX_QUEUE = 100
DAY_S = 86400.0
MAX_TIMELINE_S = 8 * DAY_S
MAX_TIMELINE_EPISODES = 2000

endpoints = Endpoints()


class EpisodeList(Struct):
    episodes: list[EpisodeBody]
    next: Annotated[str | None, about("The cursor of the next page, if there is one.")]


class EpisodeWithWalks(Struct):
    episode: EpisodeBody
    walks: Annotated[list[RecordedDecision], about("Oldest first. A joined walk is listed once.")]


class EpisodeQueue(Struct):
    """Each list has the newest first."""

    visitors: Annotated[list[list[EpisodeBody]], about("Unknown episodes, alike ones together.")]
    uncertain: list[EpisodeBody]
    probable: Annotated[list[EpisodeBody], about("Named only because of whose sensor it was.")]
    corrected: list[EpisodeBody]
    waiting: Annotated[int, about("How many are unknown or uncertain, listed here or not.")]
    grouped: Annotated[bool, about("False while visitors remain to be compared; ask again.")]


class AlertList(Struct):
    alerts: list[Alert]


class StayBody(Struct):
    start: Annotated[float, about("Unix time.")]
    end: float
    state: Annotated[str, about("Times when it was not known are left out.", HOME, AWAY)]
    room: str | None
    sure: bool


class Lane(Struct):
    person_id: str
    person: str
    stays: list[StayBody]


class Timeline(Struct):
    since: float
    until: float
    lanes: Annotated[list[Lane], about("One for each resident.")]
    episodes: Annotated[list[EpisodeBody], about("Everybody's, visitors' too; newest first.")]


def _cursor(text: str) -> tuple[float, str]:
    seen_at, id_ = text.split("_", 1)
    return float(seen_at), id_


@endpoints(
    "GET",
    "/episodes",
    **{name: parameter for name, parameter in FILTERS.items() if name != "early"},
    limit=integer_parameter("the size of a page", MAX_PAGE),
    cursor=Parameter("the `next` of the page before", _cursor),
)
async def list_episodes(call: Call) -> EpisodeList:
    """The episodes in which any walk passes the filters, the newest first."""
    limit, wanted = call.query.get("limit", PAGE), await history_filter(call)

    def read(store: Store) -> EpisodeList:
        with store.database.transaction(write=False):
            found = store.episodes.find(wanted, limit + 1, call.query.get("cursor"))
            cursor = "{!r}_{}".format(*found[limit - 1]) if len(found) > limit else None
            return EpisodeList(_described(store, call, [id_ for _, id_ in found[:limit]]), cursor)

    return await call.core.db(read)


@endpoints("GET", "/episodes/{id}")
async def get_episode(call: Call) -> EpisodeWithWalks:
    """An episode with its walks, by its own id or by that of any walk in it."""

    def read(store: Store) -> EpisodeWithWalks:
        with store.database.transaction(write=False):
            episode = _episode(store, call)
            rows = filter(None, (store.history.walk(one.id) for one in once_each(episode)))
            (body,) = describe(store, call.home, [episode])
            return EpisodeWithWalks(body, [RecordedDecision.of(row) for row in rows])

    return await call.core.db(read)


@endpoints("GET", "/review/episodes")
async def review_episodes(call: Call) -> EpisodeQueue:
    """The episodes that have no name or only a probable one, and the latest corrections.

    Stairs and running on somebody's own wearable are left out, unless they raised an alert.
    """

    def read(store: Store) -> EpisodeQueue:
        with store.database.transaction(write=False):
            ids = store.episodes.unnamed(call.home)
            unnamed = _described(store, call, ids[:MAX_QUEUE])
            owned = _described(store, call, store.episodes.named_by_owner(call.home, MAX_QUEUE))
            done = store.episodes.find(HistoryFilter(call.home, corrected=True), RECENT_CORRECTIONS)
            corrected = _described(store, call, [id_ for _, id_ in done])
        unknown = [one for one in unnamed if one.outcome == UNKNOWN]
        longest = filter(None, (store.history.walk(one.walk_id) for one in unknown))
        visitor_of, complete = visitors.group(store, call.home, list(longest))
        alike: dict[str, list[EpisodeBody]] = {}
        for one in unknown:
            alike.setdefault(visitor_of.get(one.walk_id, one.id), []).append(one)
        return EpisodeQueue(
            visitors=list(alike.values()),
            uncertain=[one for one in unnamed if one.outcome != UNKNOWN],
            probable=[one for one in owned if one.probably],
            corrected=corrected,
            waiting=len(ids),
            grouped=complete,
        )

    return await call.core.slow(read)


@endpoints("POST", "/episodes/{id}/confirm")
async def confirm_episode(call: Call, body: Confirmation) -> EpisodeBody:
    """Say who it was, and add a few of its walks to their templates. A new name enrols a guest."""

    def confirm(store: Store, episode: list[StoredWalk]) -> None:
        name = store.people.names_in(call.home).get(body.person, body.person)
        correcting.confirm(store, call.home, episode, name, body.guest)

    return await _correct(call, confirm)


@endpoints("POST", "/episodes/{id}/reject")
async def reject_episode(call: Call, body: PersonNamed) -> EpisodeBody:
    """Say who it was not, and keep a few of its walks as negative examples for them."""

    def reject(store: Store, episode: list[StoredWalk]) -> None:
        correcting.reject(store, episode, call.person(store, body.person))

    return await _correct(call, reject)


@endpoints("POST", "/episodes/{id}/dismiss")
async def dismiss_episode(call: Call) -> EpisodeBody:
    """Take an episode out of review, and learn nothing from it."""
    return await _correct(call, correcting.dismiss)


@endpoints("POST", "/episodes/{id}/undo", person=Parameter("the person; by default everybody"))
async def undo_episode(call: Call) -> EpisodeBody:
    """Take back what was said of an episode, and learn again what that had unlearned."""

    def undo(store: Store, episode: list[StoredWalk]) -> None:
        person = call.query.get("person")
        correcting.undo(
            store, call.home, episode, call.person(store, person).id if person else None
        )

    return await _correct(call, undo)


@endpoints(
    "GET",
    "/alerts",
    since=moment("the earliest raised_at"),
    limit=integer_parameter("how many to give", MAX_PAGE),
)
async def list_alerts(call: Call) -> AlertList:
    """The alerts that were raised, the newest first."""
    since, limit = call.query.get("since", 0.0), call.query.get("limit", PAGE)
    return AlertList(await call.core.db(lambda store: store.alerts.recent(call.home, since, limit)))


@endpoints(
    "GET",
    "/timeline",
    since=moment("the start; by default last midnight"),
    until=moment("the end; by default a day after the start"),
)
async def get_timeline(call: Call) -> Timeline:
    """Where each resident was over a day, and the episodes of that day."""
    config = call.core.context.config
    today = datetime.now(config.zone(call.home)).replace(hour=0, minute=0, second=0, microsecond=0)
    since = call.query.get("since", today.timestamp())
    until = call.query.get("until", since + DAY_S)
    if not 0 < until - since <= MAX_TIMELINE_S:
        raise Refusal(400, "until must come after since, by eight days at most.")

    def read(store: Store) -> Timeline:
        with store.database.transaction(write=False):
            stays = presence.stays_between(store, call.home, config, since, min(until, time.time()))
            names = store.people.names_in(call.home)
            wanted = HistoryFilter(call.home, since=since, until=until)
            found = store.episodes.find(wanted, MAX_TIMELINE_EPISODES)
            lanes = [Lane(p, names[p], [StayBody(*one) for one in its]) for p, its in stays.items()]
            return Timeline(since, until, lanes, _described(store, call, [id_ for _, id_ in found]))

    return await call.core.db(read)


async def _correct(call: Call, change: Callable[[Store, list[StoredWalk]], None]) -> EpisodeBody:
    config = call.core.context.config

    def apply(store: Store) -> EpisodeBody:
        with store.database.transaction():
            episode = _episode(store, call)
            change(store, episode)
            if config.presence.replays or episode[0].walk.recording is None:
                presence.reconsider(store, call.home, config, episode[0].seen_at)
            return describe(store, call.home, [_episode(store, call)])[0]

    body = await call.core.db(apply)
    call.core.hub.send(call.home, "history", {})
    await call.core.apply(call.context)
    return body


def _episode(store: Store, call: Call) -> list[StoredWalk]:
    if not (walks := store.episodes.holding(call.home, call.id)):
        raise Refusal(404, "There is no such episode; it may have expired or been erased.")
    return walks


def _described(store: Store, call: Call, ids: list[str]) -> list[EpisodeBody]:
    return describe(store, call.home, store.episodes.read(ids))
