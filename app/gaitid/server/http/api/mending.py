"""Single enrolments and what was learned: listing, moving and removing them."""

from __future__ import annotations

from typing import Annotated

from msgspec import UNSET, Struct, UnsetType, field

from gaitid.config.values import check_id
from gaitid.people.advice import Advice, advice_for, in_words
from gaitid.server.http.api.bodies import KindName
from gaitid.server.http.api.endpoint import Call, Endpoints, Parameter, choice
from gaitid.server.http.api.people import PersonBody, body_of, changed
from gaitid.server.refusal import Refusal
from gaitid.store import Store
from gaitid.store.mending import SingleEnrolment
from gaitid_models.core.decision import about
from gaitid_models.core.kinds import Kind

endpoints = Endpoints()


class AdviceBody(Struct):
    kind: KindName
    placement: str
    advice: Annotated[list[Advice], about("What would help, the most useful first.")]
    sentence: str


class EnrolmentList(Struct):
    enrolments: Annotated[list[SingleEnrolment], about("Oldest first.")]
    advice: list[AdviceBody]


class EnrolmentMove(Struct, forbid_unknown_fields=True):
    person: Annotated[str, about("An id or a name, which may be new.")] | UnsetType = UNSET
    placement: str | UnsetType = UNSET


class PlacementMove(Struct):
    kind: Kind
    old: str = field(name="from")
    new: str = field(name="to")


class MovedWalks(Struct):
    walks: int


@endpoints("GET", "/people/{id}/enrolments")
async def list_enrolments(call: Call) -> EnrolmentList:
    """A person's single enrolments, and what further walking would help."""

    def read(store: Store) -> EnrolmentList:
        with store.database.transaction(write=False):
            person = call.person(store, call.id)
            advice = [
                AdviceBody(total.kind, total.placement, list(lacking), in_words(lacking))
                for total in person.enrolments
                if (lacking := advice_for(store, person, total))
            ]
            return EnrolmentList(store.mending.enrolments(person), advice)

    return await call.core.slow(read)


@endpoints("PATCH", "/enrolled/{id}")
async def move_enrolment(call: Call, body: EnrolmentMove) -> PersonBody:
    """Give a single enrolment to another person or placement. Answers with who has it now."""
    if body == EnrolmentMove():
        raise Refusal(400, "The body must be a JSON object with 'person' or 'placement'.")

    def move(store: Store) -> PersonBody:
        with store.database.transaction():
            one = _enrolment(store, call)
            name = one.person if body.person is UNSET else body.person
            name = store.people.names_in(call.home).get(name, name)
            person = store.people.find_or_create(call.home, name)
            placement = one.placement if body.placement is UNSET else body.placement
            store.mending.move(one, person, check_id("placement", placement))
            return body_of(call, store, person)

    return await changed(call, move)


@endpoints("DELETE", "/enrolled/{id}")
async def remove_enrolment(call: Call) -> SingleEnrolment:
    """Delete a single enrolment, and what has been learned of that person since it was made."""

    def remove(store: Store) -> SingleEnrolment:
        with store.database.transaction():
            one = _enrolment(store, call)
            store.mending.remove(call.home, one)
        store.database.flush_log()
        return one

    return await changed(call, remove)


@endpoints("POST", "/placements/move")
async def move_placement(call: Call, body: PlacementMove) -> MovedWalks:
    """Move all that the home knows under one placement to another."""
    move = (call.home, body.kind, body.old, check_id("placement", body.new))
    return MovedWalks(await changed(call, lambda store: store.mending.move_placement(*move)))


@endpoints(
    "DELETE",
    "/people/{id}/learned",
    kind=choice(*map(str, Kind)),
    placement=Parameter("a placement; by default all"),
)
async def unlearn(call: Call) -> PersonBody:
    """Delete what gaitid has learned of a person by itself."""

    def remove(store: Store) -> PersonBody:
        person = call.person(store, call.id)
        store.learned.remove(person, call.query.get("kind"), call.query.get("placement"))
        store.database.flush_log()
        return body_of(call, store, person)

    return await changed(call, remove)


def _enrolment(store: Store, call: Call) -> SingleEnrolment:
    is_number = call.id.isascii() and call.id.isdigit() and len(call.id) < 20
    one = store.mending.enrolment(call.home, int(call.id)) if is_number else None
    if one is None:
        raise Refusal(404, "There is no such enrolment; /people/{id}/enrolments lists them.")
    return one
