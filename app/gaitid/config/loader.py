"""Strict conversion of TOML tables to dataclasses, with errors that name the key."""

from __future__ import annotations

import dataclasses
import difflib
import enum
import math
import types
import typing
from collections.abc import Iterable, Mapping
from typing import Any, TypeVar

from gaitid_models.errors import GaitidError

T = TypeVar("T")

_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def build(cls: type[T], table: Any, path: str = "") -> T:
    """Make a settings dataclass from a table. Keys may differ in case and use `-` for `_`."""
    if not isinstance(table, Mapping):
        raise GaitidError(f"{path} must be a table, written [{path}].")
    hints = typing.get_type_hints(cls)
    fields = {field.name: field for field in dataclasses.fields(cls) if field.init}  # type: ignore[arg-type]
    values = {}
    for written, value in table.items():
        key = plain_key(written)
        if key not in fields:
            hint = _misplaced(cls, key, path) or _suggest(key, fields)
            raise GaitidError(f"{_join(path, written)} is not a setting; {hint}")
        if key in values:
            raise GaitidError(f"{_join(path, key)} is set twice; remove one.")
        values[key] = _convert(hints[key], value, _join(path, key))
    for name, field in fields.items():
        if name not in values and field.default is field.default_factory is dataclasses.MISSING:
            raise GaitidError(f"{_join(path, name)} is missing; add it.")
    try:
        return cls(**values)
    except GaitidError as error:
        raise GaitidError(f"[{path}] {error}" if path else str(error)) from None


def _convert(hint: Any, value: Any, path: str) -> Any:
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin in (typing.Union, types.UnionType):
        *others, last = (argument for argument in arguments if argument is not type(None))
        for option in others:
            try:
                return _convert(option, value, path)
            except GaitidError:
                continue
        return _convert(last, value, path)
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        return build(hint, value, path)
    if origin in (dict, Mapping):
        if not isinstance(value, Mapping):
            raise GaitidError(f"{path} must be a table, written [{path}].")
        return {key: _convert(arguments[1], item, _join(path, key)) for key, item in value.items()}
    if origin is tuple:
        return _convert_list(arguments, value, path)
    if origin is typing.Literal:
        return _choose({str(option): option for option in arguments}, value, path)
    if isinstance(hint, type) and issubclass(hint, enum.Enum):
        return _choose({str(option.value): option for option in hint}, value, path)
    if hint is float and type(value) is int:
        return float(value)
    if hint is not Any and (type(value) is not hint or hint is float and not math.isfinite(value)):
        # The value is not shown: it could be a secret.
        raise GaitidError(f"{path} must be {_WANTED.get(hint, hint)}.")
    return value


def _convert_list(arguments: tuple[Any, ...], value: Any, path: str) -> tuple[Any, ...]:
    if not isinstance(value, list):
        raise GaitidError(f"{path} must be a list in square brackets.")
    hints = arguments[:1] * len(value) if arguments[-1] is Ellipsis else arguments
    if len(hints) != len(value):
        raise GaitidError(f"{path} must list {len(hints)} values, not {len(value)}.")
    return tuple(_convert(hints[i], item, f"{path}[{i}]") for i, item in enumerate(value))


def _choose(options: Mapping[str, Any], value: Any, path: str) -> Any:
    for name, option in options.items():
        if name.lower() == str(value).lower():
            return option
    raise GaitidError(f"{path} cannot be {value!r}; {_suggest(str(value), options)}")


def _suggest(word: str, known: Iterable[str]) -> str:
    names = list(known)
    close = difflib.get_close_matches(word.lower(), names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}."


def _misplaced(cls: type, key: str, path: str) -> str | None:
    """Where a key belongs, if it is a setting of a table below this one."""
    for name, hint in typing.get_type_hints(cls).items():
        for inner in (hint, *typing.get_args(hint)):
            if dataclasses.is_dataclass(inner) and key in inner.__dataclass_fields__:
                suffix = ".ID" if typing.get_origin(hint) in (dict, Mapping) else ""
                return f"did you mean to put it under [{_join(path, name)}{suffix}]?"
    return None


def _join(path: str, key: str) -> str:
    return f"{path}.{key}" if path else key


def plain_key(written: str) -> str:
    return written.lower().replace("-", "_")
