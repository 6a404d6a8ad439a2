"""An endpoint is declared once, and gives both its route and its part of the description."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Awaitable, Callable, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, NamedTuple, TypeVar, get_type_hints

import msgspec
from aiohttp import web

from gaitid.context import Context
from gaitid.server.core import Core
from gaitid.server.http.api.reading import read_body
from gaitid.server.refusal import Refusal
from gaitid.server.views import Json
from gaitid.store import Store
from gaitid.store.people import Person

PREFIX = "/api/v1"


class Parameter(NamedTuple):
    """A query parameter. `read` raises ValueError on a text that is not what `meaning` says."""

    meaning: str
    read: Callable[[str], Any] = str
    schema: Json = {"type": "string"}


HOME = Parameter("the id of a home; by default the server's own")


@dataclass(frozen=True)
class Call:
    """One request, with its home and its query parameters read."""

    core: Core
    request: web.Request
    home: str
    query: Mapping[str, Any]

    @property
    def id(self) -> str:
        return self.request.match_info["id"]

    @property
    def context(self) -> Context:
        return dataclasses.replace(self.core.context, home=self.home)

    def person(self, store: Store, id_or_name: str) -> Person:
        name = store.people.names_in(self.home).get(id_or_name, id_or_name)
        person = store.people.find(self.home, name)
        if person is None:
            raise Refusal(404, "Nobody of that id or name is enrolled; /people lists who is.")
        return person


Handler = Callable[..., Awaitable[Any]]
H = TypeVar("H", bound=Handler)


@dataclass(frozen=True)
class Endpoint:
    """`returns` is a type or a media type. `json` is read for the handler, which reads a `form`."""

    method: str
    path: str
    handler: Handler
    returns: Any
    json: Any
    form: Any
    status: int
    query: Mapping[str, Parameter]

    def route(self, core: Core) -> web.RouteDef:
        async def handle(request: web.Request) -> web.StreamResponse:
            query = {key: self._read(key, text) for key, text in request.query.items() if text}
            home = query.pop("home", core.context.home)
            if home not in core.household.homes and home != core.context.home:
                raise Refusal(404, "There is no such home; /status lists the homes.")
            body = [read_body(await request.read(), self.json)] if self.json else []
            result = await self.handler(Call(core, request, home, query), *body)
            if isinstance(result, web.StreamResponse):
                return result
            return web.Response(
                body=msgspec.json.encode(result),
                status=self.status,
                content_type="application/json",
            )

        # By default aiohttp matches no braces, and a name may hold them.
        path = self.path.replace("{id}", "{id:[^/]+}")
        return web.RouteDef(self.method, PREFIX + path, handle, {})

    def _read(self, key: str, text: str) -> Any:
        if key not in self.query:
            raise Refusal(400, f"{key!r} is not a parameter; choose from {', '.join(self.query)}.")
        try:
            text.encode()
            return self.query[key].read(text)
        except (ValueError, OverflowError, OSError):
            raise Refusal(400, f"{key} must be {self.query[key].meaning}.") from None


@dataclass
class Endpoints:
    """A decorator that collects one module's endpoints.

    The handler's docstring describes it. Its annotations give the types of its answer, unless
    `returns` does, and of its JSON `body`. The decorator's `body` is the type of a multipart form.
    """

    all: list[Endpoint] = field(default_factory=list)

    def __call__(
        self,
        method: str,
        path: str,
        returns: Any = None,
        body: Any = None,
        status: int = 200,
        **query: Parameter,
    ) -> Callable[[H], H]:
        def add(handler: H) -> H:
            hints = get_type_hints(handler, include_extras=True)
            types = returns or hints["return"], hints.get("body"), body, status
            self.all.append(Endpoint(method, path, handler, *types, {**query, "home": HOME}))
            return handler

        return add


def choice(*options: str) -> Parameter:
    return Parameter(
        f"one of {', '.join(options)}",
        lambda text: options[options.index(text)],
        {"type": "string", "enum": list(options)},
    )


def flag(meaning: str) -> Parameter:
    return Parameter(
        f"true or false: {meaning}",
        lambda text: bool(("false", "true", "0", "1").index(text.lower()) % 2),
        {"type": "boolean"},
    )


def integer_parameter(meaning: str, highest: int) -> Parameter:
    return Parameter(
        f"{meaning}, from 1 to {highest}",
        lambda text: 1 + range(1, highest + 1).index(int(text)),
        {"type": "integer", "minimum": 1, "maximum": highest},
    )


def moment(meaning: str) -> Parameter:
    return Parameter(f"{meaning}, as Unix time or ISO 8601", _unix_time)


def _unix_time(text: str) -> float:
    try:
        value = float(text)
    except ValueError:
        return datetime.fromisoformat(text).timestamp()
    if not math.isfinite(value):
        raise ValueError(text)
    return value
