"""The OpenAPI description, made from the endpoints themselves."""

from __future__ import annotations

import inspect
from collections.abc import Iterable

from gaitid import __version__
from gaitid.server.http.api.endpoint import PREFIX, Endpoint
from gaitid.server.http.api.schemas import SCHEMAS, TEXT, ref
from gaitid.server.views import Json


def describe(endpoints: Iterable[Endpoint], cookie: str) -> Json:
    paths: dict[str, Json] = {}
    for endpoint in endpoints:
        paths.setdefault(PREFIX + endpoint.path, {})[endpoint.method.lower()] = _operation(endpoint)
    return {
        "openapi": "3.1.0",
        "info": {"title": "gaitid", "version": __version__},
        "paths": paths,
        "security": [{"token": []}, {"session": []}],
        "components": {
            "schemas": SCHEMAS,
            "securitySchemes": {
                "token": {"type": "http", "scheme": "bearer"},
                "session": {"type": "apiKey", "in": "cookie", "name": cookie},
            },
        },
    }


def _operation(endpoint: Endpoint) -> Json:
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
            "200": {"description": "Done", "content": _content(endpoint.returns)},
            "401": {"description": "No sign-in or token", "content": _content("Error")},
            "default": {"description": "Refused or failed", "content": _content("Error")},
        },
    }
    if endpoint.body:
        operation["requestBody"] = {"required": True, "content": _content(endpoint.body)}
    return operation


def _content(name: str) -> Json:
    if name not in SCHEMAS:
        return {name: {"schema": TEXT}}
    media = "multipart/form-data" if name.endswith("Form") else "application/json"
    return {media: {"schema": ref(name)}}
