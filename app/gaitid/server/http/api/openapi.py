"""The OpenAPI description, made from the endpoints themselves."""

from __future__ import annotations

import inspect
from collections.abc import Sequence
from typing import Any

import msgspec

from gaitid import __version__
from gaitid.server.http.api.bodies import ErrorBody
from gaitid.server.http.api.endpoint import PREFIX, Endpoint
from gaitid.server.views import Json

TEXT = {"type": "string"}


def describe(endpoints: Sequence[Endpoint], cookie: str) -> Json:
    used = (one for e in endpoints for one in (e.returns, e.json, e.form))
    types = [ErrorBody, *(t for t in used if t and not isinstance(t, str))]
    schemas, components = msgspec.json.schema_components(
        types, ref_template="#/components/schemas/{name}"
    )
    described = dict(zip(types, schemas, strict=True))
    paths: dict[str, Json] = {}
    for endpoint in endpoints:
        paths.setdefault(PREFIX + endpoint.path, {})[endpoint.method.lower()] = _operation(
            endpoint, described
        )
    return {
        "openapi": "3.1.0",
        "info": {"title": "gaitid", "version": __version__},
        "paths": paths,
        "security": [{"token": []}, {"session": []}],
        "components": {
            "schemas": components,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "session": {"type": "apiKey", "in": "cookie", "name": cookie},
            },
        },
    }


def _operation(endpoint: Endpoint, described: dict[Any, Json]) -> Json:
    def content(body: Any, media: str = "application/json") -> Json:
        return (
            {media: {"schema": described[body]}} if body in described else {body: {"schema": TEXT}}
        )

    summary, _, more = (inspect.getdoc(endpoint.handler) or "").partition("\n\n")
    parameters: list[Json] = [
        {"name": name, "in": "query", "description": parameter.meaning, "schema": parameter.schema}
        for name, parameter in endpoint.query.items()
    ]
    if "{id}" in endpoint.path:
        parameters.insert(0, {"name": "id", "in": "path", "required": True, "schema": TEXT})
    operation = {
        "operationId": endpoint.handler.__name__,
        "summary": summary,
        "description": more or summary,
        "tags": [endpoint.handler.__module__.rpartition(".")[2]],
        "parameters": parameters,
        "responses": {
            str(endpoint.status): {"description": "Done", "content": content(endpoint.returns)},
            "401": {"description": "No sign-in or token", "content": content(ErrorBody)},
            "default": {"description": "Refused or failed", "content": content(ErrorBody)},
        },
    }
    if body := endpoint.json or endpoint.form:
        media = "application/json" if endpoint.json else "multipart/form-data"
        operation["requestBody"] = {"required": True, "content": content(body, media)}
    return operation
