"""Reads a JSON body into its type, and says in a sentence what is wrong with one."""

from __future__ import annotations

import re
from typing import Any

import msgspec

from gaitid.server.refusal import Refusal

_PLAIN = {
    "str": "a text",
    "int": "a whole number",
    "float": "a number",
    "bool": "true or false",
    "array": "a list",
    "object": "a JSON object",
    "null": "null",
}


def read_body(data: bytes, body_type: Any) -> Any:
    try:
        return msgspec.json.decode(data, type=body_type)
    except msgspec.ValidationError as error:
        raise Refusal(400, _explain(str(error), body_type)) from None
    except (msgspec.DecodeError, UnicodeError, RecursionError):
        raise Refusal(400, "The body must be a JSON object, in UTF-8.") from None


def _explain(error: str, body_type: Any) -> str:
    problem, _, path = error.partition(" - at `$")
    path = path.rstrip("`").lstrip(".")
    subject, described = path or "The body", _described(body_type, path)
    if found := re.fullmatch(r"Object missing required field `(.*)`", problem):
        return f"{subject} needs {found[1]!r}."
    if found := re.fullmatch(r"Object contains unknown field `(.*)`", problem, re.DOTALL):
        return f"{subject} takes no {found[1]!r}{_choose_from(described, 'properties')}."
    if found := re.fullmatch(r"Invalid (?:enum )?value (.*)", problem):
        return f"{subject} cannot be {found[1]}{_choose_from(described, 'enum')}."
    plain = re.sub(r"`([a-z |]+)`", _plain_types, problem).replace(", got ", ", not ")
    if plain.startswith("Expected "):
        return f"{subject} must be {plain.removeprefix('Expected ')}."
    return f"{subject}: {plain.rstrip('.')}."


def _plain_types(found: re.Match[str]) -> str:
    return " or ".join(_PLAIN.get(name, name) for name in found[1].split(" | "))


def _choose_from(schemas: list[dict[str, Any]], key: str) -> str:
    options = dict.fromkeys(str(option) for schema in schemas for option in schema.get(key, ()))
    return f"; choose from {', '.join(options)}" if options else ""


def _described(body_type: Any, path: str) -> list[dict[str, Any]]:
    """The schemas that the value at a path such as `sensors[0].id` may follow."""
    whole = msgspec.json.schema(body_type)

    def alternatives(schema: dict[str, Any]) -> list[dict[str, Any]]:
        if "$ref" in schema:
            return [whole["$defs"][schema["$ref"].rpartition("/")[2]]]
        inner = [one for option in schema.get("anyOf", ()) for one in alternatives(option)]
        return [schema, *inner]

    found = alternatives(whole)
    for name in re.findall(r"\[[^]]*\]|[^.[]+", path):
        children = (s.get("properties", {}).get(name) or s.get("items") for s in found)
        found = [one for child in children if child for one in alternatives(child)]
    return found
