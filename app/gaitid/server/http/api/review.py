"""Single walks, the review queue, and corrections of one walk."""

from __future__ import annotations

import asyncio
from collections.abc import Callable
from typing import Annotated, Literal, TypedDict, cast

from msgspec import Struct

from gaitid.people.galleries import template_walks
from gaitid.server.http import visitors
from gaitid.server.http.api.bodies import RecordedDecision
from gaitid.server.http.api.endpoint import Call, Endpoints, Parameter
from gaitid.server.http.api.people import PersonReference
from gaitid.server.presence import rules as presence
from gaitid.server.refusal import Refusal
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid.store.review import KeptWalk
from gaitid_models.core.decision import UNKNOWN, about
from gaitid_models.core.registry import picture
from gaitid_models.core.strides import Walk

MAX_QUEUE = 200
RECENT_CORRECTIONS = 20

endpoints = Endpoints()


class Visitor(Struct):
    id: str
    walks: list[RecordedDecision]


class ReviewQueue(Struct):
    visitors: list[Visitor]
    uncertain: list[RecordedDecision]
    corrected: list[RecordedDecision]
    waiting: int
    grouped: Annotated[bool, about("False while walks remain to be grouped; ask again.")]


class PersonScore(Struct):
    person_id: str
    name: str
    score: float


class WalkPicture(TypedDict):
    """Its other properties depend on its type."""

    type: Literal["curves", "footprints"]


class StrideMatchScorer(Struct):
    accept: float
    reject: float
    crowded: bool
    scores: list[PersonScore]
    over: Annotated[str | None, about("Whose template the picture holds.")]
    picture: WalkPicture


class WalkBody(Struct):
    decision: RecordedDecision
    evidence: Annotated[
        StrideMatchScorer | None, about("Null once the strides are no longer kept.")
    ]
    learned_as: Annotated[str | None, about("Whose templates this walk has joined by itself.")]


class PersonNamed(Struct):
    person: PersonReference


class Confirmation(PersonNamed):
    guest: Annotated[bool, about("Whether somebody new is a guest, or else a resident.")] = True


@endpoints("GET", "/review")
async def get_review(call: Call) -> ReviewQueue:
    """The newest walks without a name, repeat visitors grouped, and the latest corrections."""

    def read(store: Store) -> ReviewQueue:
        queue = HistoryFilter(call.home, to_review=True)
        waiting = store.history.find(queue, MAX_QUEUE)
        ids, complete = visitors.group(store, call.home, waiting)
        groups: dict[str, list[RecordedDecision]] = {}
        uncertain = []
        for entry in waiting:
            walk_id, walk = entry.decision.walk_id, RecordedDecision.of(entry)
            if entry.decision.outcome == UNKNOWN:
                groups.setdefault(ids.get(walk_id, walk_id), []).append(walk)
            else:
                uncertain.append(walk)
        corrected = store.history.find(HistoryFilter(call.home, corrected=True), RECENT_CORRECTIONS)
        return ReviewQueue(
            visitors=[Visitor(*group) for group in groups.items()],
            uncertain=uncertain,
            corrected=[RecordedDecision.of(entry) for entry in corrected],
            waiting=store.history.count(queue),
            grouped=complete,
        )

    return await call.core.slow(read)


@endpoints("GET", "/walks/{id}", over=Parameter("the person to draw the walk over"))
async def get_walk(call: Call) -> WalkBody:
    """A walk by its `walk_id`: the decision, every score, the thresholds and a drawing."""

    def read(store: Store) -> tuple[WalkBody, Callable[[], StrideMatchScorer] | None]:
        with store.database.transaction(write=False):
            entry, kept = _entry(store, call), store.review.kept(call.id)
            over = entry.walker_id or entry.decision.candidate_id
            if "over" in call.query:
                over = call.person(store, call.query["over"]).id
            names = store.people.names_in(call.home)
            learned_as = names.get(store.learned.learned_as(call.id) or "")
            body = WalkBody(RecordedDecision.of(entry), None, learned_as)
            if kept is None:
                return body, None
            template = template_walks(store, call.home, over, kept.kind, kept.placement)
        return body, lambda: _evidence(kept, names, names.get(over or ""), template)

    body, draw = await call.core.db(read)
    body.evidence = await asyncio.to_thread(draw) if draw else None
    return body


@endpoints("POST", "/walks/{id}/confirm")
async def confirm_walk(call: Call, body: Confirmation) -> RecordedDecision:
    """Say who it was, and add the walk to their templates. A new name enrols a guest."""

    def confirm(store: Store) -> None:
        name = store.people.names_in(call.home).get(body.person, body.person)
        store.review.confirm(call.id, call.home, name, body.guest)

    return await _correct(call, confirm)


@endpoints("POST", "/walks/{id}/reject")
async def reject_walk(call: Call, body: PersonNamed) -> RecordedDecision:
    """Say who it was not, and keep the walk as a negative example for them."""
    return await _correct(call, lambda s: s.review.reject(call.id, call.person(s, body.person)))


@endpoints("POST", "/walks/{id}/dismiss")
async def dismiss_walk(call: Call) -> RecordedDecision:
    """Take a walk out of the review queue, and learn nothing from it."""
    return await _correct(call, lambda store: store.review.dismiss(call.id))


@endpoints("POST", "/walks/{id}/undo", person=Parameter("the person; by default everybody"))
async def undo_corrections(call: Call) -> RecordedDecision:
    """Take back what was said of a walk, and unlearn it."""

    def undo(store: Store) -> None:
        person = call.query.get("person")
        store.review.undo(call.id, call.home, call.person(store, person).id if person else None)

    return await _correct(call, undo)


async def _correct(call: Call, change: Callable[[Store], None]) -> RecordedDecision:
    config = call.core.context.config

    def apply(store: Store) -> HistoryRow:
        with store.database.transaction():
            before = _entry(store, call)
            if not before.decision.final:
                raise Refusal(409, "This walk is still going on; correct it once it has ended.")
            change(store)
            after = _entry(store, call)
            if presence.counts(after.decision, config):
                presence.reconsider(store, call.home, config, after.seen_at)
            return after

    entry = await call.core.db(apply)
    call.core.hub.send(call.home, "history", {})
    await call.core.apply(call.context)
    return RecordedDecision.of(entry)


def _entry(store: Store, call: Call) -> HistoryRow:
    entry = store.history.walk(call.id)
    if entry is None or entry.decision.home != call.home:
        raise Refusal(404, "There is no such walk; it may have expired or been erased.")
    return entry


def _evidence(
    kept: KeptWalk, names: dict[str, str], over: str | None, template: list[Walk]
) -> StrideMatchScorer:
    ranked = sorted(kept.scores.items(), key=lambda pair: -pair[1])
    return StrideMatchScorer(
        accept=kept.accept,
        reject=kept.reject,
        crowded=kept.crowded,
        scores=[PersonScore(id_, names[id_], score) for id_, score in ranked],
        over=over if template else None,
        picture=cast(WalkPicture, picture(kept.kind, kept.strides, template)),
    )
