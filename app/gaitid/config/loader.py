"""TOML tables to settings. msgspec checks each value against its annotation.

This module adds what somebody who edits a file needs: keys and choices in any case, and errors
that name the key and the remedy but never the value, which could be a secret.
"""

from __future__ import annotations

import dataclasses
import difflib
import functools
import math
import typing
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, TypeVar

import msgspec
from msgspec import inspect

from gaitid_models.core.errors import GaitidError

T = TypeVar("T")

_WANTED: dict[type, str] = {
    inspect.BoolType: "true or false",
    inspect.IntType: "a whole number",
    inspect.FloatType: "a number",
    inspect.StrType: "text in quotes",
    inspect.DictType: "a table",
}


def build(cls: type[T], table: Any, path: str = "") -> T:
    """Make a settings dataclass from a table."""
    keys = keys_of(cls)
    values = {}
    for written, value in _table(table, path).items():
        key = plain_key(written)
        if key not in keys:
            hint = _misplaced(cls, key, path) or _suggest(key, keys)
            raise GaitidError(f"{_join(path, written)} is not a setting; {hint}")
        if key in values:
            raise GaitidError(f"{_join(path, key)} is set twice; remove one.")
        values[key] = _convert(keys[key], value, _join(path, key))
    fields = _fields(typing.cast(type, cls))
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise GaitidError(f"{_join(path, name)} is missing; add it.")
    further = {key: values.pop(key) for key in list(values) if key not in fields}
    try:
        return cls(**values, **(cls.fields_from(further) if further else {}))  # type: ignore[attr-defined]
    except GaitidError as error:
        raise GaitidError(f"[{path}] {error}" if path else str(error)) from None


def keys_of(cls: type) -> dict[str, Any]:
    """The annotation of each key of a table: its fields, and its `further_keys` if it has any."""
    return _hints(cls) | getattr(cls, "further_keys", dict)()


def all_keys(cls: type, path: str = "") -> Iterator[tuple[str, Any]]:
    """Each key in and below a table that is no table of settings itself, with its annotation."""
    for key, hint in keys_of(cls).items():
        if inner := _inner_table(hint, _join(path, key)):
            yield from all_keys(*inner)
        else:
            yield _join(path, key), hint


def plain_key(written: str) -> str:
    return written.lower().replace("-", "_")


def choices(hint: Any) -> list[str]:
    """The only values that a setting may have, if it has such a list."""
    for option in _options(_info(hint)):
        if isinstance(option, inspect.LiteralType):
            return [str(value) for value in option.values]
        if isinstance(option, inspect.EnumType):
            return [member.value for member in option.cls]
    return []


def description(hint: Any) -> str | None:
    return (getattr(_info(hint), "extra_json_schema", None) or {}).get("description")


def _convert(hint: Any, value: Any, path: str) -> Any:
    if inner := _inner_table(hint, path):
        cls, where = inner
        if where == path:
            return build(cls, value, path)
        return {key: build(cls, one, _join(path, key)) for key, one in _table(value, path).items()}
    if known := choices(hint):
        chosen = [name for name in known if name.lower() == str(value).lower()]
        if not chosen:
            raise GaitidError(f"{path} cannot be {value!r}; {_suggest(str(value), known)}")
        value = chosen[0]
    try:
        if not isinstance(value, float) or math.isfinite(value):
            return msgspec.convert(value, hint)
    except msgspec.ValidationError:
        pass
    raise GaitidError(f"{path} must be {_wanted(_info(hint), value)}.")


def _wanted(info: inspect.Type, value: Any = None) -> str:
    first, *others = _options(info)
    if isinstance(first, inspect.TupleType):
        return f"a list of {len(first.item_types)} in brackets, each {_wanted(first.item_types[0])}"
    if isinstance(first, inspect.VarTupleType):
        return f"a list in square brackets, each {_wanted(first.item_type)}"
    if isinstance(first, inspect.DictType) and not isinstance(first.value_type, inspect.AnyType):
        return f"a table whose values are {_wanted(first.value_type)}"
    fraction = type(value) is float and math.isfinite(value)
    if isinstance(first, inspect.FloatType) and fraction:
        return _limits(first, value)
    if isinstance(first, inspect.IntType | inspect.FloatType) and type(value) is int:
        return _limits(first, value)
    return " or ".join(_WANTED.get(type(option), "a value") for option in (first, *others))


def _limits(number: inspect.IntType | inspect.FloatType, value: float) -> str:
    if number.gt is not None:
        return f"above {number.gt}, not {value}"
    if number.le is not None:
        return f"from {number.ge:,} to {number.le:,}, not {value}"
    return "smaller" if number.ge is None else f"at least {number.ge}, not {value}"


def _options(info: inspect.Type) -> list[inspect.Type]:
    """The types that a value may have, other than None."""
    if isinstance(info, inspect.Metadata):
        return _options(info.type)
    if isinstance(info, inspect.UnionType):
        return [option for member in info.types for option in _options(member)]
    return [] if isinstance(info, inspect.NoneType) else [info]


def _inner_table(hint: Any, path: str) -> tuple[type, str] | None:
    """The settings class behind a key, and how its table is written."""
    if dataclasses.is_dataclass(hint):
        return typing.cast(type, hint), path
    if typing.get_origin(hint) is dict and dataclasses.is_dataclass(typing.get_args(hint)[1]):
        return typing.get_args(hint)[1], f"{path}.ID"
    return None


@functools.cache
def _info(hint: Any) -> inspect.Type:
    return inspect.type_info(hint)


@functools.cache
def _fields(cls: type) -> dict[str, dataclasses.Field[Any]]:
    return {one.name: one for one in dataclasses.fields(cls) if one.metadata.get("key", True)}


@functools.cache
def _hints(cls: type) -> dict[str, Any]:
    hints = typing.get_type_hints(cls, include_extras=True)
    return {name: hints[name] for name in _fields(cls)}


def _table(value: Any, path: str) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise GaitidError(f"{path} must be a table, written [{path}].")
    return value


def _suggest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}."


def _misplaced(cls: type, key: str, path: str) -> str | None:
    """Where a key belongs, if it is a setting of a table below this one."""
    for name, hint in keys_of(cls).items():
        if (inner := _inner_table(hint, _join(path, name))) and key in keys_of(inner[0]):
            return f"did you mean to put it under [{inner[1]}]?"
    return None


def _join(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key
