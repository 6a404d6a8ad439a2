"""People, and enrolling them."""

from __future__ import annotations

import dataclasses

from gaitid.people.enrolment import EnrolResult, enrol_recordings
from gaitid.people.galleries import Lookalike, lookalikes
from gaitid.people.live_enrolment import LiveEnrolment
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.http.uploads import received
from gaitid.server.presence.rules import sighting
from gaitid.server.refusal import Refusal
from gaitid.server.views import Json, person_json
from gaitid.store import Store
from gaitid.store.history import HistoryFilter
from gaitid.store.people import Person, clean_name

MAX_CREDITED_WALKS = 200

endpoints = Endpoints()


@endpoints("GET", "/people", "PersonList")
async def list_people(call: Call) -> Json:
    """Everybody who is enrolled, and how well."""
    people = await call.core.db(lambda store: store.people.all(call.home))
    return {"people": [person_json(person) for person in people]}


@endpoints("POST", "/people", "Enrolled", body="EnrolForm")
async def enrol_from_files(call: Call) -> Json:
    """Enrol a person from recordings, or add to what is known of them."""
    async with received(call.request, call.context) as upload:
        name = clean_name(upload.fields.get("name", ""))
        result = await call.core.slow(
            lambda _: enrol_recordings(call.context, name, upload.streams(call.context))
        )
    return await _verdict(call, result)


@endpoints("GET", "/people/{id}", "Person")
async def get_person(call: Call) -> Json:
    """One person, by id or by name."""
    return person_json(await call.core.db(lambda store: call.person(store, call.id)))


@endpoints("PATCH", "/people/{id}", "Person", body="NewName")
async def rename_person(call: Call) -> Json:
    """Rename a person. Their id, history and Home Assistant entities stay."""
    (name,) = await call.texts("name")

    def rename(store: Store) -> Person:
        with store.database.transaction():
            store.people.rename(call.home, call.person(store, call.id).name, name)
            return store.people.get(call.home, name)

    person = await call.core.db(rename)
    await call.core.apply(call.context)
    return person_json(person)


@endpoints("DELETE", "/people/{id}", "Person")
async def forget_person(call: Call) -> Json:
    """Erase a person with their templates, history and presence. This cannot be undone."""
    person = await call.core.slow(
        lambda store: store.people.forget(call.home, call.person(store, call.id).name)
    )
    call.core.lookalikes.pop(call.home, None)
    await call.core.apply(call.context)
    return person_json(person)


@endpoints("GET", "/lookalikes", "LookalikeList")
async def list_lookalikes(call: Call) -> Json:
    """Residents who are hard to tell apart. After a change, this takes a few seconds."""

    def find(store: Store) -> list[Lookalike]:
        known, version = call.core.lookalikes.get(call.home), store.people.version(call.home)
        if known is None or known[0] != version:
            known = call.core.lookalikes[call.home] = version, lookalikes(store, call.home)
        return known[1]

    return {"lookalikes": [dataclasses.asdict(pair) for pair in await call.core.slow(find)]}


@endpoints("POST", "/enrolments", "LiveEnrolment", body="NewEnrolment")
async def start_enrolment(call: Call) -> Json:
    """Start counting a person's strides on a live sensor. Nothing is stored until it is saved."""
    name, sensor = await call.texts("name", "sensor")
    name, live = clean_name(name), LiveEnrolment(call.context, sensor)
    if live.context.home != call.home:
        raise Refusal(400, f"That sensor belongs to the home {live.context.home}; name that home.")
    if problem := await call.core.kafka.check():
        raise Refusal(503, f"No sensor can be heard now ({problem}); try again later.")
    return call.core.enrolments.start(name, live).describe()


@endpoints("GET", "/enrolments/{id}", "LiveEnrolment")
async def get_enrolment(call: Call) -> Json:
    """How far a live enrolment has come."""
    return call.core.enrolments.get(call.id).describe()


@endpoints("POST", "/enrolments/{id}/save", "Enrolled")
async def save_enrolment(call: Call) -> Json:
    """Stop listening, and enrol the strides so far."""
    attempt = call.core.enrolments.get(call.id)
    await attempt.stop()
    home, sensor = attempt.live.context.home, attempt.live.sensor

    def save(store: Store) -> EnrolResult:
        result = attempt.live.save(attempt.name)
        # The walks of the enrolment itself were decided without it, and wait for review.
        during = HistoryFilter(home, sensor=sensor, since=attempt.began_at, to_review=True)
        made = store.mending.enrolments(store.people.get(home, result.name))[-1]
        for entry in store.history.find(during, MAX_CREDITED_WALKS):
            if sighting(entry).began < attempt.ended_at:
                store.review.credit(entry.decision.walk_id, made.id)
        return result

    result = await call.core.slow(save)
    call.core.enrolments.drop(attempt.id)
    return await _verdict(call, result)


@endpoints("DELETE", "/enrolments/{id}", "LiveEnrolment")
async def cancel_enrolment(call: Call) -> Json:
    """Stop listening, and store nothing."""
    attempt = call.core.enrolments.get(call.id)
    call.core.enrolments.drop(attempt.id)
    await attempt.stop()
    return attempt.describe()


async def _verdict(call: Call, result: EnrolResult) -> Json:
    await call.core.apply(call.context)
    verdict = " ".join(added.sentence(result.name) for added in result.added)
    return {**result.to_dict(), "verdict": verdict}
