"""The settings of the whole installation."""

from __future__ import annotations

import asyncio
from typing import Annotated, Any

import msgspec
from msgspec import UNSET, Struct, UnsetType

from gaitid.config import Config
from gaitid.config.editing import Changes, why_locked
from gaitid.devices import phones
from gaitid.devices.sensors import Production
from gaitid.server.http.api.endpoint import Call, Endpoints
from gaitid.server.settings import broker, phone_port
from gaitid.server.settings.strictness import StrictnessPreview, preview_strictness
from gaitid_models.core.decision import about
from gaitid_producers.transport.broker import broker_problem

_KEYS = {
    "strictness": ("strictness",),
    "learning": ("learning", "enabled"),
    "embed_origin": ("server", "embed_origin"),
    "away_after_hours": ("presence", "away_after_hours"),
}

Lan = Annotated[bool, about("Whether phones on the local network can reach the phone port.")]

endpoints = Endpoints()


class PhonePortBody(Struct):
    lan: Lan
    port: int


class BrokerBody(Struct):
    host: str | None
    port: int | None
    username: str | None
    tls: bool
    home_assistant: Annotated[bool, about("Whether presence is published to it.")]
    has_password: bool
    problem: Annotated[str | None, about("Why presence is not being published.")]


class SettingsBody(Struct):
    path: Annotated[str, about("The config file.")]
    locked: Annotated[str | None, about("Why the file cannot be written.")]
    problem: Annotated[str | None, about("Why the file, as it stands, is not in force.")]
    supervised: Annotated[bool, about("Whether `gaitid up` starts the sensors' producers.")]
    restart_needed: Annotated[list[str], about("Keys whose change waits for a restart.")]
    strictness: float
    learning: bool
    embed_origin: str | None
    away_after_hours: float | None
    phones: PhonePortBody
    mqtt: BrokerBody


class PhonePortChange(Struct, forbid_unknown_fields=True):
    lan: Lan | None | UnsetType = UNSET
    port: int | None | UnsetType = UNSET


class BrokerChange(Struct, forbid_unknown_fields=True):
    host: Annotated[str | None, about("Null turns MQTT off.")] | UnsetType = UNSET
    port: int | None | UnsetType = UNSET
    username: str | None | UnsetType = UNSET
    password: Annotated[str | None, about("Needed again with a new host.")] | UnsetType = UNSET
    tls: bool | None | UnsetType = UNSET
    home_assistant: bool | None | UnsetType = UNSET


class SettingsChange(Struct, forbid_unknown_fields=True):
    """What is left out stays. Null brings the default back."""

    strictness: float | None | UnsetType = UNSET
    learning: bool | None | UnsetType = UNSET
    embed_origin: str | None | UnsetType = UNSET
    away_after_hours: float | None | UnsetType = UNSET
    phones: PhonePortChange | UnsetType = UNSET
    mqtt: BrokerChange | UnsetType = UNSET


class BrokerTest(Struct):
    ok: bool
    message: str


@endpoints("GET", "/settings")
async def get_settings(call: Call) -> SettingsBody:
    """The settings in force. They hold no secret."""
    core = call.core
    await core.settings.reload()
    production = await asyncio.to_thread(Production.read, core.context)
    config, path = core.context.config, core.context.config_file
    mqtt = config.mqtt
    return SettingsBody(
        path=str(path),
        locked=why_locked(path),
        problem=core.settings.problem,
        supervised=production.supervised,
        restart_needed=core.settings.restart_needed,
        strictness=config.strictness,
        learning=config.learning.enabled,
        embed_origin=config.server.embed_origin,
        away_after_hours=config.presence.away_after_hours,
        phones=PhonePortBody(not phones.is_loopback(config.phones.host), config.phones.port),
        mqtt=BrokerBody(
            host=mqtt.host,
            port=mqtt.port,
            username=mqtt.username,
            tls=mqtt.tls,
            home_assistant=mqtt.home_assistant,
            has_password=broker.has_password(mqtt),
            problem=core.mqtt.problem if core.mqtt.enabled else None,
        ),
    )


@endpoints("PATCH", "/settings")
async def change_settings(call: Call, body: SettingsChange) -> SettingsBody:
    """Change settings in the config file, and answer once they are in effect."""
    given: dict[str, Any] = msgspec.to_builtins(body)
    port = given.get("phones", {})
    with broker.broker_changes(call.context, given.get("mqtt", {})) as mqtt:

        def changes(config: Config) -> Changes:
            return {
                **{
                    keys: None if given[name] == "" else given[name]
                    for name, keys in _KEYS.items()
                    if name in given
                },
                **{("mqtt", key): value for key, value in mqtt.items()},
                **(phone_port.lan_changes(config, bool(port["lan"])) if "lan" in port else {}),
                **({("phones", "port"): port["port"]} if "port" in port else {}),
            }

        moves = port.get("port") not in (None, call.context.config.phones.port)
        await call.core.settings.edit(changes, phone_port.require_usable if moves else None)
    return await get_settings(call)


@endpoints("POST", "/settings/mqtt/test")
async def try_broker(call: Call, body: BrokerChange) -> BrokerTest:
    """Log in to an MQTT broker. What is left out is as saved, and nothing is saved."""
    address = broker.broker_to_try(call.context.config.mqtt, msgspec.to_builtins(body))
    problem = await asyncio.to_thread(broker_problem, address)
    return BrokerTest(not problem, problem or f"The MQTT broker at {address} takes the login.")


@endpoints("GET", "/settings/strictness")
async def get_strictness_preview(call: Call) -> StrictnessPreview:
    """What each strictness would have made of the latest walks.

    Each sensor's walks are decided again in order, by today's galleries less what was learned
    from these walks. What other sensors and a put-down said at the time is not repeated.
    """
    config = call.context.config
    return await call.core.slow(lambda store: preview_strictness(store, config, call.home))
