"""Whether a sensor's walks will find anybody to be compared with."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gaitid.devices.sensors import Sensor
from gaitid.doctor import Finding, Mend, Status
from gaitid.store.people import Person
from gaitid_models.registry import DEFAULT_PLACEMENT

_Verdict = tuple[Status, str, Mend]


def check_enrolments(sensors: Sequence[Sensor], people: Sequence[Person]) -> Iterator[Finding]:
    """The sensors and the people are one home's."""
    for sensor in sensors:
        for status, message, mend in _check(sensor, people):
            yield Finding("sensor", status, message, sensor.home, sensor.id, mend)


def _check(sensor: Sensor, people: Sequence[Person]) -> Iterator[_Verdict]:
    kind, named = sensor.settings.kind, sensor.settings.owner
    owner = next((p for p in people if named and p.name.casefold() == named.casefold()), None)
    enrol = f"on the People page, or with `gaitid enroll NAME --sensor {sensor.id}`"
    wanted = sensor.settings.placement or DEFAULT_PLACEMENT

    def placements(group: Sequence[Person]) -> list[str]:
        return sorted({e.placement for p in group for e in p.enrolments if e.kind is kind})

    if not (everybodys := placements(people)):
        message = f"Nobody is enrolled with a sensor of kind {kind}; enrol somebody {enrol}."
        yield "warning", message, Mend("enrol")
        return
    owners = placements([owner]) if owner else []
    if named and not owners:
        message = f"Its owner {named} is not enrolled with such a sensor; correct owner, or enrol"
        yield "warning", f"{message} them {enrol}.", Mend("enrol")
    if wanted not in (found := owners or everybodys):
        who = f"Its owner {named} is not" if owners else "Nobody is"
        fault = f"{who} enrolled for the placement {wanted}, only for {', '.join(found)}"
        yield from _misplaced(sensor, fault, found[0], wanted)


def _misplaced(sensor: Sensor, fault: str, enrolled: str, wanted: str) -> Iterator[_Verdict]:
    back = None if enrolled == DEFAULT_PLACEMENT else enrolled
    change = f"set its placement to {back}" if back else "remove its placement"
    yield (
        "problem",
        f"{fault}, so its walks cannot be named; {change}, or enrol again with this sensor.",
        Mend("set_placement", placement=back),
    )
    yield (
        "warning",
        f"If the enrolments for {enrolled} were made with the sensor carried as it is now, move "
        f"them to {wanted}.",
        Mend("move_enrolments", kind=str(sensor.settings.kind), source=enrolled, to=wanted),
    )
