"""JSON Schemas of what the API takes and gives. Later versions may add properties."""

from __future__ import annotations

from gaitid.server.sensors.health import STATUSES
from gaitid.server.views import Json
from gaitid_models.kinds import Kind
from gaitid_models.presence.belief import AWAY, HOME, UNSEEN


def ref(name: str) -> Json:
    return {"$ref": f"#/components/schemas/{name}"}


def _object(**properties: Json) -> Json:
    return {"type": "object", "properties": properties, "required": list(properties)}


def _list(item: Json) -> Json:
    return {"type": "array", "items": item}


def _maybe(schema: Json) -> Json:
    return {"anyOf": [schema, {"type": "null"}]}


def _choice(*options: str) -> Json:
    return {"type": "string", "enum": [str(option) for option in options]}


def _said(schema: Json, description: str) -> Json:
    return {**schema, "description": description}


def _form(**required: Json) -> Json:
    form = _object(file=_list({"type": "string", "format": "binary"}), **required)
    form["properties"] |= {
        "sensor": _said(TEXT, "The sensor whose settings apply"),
        "placement": _said(TEXT, "Where the sensor was worn"),
        "columns": _said(TEXT, "[T,]X,Y,Z, for a file that does not say"),
        "unit": _said(TEXT, "Such as g or m/s2, for a file that does not say"),
        "rate": _said(NUMBER, "Samples per second, for a file that does not say"),
    }
    return form


TEXT, NUMBER, WHOLE, FLAG = ({"type": t} for t in ("string", "number", "integer", "boolean"))
TIME = _said(NUMBER, "Unix time")
KIND = _choice(*Kind)

SCHEMAS: dict[str, Json] = {
    "Status": _object(
        version=TEXT,
        home=TEXT,
        homes=_list(TEXT),
        notice=_maybe(TEXT),
        problem=_said(_maybe(TEXT), "Why /readyz would answer 503"),
        parts={"type": "object", "additionalProperties": _maybe(TEXT)},
        to_review=WHOLE,
        upload_mb=NUMBER,
        replays_count=_said(FLAG, "Whether replays move people and trigger events"),
        retention=_object(samples_hours=NUMBER, review_days=NUMBER, history_days=NUMBER),
    ),
    "Enrolment": _object(
        kind=KIND, placement=TEXT, walks=WHOLE, strides=WHOLE, strides_wanted=WHOLE, enough=FLAG
    ),
    "Person": _object(
        id=_said(TEXT, "Random; it survives a rename"),
        home=TEXT,
        name=TEXT,
        enrolments=_list(ref("Enrolment")),
    ),
    "PersonList": _object(people=_list(ref("Person"))),
    "NewName": _object(name=TEXT),
    "PersonNamed": _object(person=_said(TEXT, "An id or a name")),
    "EnrolForm": _form(name=TEXT),
    "Enrolled": _object(
        name=TEXT,
        strides=WHOLE,
        walks=WHOLE,
        enough=FLAG,
        enrolments=_list(ref("Enrolment")),
        gallery_version=WHOLE,
        notes=_list(TEXT),
        verdict=TEXT,
    ),
    "NewEnrolment": _object(name=TEXT, sensor=TEXT),
    "LiveEnrolment": _object(
        id=TEXT,
        name=TEXT,
        sensor=TEXT,
        kind=_said(_maybe(KIND), "Null until the sensor is heard"),
        state=_choice("starting", "listening", "enough", "stopped"),
        strides=WHOLE,
        strides_wanted=WHOLE,
        problem=_maybe(TEXT),
    ),
    "LookalikeList": _object(
        lookalikes=_list(
            _object(
                kind=KIND,
                placement=TEXT,
                person=TEXT,
                taken_for=TEXT,
                share=_said(NUMBER, "Of person's walks, were person not enrolled"),
            )
        )
    ),
    "DecisionList": _object(decisions=_list(ref("RecordedDecision")), next=_maybe(TEXT)),
    "ReplayForm": _form(),
    "Replayed": _object(streams=_list(_object(source=TEXT, sensor=TEXT))),
    "Walk": _object(
        decision=ref("RecordedDecision"),
        evidence=_maybe(
            _object(
                accept=NUMBER,
                reject=NUMBER,
                crowded=FLAG,
                scores=_list(_object(person_id=TEXT, name=TEXT, score=NUMBER)),
                over=_said(_maybe(TEXT), "Whose template the picture holds"),
                picture=_object(type=_choice("curves", "footprints")),
            )
        ),
    ),
    "Review": _object(
        visitors=_list(_object(id=TEXT, walks=_list(ref("RecordedDecision")))),
        uncertain=_list(ref("RecordedDecision")),
        corrected=_list(ref("RecordedDecision")),
        waiting=WHOLE,
        grouped=_said(FLAG, "False while walks remain to be grouped; ask again"),
    ),
    "Presence": _object(
        schema=WHOLE,
        home=TEXT,
        person_id=TEXT,
        person=TEXT,
        state=_choice(HOME, AWAY, UNSEEN),
        room=_maybe(TEXT),
        since=_maybe(TIME),
        last_seen=_maybe(TIME),
        sensor=_said(_maybe(TEXT), "The sensor that placed them"),
    ),
    "PresenceList": _object(presence=_list(ref("Presence"))),
    "Sensor": _object(
        id=TEXT,
        home=TEXT,
        kind=KIND,
        configured=FLAG,
        **dict.fromkeys(("room", "forward_to", "backward_to", "placement"), _maybe(TEXT)),
        status=_choice(*STATUSES),
        last_seen=_maybe(TIME),
        rate_hz=_maybe(NUMBER),
        frames_per_s=_maybe(NUMBER),
        problems=_list(TEXT),
    ),
    "SensorList": _object(sensors=_list(ref("Sensor"))),
    "Signal": {
        "oneOf": [
            _object(type=_choice("none")),
            _object(
                type=_choice("lines"),
                unit=TEXT,
                window_s=NUMBER,
                time_s=_said(_list(NUMBER), "Counted back from the newest sample"),
                lines=_list(_object(name=TEXT, values=_list(_maybe(NUMBER)))),
            ),
            _object(
                type=_choice("floor"),
                grid=_list(WHOLE),
                pitch_m=NUMBER,
                window_s=NUMBER,
                cells=_said(_list(_list(NUMBER)), "x, y, and the seconds since it was pressed"),
            ),
        ]
    },
}
