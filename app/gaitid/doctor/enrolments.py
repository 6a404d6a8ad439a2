"""Whether a sensor's walks will find anybody to be compared with."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

from gaitid.config.sensors import SensorSettings
from gaitid.devices.sensors import Sensor
from gaitid.doctor import Finding, Mend, Status
from gaitid.store import Store
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT

_Verdict = tuple[Status, str, Mend]
_Known = dict[str, set[tuple[Kind, str]]]
"""The kinds and placements by which each name is known."""


def check_enrolments(
    store: Store, home: str, sensors: Sequence[Sensor], neighbours: Iterable[SensorSettings] = ()
) -> list[Finding]:
    """`neighbours` are the home's other sensors. Enrolments that one uses are not to be moved."""
    everyone = (*neighbours, *(sensor.settings for sensor in sensors))
    in_use = {(one.kind, one.placement or DEFAULT_PLACEMENT) for one in everyone}
    learned = store.learned.amounts(home)
    known = {
        person.name: {
            (one.kind, one.placement)
            for group in (person.enrolments, [a for a in learned.get(person.id, ()) if a.in_use])
            for one in group
        }
        for person in store.people.all(home)
    }
    return [
        Finding("sensor", status, message, home, sensor.id, mend)
        for sensor in sensors
        for status, message, mend in _check(
            sensor, store.people.owner_name(home, sensor.settings.owner), known, in_use
        )
    ]


def _check(
    sensor: Sensor, owner: str | None, known: _Known, in_use: set[tuple[Kind, str]]
) -> Iterator[_Verdict]:
    kind, named = sensor.settings.kind, owner or sensor.settings.owner
    enrol = f"on the People page, or with `gaitid enroll NAME --sensor {sensor.id}`"
    wanted = sensor.settings.placement or DEFAULT_PLACEMENT
    placements = {
        name: sorted(placement for its_kind, placement in pairs if its_kind is kind)
        for name, pairs in known.items()
    }
    if not (everybodys := sorted({one for own in placements.values() for one in own})):
        message = f"Nobody is enrolled with such a sensor yet; enrol somebody {enrol}."
        yield "warning", message, Mend("enrol")
        return
    owners = placements.get(owner or "")
    if named and not owners:
        message = (
            f"Its owner {named} is not enrolled with such a sensor; correct the name, or enrol"
        )
        yield "warning", f"{message} them {enrol}.", Mend("enrol")
    if wanted not in (found := owners or everybodys):
        who = f"Its owner {named} has" if owners else "People have"
        others = " or ".join(map(_worn, found))
        fault = f"It is set as {_worn(wanted)}. {who} only enrolled with a sensor {others}"
        yield _misplaced(fault, found[0])
        if (kind, found[0]) not in in_use:
            yield _movable(kind, found[0], wanted)


def _worn(placement: str) -> str:
    return "worn at no stated place" if placement == DEFAULT_PLACEMENT else f"worn at “{placement}”"


def _misplaced(fault: str, enrolled: str) -> _Verdict:
    back = None if enrolled == DEFAULT_PLACEMENT else enrolled
    change = f"set its placement to {back}" if back else "remove its placement"
    return (
        "problem",
        f"{fault}, so its walks cannot be named; {change}, or enrol again with this sensor.",
        Mend("set_placement", placement=back),
    )


def _movable(kind: Kind, enrolled: str, wanted: str) -> _Verdict:
    return (
        "warning",
        "If it is worn just as it was when people enrolled, their enrolments can count for "
        f"“{wanted}”: run `gaitid people move-placement {kind} {enrolled} {wanted}`.",
        Mend("move_enrolments", kind=str(kind), source=enrolled, to=wanted),
    )
