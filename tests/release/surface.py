"""What users can depend on, as lists of one-line facts. A later version may only add to them."""

import argparse
import asyncio
import contextlib
import dataclasses
import enum
import inspect
import json
import queue
import threading
import typing
from unittest import mock

from aiohttp import ClientSession
from aiohttp.test_utils import TestClient, TestServer
from prometheus_client import REGISTRY
from prometheus_client.parser import text_string_to_metric_families

import gaitid
from gaitid.cli.main import COMMANDS, main
from gaitid.config import Config
from gaitid.config.loader import keys_of
from gaitid.context import Context
from gaitid.runtime.secret import load_token
from gaitid.server.core import Core
from gaitid.server.http.web import make_app
from gaitid.server.views import presence_json
from gaitid_models.core.state import unpack
from gaitid_producers.devices.phone.device import Phone
from gaitid_producers.devices.phone.server import PhoneServer, PushEndpoint
from gaitid_producers.devices.phone.settings import PhoneSettings
from gaitid_streams.monitoring import serve_metrics
from gaitid_streams.topics import (
    CHECKPOINTS,
    DECISIONS,
    HOME_CHECKPOINTS,
    HOMES,
    PRESENCE,
    REJECTED,
    SAMPLES,
    SIGHTINGS,
    WALKS,
)
from tests.release import stored


def describe(folder):
    """Every section's facts. `folder` is an empty directory to work in."""
    context = Context.load(stored.data_dir(folder))
    routes, openapi, page = asyncio.run(_ask_server(context))
    with context.open_store() as store:
        sections = {
            "commands": _commands(),
            "routes": [*routes, *asyncio.run(_other_routes())],
            "api": _api(openapi),
            "events": _events(store),
            "topics": [
                *(DECISIONS, PRESENCE, REJECTED, WALKS, HOMES, SIGHTINGS, HOME_CHECKPOINTS),
                *(*SAMPLES.values(), *CHECKPOINTS.values()),
            ],
            "config": _config(Config),
            "metrics": _metrics(page),
            "python": _python(context),
        }
        return {name: sorted(set(facts)) for name, facts in sections.items()}


class _Parsing(Exception):
    """Carries a finished parser out of `main`."""


def _parser(prog, argv):
    def stop_at(name):
        original = getattr(argparse.ArgumentParser, name)

        def parse(parser, *args, **keywords):
            if parser.prog == prog:
                raise _Parsing(parser)
            return original(parser, *args, **keywords)

        return mock.patch.object(argparse.ArgumentParser, name, parse)

    try:
        with stop_at("parse_args"), stop_at("parse_intermixed_args"):
            main(argv)
    except _Parsing as parsing:
        return parsing.args[0]
    raise AssertionError(f"{prog} made no parser")


def _commands():
    top = _parser("gaitid", [])
    yield from (f"gaitid {flag}" for action in top._actions for flag in action.option_strings)
    for command in COMMANDS:
        yield from _arguments(f"gaitid {command}", _parser(f"gaitid {command}", [command]))


def _arguments(command, parser):
    yield command
    positional = [action for action in parser._actions if not action.option_strings]
    for action in parser._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                yield from _arguments(f"{command} {name}", inner)
            continue
        for name in action.option_strings or [f"argument {positional.index(action) + 1}"]:
            yield f"{command} {name}"
            yield from (f"{command} {name} = {choice}" for choice in action.choices or ())


@contextlib.asynccontextmanager
async def client_of(context):
    """A signed-in client of a server that has its store, and neither Kafka nor Redis."""
    core = Core(context)
    core.problem, core.problems = mock.AsyncMock(return_value=None), {"kafka": None}
    core.apply = core.filler.settled = mock.AsyncMock()
    headers = {"Authorization": f"Bearer {load_token(context)}"}
    try:
        await core.prepare()
        server = TestServer(make_app(core))
        async with TestClient(server, headers=headers, raise_for_status=True) as client:
            yield client
    finally:
        core.close()


async def _ask_server(context):
    async with client_of(context) as client:
        routes = [f"server {r.method} {r.resource.canonical}" for r in client.app.router.routes()]
        openapi = await (await client.get("/api/v1/openapi.json")).json()
        return routes, openapi, await (await client.get("/metrics")).text()


async def _other_routes():
    """These servers have no table of routes, so each route is tried."""
    token, stop, ports = "a-token-for-this-test", threading.Event(), queue.SimpleQueue()
    endpoint = PushEndpoint(lambda: token, Phone("pocket", PhoneSettings()), lambda reading: None)
    serving = asyncio.create_task(PhoneServer([endpoint]).serve("127.0.0.1", 0, stop, ports.put))
    sample = {"name": "totalacceleration", "time": 18 * 10**17, "values": dict.fromkeys("xyz", 5)}
    push = {"messageId": 0, "sessionId": "a", "deviceId": "one", "payload": [sample]}
    found = []
    try:
        phones = f"http://127.0.0.1:{await asyncio.to_thread(ports.get, timeout=10)}"
        process = serve_metrics("127.0.0.1", 0).removesuffix("/metrics")
        async with ClientSession() as http:
            for method, body in (("GET", None), ("HEAD", None), ("POST", push)):
                for path, headers in (
                    ("/push/{token}", {}),
                    ("/push", {"Authorization": f"Bearer {token}"}),
                ):
                    url = phones + path.format(token=token)
                    async with http.request(method, url, json=body, headers=headers) as response:
                        found += [f"phones {method} {path}"] * (response.status == 200)
            for path in ("/metrics", "/healthz", "/readyz"):
                async with http.get(process + path) as response:
                    found += [f"process GET {path}"] * (response.status == 200)
    finally:
        stop.set()
        await serving
    return found


def _api(document):
    for path, operations in document["paths"].items():
        for method, operation in operations.items():
            where = f"{method.upper()} {path}"
            for parameter in operation.get("parameters", ()):
                name = f"{where} {parameter['in']} .{parameter['name']}"
                yield from _fields(name, parameter["schema"], document)
            parts = {"body": operation.get("requestBody", {}), **operation["responses"]}
            for part, described in parts.items():
                for media, content in described.get("content", {}).items():
                    form = "" if media == "application/json" else f"{media} "
                    yield from _fields(f"{where} {part} {form}$", content["schema"], document)


def _fields(where, schema, document):
    """References are followed, since the names of schemas are not on the wire."""
    if "$ref" in schema:
        schema = document["components"]["schemas"][schema["$ref"].rpartition("/")[2]]
    yield where
    values = [schema["const"]] if "const" in schema else schema.get("enum", ())
    yield from (f"{where} = {value}" for value in values if value is not None)
    for name, inner in schema.get("properties", {}).items():
        yield from _fields(f"{where}.{name}", inner, document)
    if isinstance(schema.get("items"), dict):
        yield from _fields(f"{where}[]", schema["items"], document)
    for key in ("anyOf", "oneOf", "allOf"):
        for inner in schema.get(key, ()):
            yield from _fields(where, inner, document)


def _events(store):
    """The fields of the records that are written now."""
    worker = stored.Worker("acceleration")
    worker.feed([b"junk", *stored.recorded_frames("acceleration")])
    events = {
        "decision": json.loads(worker.values(DECISIONS)[-1]),
        "walk": unpack(worker.values(WALKS)[-1]),
        "rejected": json.loads(worker.values(REJECTED)[0]),
        "presence": presence_json(store.presence.everybody()[0]),
    }
    yield from (f"{name}.{field}" for name, event in events.items() for field in event)
    for name in ("decision", "sighting"):
        schema = json.loads((stored.HERE.parents[1] / "docs" / f"{name}.schema.json").read_text())
        definitions = {"components": {"schemas": schema.get("$defs", {})}}
        yield from _fields(f"{name} schema $", schema, definitions)
    yield from (f"decision.kind = {kind}" for kind in gaitid.Kind)


def _config(hint, path=""):
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is typing.Literal:
        yield from (f"{path} = {option}" for option in arguments)
    elif origin is typing.Annotated:
        yield from _config(arguments[0], path)
    elif origin is not None:
        table = isinstance(origin, type) and issubclass(origin, typing.Mapping)
        for argument in arguments:
            yield from _config(argument, f"{path}.*" if table else path)
    elif isinstance(hint, enum.EnumType):
        yield from (f"{path} = {option.value}" for option in hint)
    elif isinstance(hint, type):
        for name, inner in (keys_of(hint) if dataclasses.is_dataclass(hint) else {}).items():
            yield (key := f"{path}.{name}".lstrip("."))
            yield from _config(inner, key)


def _metrics(page):
    families = list(text_string_to_metric_families(page))
    for family in (family for family in families if family.name.startswith("gaitid_")):
        yield f"{family.name} {family.type}"
        labels = {label for sample in family.samples for label in sample.labels}
        # A family has no samples until its labels are first used.
        labels.update(getattr(REGISTRY._names_to_collectors.get(family.name), "_labelnames", ()))
        yield from (f"{family.name} label {label}" for label in labels)


def _python(context):
    home = gaitid.Home(context.data_dir)
    public = {name: getattr(gaitid, name) for name in gaitid.__all__}
    public["Person.enrolments[]"] = type(home.people()[0].enrolments[0])
    public["EnrolResult.added[]"] = typing.get_args(
        typing.get_type_hints(gaitid.EnrolResult)["added"]
    )[0]
    yield from (name for name in ("__version__",) if hasattr(gaitid, name))
    for name, thing in public.items():
        yield name
        # The others are only ever handed out.
        if name in ("Home", "Layout", "Decision", "Person", "EnrolResult"):
            yield from _parameters(name, thing)
        inherited = {*dir(str), *dir(Exception)} if name in ("Kind", "GaitidError") else set()
        for member in {*dir(thing), *getattr(thing, "__annotations__", ())} - inherited:
            if not member.startswith("_"):
                yield f"{name}.{member}"
                if inspect.isroutine(method := getattr(thing, member, None)):
                    yield from _parameters(f"{name}.{member}", method)


def _parameters(name, function):
    with contextlib.suppress(ValueError):
        parameters = inspect.signature(function).parameters.values()
        for place, parameter in enumerate(p for p in parameters if p.name != "self"):
            # What `**reading` takes is tried in test_surface.py.
            if parameter.kind is not parameter.VAR_KEYWORD:
                yield (fact := f"{name}({parameter.name})")
                if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
                    yield f"{fact} is argument {place + 1}"
                if parameter.default is not parameter.empty:
                    yield f"{fact} is optional"
