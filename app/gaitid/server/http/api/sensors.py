"""Adding, changing, checking and removing sensors."""

from __future__ import annotations

import asyncio
import time
from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import msgspec
import segno
from msgspec import UNSET, Struct, UnsetType

from gaitid.config import Config
from gaitid.config.editing import Changes
from gaitid.config.values import check_id
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.labels import sensor_label
from gaitid.devices.sensors import Production, Sensor
from gaitid.doctor import Finding, Mend, Status
from gaitid.doctor.enrolments import check_enrolments
from gaitid.doctor.sensors import check_sensors
from gaitid.server.http.api.bodies import KindName
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.http.api.settings import Lan
from gaitid.server.refusal import Refusal
from gaitid.server.settings import phone_port, sensor_changes
from gaitid.server.settings.findings import running_findings
from gaitid.server.settings.removed import note_removed
from gaitid_models.core.decision import about
from gaitid_models.core.kinds import Kind
from gaitid_producers.devices.driver import Site
from gaitid_producers.devices.registry import drivers

CHECK_S = 3.0

_TEXTS = ("owner", "room", "placement", "forward_to", "backward_to")

Owner = Annotated[str | None, about("A resident's name. They need not be enrolled yet.")]
Destination = Annotated[str | None, about("Where a floor leads that way: a room, or outside.")]
DeviceSettings = Annotated[dict[str, Any], about("The device's own, as /devices describes them.")]

endpoints = Endpoints()


class SensorChange(Struct, kw_only=True, forbid_unknown_fields=True):
    """What is left out stays. Null removes a setting."""

    owner: Owner | UnsetType = UNSET
    room: str | None | UnsetType = UNSET
    placement: str | None | UnsetType = UNSET
    forward_to: Destination | UnsetType = UNSET
    backward_to: Destination | UnsetType = UNSET
    settings: DeviceSettings = {}


class NewSensor(SensorChange, kw_only=True):
    """A sensor to add."""

    id: Annotated[str, about("Up to 64 letters, digits, '_', '.' and '-'.")]
    device: Annotated[str | None, about("The name of one of /devices.")] = None
    kind: Annotated[Kind | None, about("Enough for a sensor whose producer you start.")] = None
    lan: Annotated[bool, about("True opens the phone port to the local network.")] = False


class FindingBody(Struct):
    status: Status
    message: str
    mend: Mend | None


class FindingList(Struct):
    findings: list[FindingBody]


class SensorSetup(Struct, kw_only=True):
    """Only a phone that is new, or has a new token, has the last four properties."""

    id: str
    home: str
    device: str | None
    kind: KindName
    owner: Owner
    room: str | None
    placement: str | None
    forward_to: Destination
    backward_to: Destination
    settings: DeviceSettings
    metrics_label: Annotated[str, about("What stands for it in /metrics.")]
    instructions: Annotated[list[str], about("What to do on the device itself.")]
    findings: list[FindingBody]
    push_url: Annotated[str, about("For Sensor Logger. It is a secret.")] | UnsetType = UNSET
    other_urls: Annotated[list[str], about("At the other addresses.")] | UnsetType = UNSET
    qr: Annotated[str, about("The QR code of push_url, as a data URI.")] | UnsetType = UNSET
    lan: Lan | UnsetType = UNSET


class SensorSetupList(Struct):
    sensors: list[SensorSetup]


class RemovedSensor(Struct):
    removed: str


@endpoints("GET", "/settings/sensors")
async def list_sensor_setups(call: Call) -> SensorSetupList:
    """The configured sensors, each with what `doctor` finds without listening."""
    configured = call.context.config.sensors_in(call.home)
    sensors = [Sensor(name, call.home, settings) for name, settings in configured.items()]
    return SensorSetupList(await _setups(call, sensors))


@endpoints("POST", "/sensors", status=201)
async def add_sensor(call: Call, body: NewSensor) -> SensorSetup:
    """Add a sensor to the config, and answer once its producer has started or failed."""
    name, driver = check_id("sensor id", body.id), drivers().get(body.device or "")
    if driver is None and (body.device or not body.kind):
        raise Refusal(400, f"device cannot be {body.device!r}; choose from {', '.join(drivers())}.")
    token, pushes = "", bool(driver and driver.pushes)

    def changes(config: Config) -> Changes:
        # Ids name the files of tokens and spools, which some disks do not tell apart by case.
        if taken := next((one for one in config.sensors if one.lower() == name.lower()), None):
            raise Refusal(409, f"There is a sensor {taken} already; choose another id.")
        return {
            **(phone_port.port_changes(call.context, config) if pushes else {}),
            **(phone_port.lan_changes(config, True) if pushes and body.lan else {}),
            ("sensors", name, "home"): None if call.home == config.home else call.home,
            **({} if driver else {("sensors", name, "kind"): str(body.kind)}),
            **sensor_changes.text_changes(name, _texts(body)),
            **sensor_changes.device_changes(name, driver, None, body.settings),
        }

    def check(context: Context) -> None:
        nonlocal token
        sensor = Sensor(name, call.home, context.config.sensors[name])
        sensor_changes.require_workable(context, sensor)
        if pushes:
            token = phones.Token(context, sensor).ensure(renew=True)

    await call.core.settings.edit(changes, check)
    return await _setup(call, name, token)


@endpoints("GET", "/sensors/{id}")
async def get_sensor(call: Call) -> SensorSetup:
    """One configured sensor."""
    return await _setup(call, call.id)


@endpoints("PATCH", "/sensors/{id}")
async def change_sensor(call: Call, body: SensorChange) -> SensorSetup:
    """Change a sensor, and answer once that is in effect. One that was only heard is added."""
    heard = _health(call)

    def changes(config: Config) -> Changes:
        now = config.sensors.get(call.id)
        if now and config.home_of(call.id) != call.home:
            raise Refusal(409, f"Another home has a sensor {call.id}; give this one another id.")
        path = ("sensors", call.id)
        home = None if call.home == config.home else call.home
        driver, device = (now.driver, now.device_settings) if now else (None, None)
        return {
            **({} if now else {(*path, "kind"): str(heard["kind"]), (*path, "home"): home}),
            **sensor_changes.text_changes(call.id, _texts(body)),
            **sensor_changes.device_changes(call.id, driver, device, body.settings),
            path: {},
        }

    def check(context: Context) -> None:
        if body.settings:
            sensor = Sensor(call.id, call.home, context.config.sensors[call.id])
            sensor_changes.require_workable(context, sensor)

    await call.core.settings.edit(changes, check)
    return await _setup(call, call.id)


@endpoints("DELETE", "/sensors/{id}")
async def remove_sensor(call: Call) -> RemovedSensor:
    """Remove a sensor, with its token and unsent samples. Its walks and enrolments stay.

    One whose producer was started by hand is listed again if it goes on sending.
    """
    _health(call)
    if sensor := sensor_changes.find_configured(call.context, call.id):
        await call.core.settings.edit(lambda config: {("sensors", call.id): None})
        await asyncio.to_thread(sensor_changes.discard_files, call.context, sensor)
    now = time.time()
    call.core.sensors.dismiss(call.home, call.id, now)
    note_removed(call.context, call.id, now)
    return RemovedSensor(call.id)


@endpoints("POST", "/sensors/{id}/token")
async def renew_token(call: Call) -> SensorSetup:
    """Give a phone a new push URL. The old one stops working."""
    sensor = _configured(call, call.id)
    if not sensor.settings.pushes:
        raise Refusal(409, "Only a phone has a token.")
    token = phones.Token(call.context, sensor)
    return await _setup(call, call.id, await asyncio.to_thread(token.ensure, renew=True))


@endpoints("POST", "/sensors/{id}/check")
async def check_sensor(call: Call) -> FindingList:
    """Have `doctor` listen to a sensor for a few seconds."""
    sensors = [_configured(call, call.id)]
    heard = await check_sensors(call.context, sensors, CHECK_S, discover=False)
    enrolled = await _enrolment_findings(call, sensors)
    return FindingList(_bodies([*heard, *enrolled]))


def _texts(body: SensorChange) -> dict[str, str | None]:
    return {key: text for key in _TEXTS if (text := getattr(body, key)) is not UNSET}


def _health(call: Call) -> dict[str, Any]:
    for sensor in call.core.sensors.describe(call.home):
        if sensor["id"] == call.id:
            return sensor
    raise Refusal(404, "There is no such sensor; /sensors lists them.")


def _configured(call: Call, name: str) -> Sensor:
    if sensor := sensor_changes.find_configured(call.context, name):
        return sensor
    raise Refusal(404, "No such sensor is configured; /settings/sensors lists those that are.")


async def _setup(call: Call, name: str, token: str = "") -> SensorSetup:
    sensor = _configured(call, name)
    (setup,) = await _setups(call, [sensor])
    if not token:
        return setup
    production = await asyncio.to_thread(Production.read, call.context)
    server = phones.served_at(call.context.config.phones, production.running.get(sensor.key))
    url, *others = phones.push_urls(server, token)
    qr = segno.make(url, error="m").svg_data_uri(scale=6, light="white")
    lan = not phones.is_loopback(server.host)
    return msgspec.structs.replace(setup, push_url=url, other_urls=others, qr=qr, lan=lan)


async def _setups(call: Call, sensors: Sequence[Sensor]) -> list[SensorSetup]:
    context, home, health = call.context, call.home, call.core.sensors.describe(call.home)
    findings = await asyncio.to_thread(running_findings, context, sensors, health)
    findings += await _enrolment_findings(call, sensors)
    owners = await call.core.db(
        lambda store: [store.people.owner_name(home, one.settings.owner) for one in sensors]
    )
    setups = []
    for sensor, owner in zip(sensors, owners, strict=True):
        own, driver = sensor.settings, sensor.settings.driver
        site = Site(sensor.id, placement=own.placement)
        steps = driver.instructions(own.device_settings, site) if driver else _by_hand(sensor)
        setup = SensorSetup(
            id=sensor.id,
            home=home,
            device=own.device,
            kind=own.kind,
            owner=owner or own.owner,
            room=own.room,
            placement=own.placement,
            forward_to=own.forward_to,
            backward_to=own.backward_to,
            settings=sensor_changes.shown_settings(own),
            metrics_label=sensor_label(context.data_dir, home, sensor.id),
            instructions=steps,
            findings=_bodies(finding for finding in findings if finding.sensor == sensor.id),
        )
        setups.append(setup)
    return setups


async def _enrolment_findings(call: Call, sensors: Sequence[Sensor]) -> list[Finding]:
    neighbours = call.context.config.sensors_in(call.home).values()
    return await call.core.db(lambda store: check_enrolments(store, call.home, sensors, neighbours))


def _by_hand(sensor: Sensor) -> list[str]:
    """How to connect a sensor that gaitid cannot start by itself."""
    if sensor.settings.kind is not Kind.MARKERS:
        return []
    command = f"your-program | gaitid produce markers --sensor {sensor.id}"
    command += f" --home {sensor.home}" if sensor.settings.home else ""
    return [
        "Place the tracker where it sees people walk past, from hips to feet.",
        "It needs a small program that prints the positions of the joints. "
        "docs/devices/markers.md has one to copy.",
        f"On this computer, run `{command}`.",
    ]


def _bodies(findings: Iterable[Finding]) -> list[FindingBody]:
    return [FindingBody(finding.status, finding.message, finding.mend) for finding in findings]
