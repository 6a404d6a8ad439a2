"""Single walks, the review queue, and teaching by correction."""

from __future__ import annotations

import asyncio
from collections.abc import Callable

from gaitid.server.http import visitors
from gaitid.server.http.api.endpoint import Call, Endpoints, Parameter
from gaitid.server.presence import rules as presence
from gaitid.server.refusal import Refusal
from gaitid.server.views import Json, decision_json
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid.store.review import KeptWalk
from gaitid_models.decision import UNKNOWN
from gaitid_models.registry import picture
from gaitid_models.strides import Walk

MAX_QUEUE = 200
RECENT_CORRECTIONS = 20

endpoints = Endpoints()


@endpoints("GET", "/review", "Review")
async def get_review(call: Call) -> Json:
    """The newest walks without a name, repeat visitors grouped, and the latest corrections."""

    def read(store: Store) -> Json:
        queue = HistoryFilter(call.home, to_review=True)
        waiting = store.history.find(queue, MAX_QUEUE)
        ids, complete = visitors.group(store, call.home, waiting)
        groups: dict[str, list[Json]] = {}
        uncertain = []
        for entry in waiting:
            walk_id = entry.decision.walk_id
            if entry.decision.outcome == UNKNOWN:
                groups.setdefault(ids.get(walk_id, walk_id), []).append(decision_json(entry))
            else:
                uncertain.append(decision_json(entry))
        corrected = store.history.find(HistoryFilter(call.home, corrected=True), RECENT_CORRECTIONS)
        return {
            "visitors": [{"id": id_, "walks": walks} for id_, walks in groups.items()],
            "uncertain": uncertain,
            "corrected": [decision_json(entry) for entry in corrected],
            "waiting": store.history.count(queue),
            "grouped": complete,
        }

    return await call.core.slow(read)


@endpoints("GET", "/walks/{id}", "Walk", over=Parameter("the person to draw the walk over"))
async def get_walk(call: Call) -> Json:
    """A walk by its `walk_id`: the decision, every score, the thresholds and a drawing."""

    def read(
        store: Store,
    ) -> tuple[HistoryRow, KeptWalk | None, str | None, list[Walk], dict[str, str]]:
        with store.database.transaction(write=False):
            entry, kept = _entry(store, call), store.review.kept(call.id)
            over = entry.walker_id or entry.decision.candidate_id
            if "over" in call.query:
                over = call.person(store, call.query["over"]).id
            names = store.people.names().get(call.home, {})
            return entry, kept, over, _enrolled(store, kept, over) if kept else [], names

    entry, kept, over, enrolled, names = await call.core.db(read)
    if kept is None:
        return {"decision": decision_json(entry), "evidence": None}
    ranked = sorted(kept.scores.items(), key=lambda pair: -pair[1])
    evidence = {
        "accept": kept.accept,
        "reject": kept.reject,
        "crowded": kept.crowded,
        "scores": [{"person_id": id_, "name": names[id_], "score": s} for id_, s in ranked],
        "over": names[over] if over and enrolled else None,
        "picture": await asyncio.to_thread(picture, kept.kind, kept.strides, enrolled),
    }
    return {"decision": decision_json(entry), "evidence": evidence}


@endpoints("POST", "/walks/{id}/confirm", "Decision", body="PersonNamed")
async def confirm_walk(call: Call) -> Json:
    """Say who it was, and add the walk to their templates. A new name enrols a new person."""
    (person,) = await call.texts("person")

    def confirm(store: Store) -> None:
        name = store.people.names().get(call.home, {}).get(person, person)
        store.review.confirm(call.id, call.home, name)

    return await _correct(call, confirm)


@endpoints("POST", "/walks/{id}/reject", "Decision", body="PersonNamed")
async def reject_walk(call: Call) -> Json:
    """Say who it was not, and keep the walk as a negative example for them."""
    (person,) = await call.texts("person")
    return await _correct(call, lambda s: s.review.reject(call.id, call.person(s, person)))


@endpoints("POST", "/walks/{id}/dismiss", "Decision")
async def dismiss_walk(call: Call) -> Json:
    """Take a walk out of the review queue, and learn nothing from it."""
    return await _correct(call, lambda store: store.review.dismiss(call.id))


@endpoints(
    "POST", "/walks/{id}/undo", "Decision", person=Parameter("the person; by default everybody")
)
async def undo_corrections(call: Call) -> Json:
    """Take back what was said of a walk, and unlearn it."""

    def undo(store: Store) -> None:
        person = call.query.get("person")
        store.review.undo(call.id, call.home, call.person(store, person).id if person else None)

    return await _correct(call, undo)


async def _correct(call: Call, change: Callable[[Store], None]) -> Json:
    config = call.core.context.config

    def apply(store: Store) -> HistoryRow:
        with store.database.transaction():
            before = _entry(store, call)
            if not before.decision.final:
                raise Refusal(409, "This walk is still going on; correct it once it has ended.")
            change(store)
            after = _entry(store, call)
            changed = (before.walker_id, before.confirmed) != (after.walker_id, after.confirmed)
            if changed and presence.counts(after.decision, config):
                for person_id in filter(None, {before.walker_id, after.walker_id}):
                    presence.reconsider(store, call.home, person_id, config)
            return after

    entry = await call.core.db(apply)
    call.core.hub.send(call.home, "history", {})
    await call.core.apply(call.context)
    return decision_json(entry)


def _entry(store: Store, call: Call) -> HistoryRow:
    entry = store.history.walk(call.id)
    if entry is None or entry.decision.home != call.home:
        raise Refusal(404, "There is no such walk; it may have expired or been erased.")
    return entry


def _enrolled(store: Store, kept: KeptWalk, person_id: str | None) -> list[Walk]:
    rows = store.people.gallery_rows(kept.home, kept.kind, kept.placement)
    own = (
        row_id for row_id, person, origin in rows if person == person_id and origin != "negative"
    )
    return [store.people.walk(row_id) for row_id in own]
