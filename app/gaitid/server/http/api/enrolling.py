"""Enrolling people, from recordings and live."""

from __future__ import annotations

from typing import Annotated

from msgspec import UNSET, Struct, UnsetType

from gaitid.people.advice import Advice
from gaitid.people.enrolment import EnrolResult, enrol_recordings
from gaitid.people.live_enrolment import LiveEnrolment
from gaitid.server.enrolling import EnrolmentState, RunningEnrolment
from gaitid.server.http.api.bodies import KindName, RecordingForm
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.http.api.people import EnrolmentBody, Guest, changed
from gaitid.server.http.uploads import received
from gaitid.server.refusal import Refusal
from gaitid.store.people import clean_name
from gaitid_models.core.decision import about

endpoints = Endpoints()


class EnrolForm(RecordingForm, kw_only=True):
    name: str
    guest: Guest | UnsetType = UNSET


class Enrolled(Struct):
    name: str
    strides: int
    walks: int
    enough: bool
    enrolments: list[EnrolmentBody]
    gallery_version: int
    notes: list[str]
    warnings: Annotated[list[str], about("On walks that could be somebody else's.")]
    advice: Annotated[list[Advice], about("What would help, the most useful first.")]
    ids: Annotated[list[int], about("Of the new enrolments, for /enrolled/{id}.")]
    verdict: str


class NewEnrolment(Struct):
    name: str
    sensor: str
    guest: Guest | UnsetType = UNSET


class LiveEnrolmentBody(Struct):
    id: str
    name: str
    sensor: str
    kind: Annotated[KindName | None, about("Null until the sensor is heard.")]
    state: EnrolmentState
    strides: int
    strides_wanted: int
    problem: str | None


@endpoints("POST", "/people", body=EnrolForm)
async def enrol_from_files(call: Call) -> Enrolled:
    """Enrol a person from recordings, or add to what is known of them."""
    async with received(call.request, call.context) as upload:
        name, guest = clean_name(upload.fields.get("name", "")), upload.fields.get("guest")
        if guest not in (None, "true", "false"):
            raise Refusal(400, "guest must be true or false.")
        is_guest = None if guest is None else guest == "true"
        result = await call.core.slow(
            lambda _: enrol_recordings(call.context, name, upload.streams(call.context), is_guest)
        )
    await call.core.apply(call.context)
    return _verdict(result)


@endpoints("POST", "/enrolments")
async def start_enrolment(call: Call, body: NewEnrolment) -> LiveEnrolmentBody:
    """Start counting a person's strides on a live sensor. Nothing is stored until it is saved."""
    name, live = clean_name(body.name), LiveEnrolment(call.context, body.sensor)
    if live.context.home != call.home:
        raise Refusal(400, f"That sensor belongs to the home {live.context.home}; name that home.")
    if problem := await call.core.kafka.check():
        raise Refusal(503, f"No sensor can be heard now ({problem}); try again later.")
    guest = None if body.guest is UNSET else body.guest
    return _progress(call.core.enrolments.start(name, guest, live))


@endpoints("GET", "/enrolments/{id}")
async def get_enrolment(call: Call) -> LiveEnrolmentBody:
    """How far a live enrolment has come."""
    return _progress(call.core.enrolments.get(call.id))


@endpoints("POST", "/enrolments/{id}/save")
async def save_enrolment(call: Call) -> Enrolled:
    """Stop listening, and enrol the strides so far."""
    attempt = call.core.enrolments.get(call.id)
    await attempt.stop()
    result = await changed(call, lambda _: attempt.live.save(attempt.name, attempt.guest))
    call.core.enrolments.drop(attempt.id)
    return _verdict(result)


@endpoints("DELETE", "/enrolments/{id}")
async def cancel_enrolment(call: Call) -> LiveEnrolmentBody:
    """Stop listening, and store nothing."""
    attempt = call.core.enrolments.get(call.id)
    call.core.enrolments.drop(attempt.id)
    await attempt.stop()
    return _progress(attempt)


def _progress(attempt: RunningEnrolment) -> LiveEnrolmentBody:
    live = attempt.live
    return LiveEnrolmentBody(
        id=attempt.id,
        name=attempt.name,
        sensor=live.sensor,
        kind=live.kind,
        state=attempt.state,
        strides=live.strides,
        strides_wanted=live.wanted,
        problem=attempt.problem,
    )


def _verdict(result: EnrolResult) -> Enrolled:
    verdict = " ".join(added.sentence(result.name) for added in result.added)
    return Enrolled(**result.to_dict(), verdict=verdict)
