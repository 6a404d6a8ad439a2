"""People: who is known and how well; renaming, merging and forgetting them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Annotated, TypeVar

from msgspec import UNSET, Struct, UnsetType, structs

from gaitid.people import naming
from gaitid.people.enrolment import enrolment_to_dict
from gaitid.people.forgetting import erasure_of, forget
from gaitid.people.galleries import Lookalike, lookalikes, still_learning
from gaitid.server.http.api.bodies import KindName
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.presence import rules as presence
from gaitid.server.refusal import Refusal
from gaitid.store import Store
from gaitid.store.learned import LearnedAmount
from gaitid.store.people import Person
from gaitid_models.core.decision import about
from gaitid_models.recognition.templates import learned_strides_needed

T = TypeVar("T")

PersonReference = Annotated[str, about("An id or a name.")]
Guest = Annotated[bool, about("A guest is named, but has no presence and is not learned from.")]

endpoints = Endpoints()


class EnrolmentBody(Struct):
    """What is enrolled or confirmed for one kind and placement."""

    kind: KindName
    placement: str
    walks: int
    strides: int
    strides_wanted: int
    enough: bool


class AwaitedPlace(Struct):
    """A floor or camera that has yet to learn a resident. Until then it calls nobody unknown."""

    kind: KindName
    placement: str
    strides_wanted: int


class PersonBody(Struct):
    id: Annotated[str, about("Random; it survives a rename.")]
    home: str
    name: str
    guest: Guest
    enrolments: list[EnrolmentBody]
    learned: list[LearnedAmount]
    awaited: list[AwaitedPlace]


class PersonList(Struct):
    people: list[PersonBody]


class PersonChange(Struct):
    name: str | UnsetType = UNSET
    guest: Guest | UnsetType = UNSET


class MergeTarget(Struct):
    into: PersonReference


class ErasureBody(Struct):
    named_walks: Annotated[int, about("Walks in history under their name.")]
    unnamed_walks: Annotated[int, about("Walks without a name that may be theirs.")]
    sensors: Annotated[list[str], about("The sensors that they own.")]
    sentences: list[str]


class ForgottenPerson(PersonBody):
    notes: Annotated[list[str], about("What could not be erased, such as an owner in the config.")]


class LookalikeList(Struct):
    lookalikes: list[Lookalike]


@endpoints("GET", "/people")
async def list_people(call: Call) -> PersonList:
    """Everybody who is enrolled, and how well."""
    return PersonList(await call.core.db(lambda store: _everybody(call, store)))


@endpoints("GET", "/people/{id}")
async def get_person(call: Call) -> PersonBody:
    """One person, by id or by name."""
    return await call.core.db(lambda store: body_of(call, store, call.person(store, call.id)))


@endpoints("PATCH", "/people/{id}")
async def rename_person(call: Call, body: PersonChange) -> PersonBody:
    """Rename a person, or make them a guest or a resident. Their id, history and sensors stay."""
    if body == PersonChange():
        raise Refusal(400, "The body must be a JSON object with 'name' or 'guest'.")

    def change(store: Store) -> PersonBody:
        person = call.person(store, call.id)
        if body.name is not UNSET:
            person = naming.rename(store, call.context, person, body.name)
        if body.guest is not UNSET:
            store.people.set_guest(person, body.guest)
        return body_of(call, store, person)

    return await changed(call, change)


@endpoints("POST", "/people/{id}/merge")
async def merge_people(call: Call, body: MergeTarget) -> PersonBody:
    """Make two people one. The other takes over this one's walks, history and sensors for good."""

    def merge(store: Store) -> PersonBody:
        gone, kept = call.person(store, call.id), call.person(store, body.into)
        naming.merge(store, call.context, gone, kept)
        return body_of(call, store, kept)

    return await changed(call, merge)


@endpoints("GET", "/people/{id}/erasure")
async def foretell_forgetting(call: Call) -> ErasureBody:
    """What forgetting a person would erase. It changes nothing."""
    erasure = await call.core.slow(
        lambda store: erasure_of(store, call.context, call.person(store, call.id))
    )
    return ErasureBody(**erasure.to_dict())


@endpoints("DELETE", "/people/{id}")
async def forget_person(call: Call) -> ForgottenPerson:
    """Erase a person with their templates, history and presence. This cannot be undone."""

    def erase(store: Store) -> ForgottenPerson:
        person = call.person(store, call.id)
        was = structs.asdict(body_of(call, store, person))
        call.core.lookalikes.pop(call.home, None)
        return ForgottenPerson(**was, notes=forget(store, call.context, person)[1])

    return await changed(call, erase)


@endpoints("GET", "/lookalikes")
async def list_lookalikes(call: Call) -> LookalikeList:
    """Residents who are hard to tell apart. After a change, this takes a few seconds."""

    def find(store: Store) -> list[Lookalike]:
        known, version = call.core.lookalikes.get(call.home), store.people.version(call.home)
        if known is None or known[0] != version:
            known = call.core.lookalikes[call.home] = version, lookalikes(store, call.home)
        return known[1]

    return LookalikeList(await call.core.slow(find))


async def changed(call: Call, change: Callable[[Store], T]) -> T:
    """Change a home's people, and return once presence and the next walk go by it."""

    def work(store: Store) -> T:
        result = change(store)
        presence.reconsider(store, call.home, call.context.config)
        return result

    result = await call.core.slow(work)
    call.core.hub.send(call.home, "history", {})
    await call.core.settings.reload()
    await call.core.apply(call.context)
    return result


def body_of(call: Call, store: Store, person: Person) -> PersonBody:
    for body in _everybody(call, store):
        if body.id == person.id:
            return body
    raise Refusal(404, "This person has just been forgotten.")


def _everybody(call: Call, store: Store) -> list[PersonBody]:
    with store.database.transaction(write=False):
        people, learned = store.people.all(call.home), store.learned.amounts(call.home)
        waiting = still_learning(store, call.context.config, call.home)
    return [
        PersonBody(
            id=person.id,
            home=person.home,
            name=person.name,
            guest=person.guest,
            enrolments=[EnrolmentBody(**enrolment_to_dict(one)) for one in person.enrolments],
            learned=learned.get(person.id, []),
            awaited=[
                AwaitedPlace(kind, placement, learned_strides_needed(kind))
                for (kind, placement), ids in waiting.items()
                if person.id in ids
            ],
        )
        for person in people
    ]
