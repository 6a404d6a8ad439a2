"""Changes to the text of a TOML file that leave every other line as it is.

It works statement by statement, with tomlkit inside one. On a whole document tomlkit takes the
comments above a table for the end of the one before, and deletes them with it.
"""

from __future__ import annotations

import contextlib
import tomllib
from collections.abc import Iterator
from typing import Any, NamedTuple

import tomlkit

KeyPath = tuple[str, ...]


class _Statement(NamedTuple):
    """`path` is a header's, or a key's from the top. It is empty for a comment or a blank line."""

    text: str
    table: KeyPath
    path: KeyPath = ()

    @property
    def is_header(self) -> bool:
        return bool(self.path) and self.path == self.table


def with_value(text: str, path: KeyPath, value: Any) -> str:
    """Set a key. None removes a key or a table, and `{}` makes sure that a table exists.

    A nested table, such as a sensor or its device, means something even when it is empty. So it
    stays when its last key goes, also where only that key's dots had brought it into being.
    """
    changed, parent = _with_value(text, path, value), path[:-1]
    if value is None and len(parent) > 1 and _holds(text, parent) and not _holds(changed, parent):
        return _with_value(changed, parent, {})
    return changed


def _holds(text: str, path: KeyPath) -> bool:
    found: Any = tomllib.loads(text)
    for key in path:
        found = found.get(key) if isinstance(found, dict) else None
    return found is not None


def _with_value(text: str, path: KeyPath, value: Any) -> str:
    statements = list(_split(text))
    texts = [statement.text for statement in statements]
    for index, statement in enumerate(statements):
        if statement.path and not statement.is_header and _within(path, statement.path):
            within = path[len(statement.table) :]
            texts[index] = _changed(statement, within, value)
            return "".join(texts)
    inside = [index for index, statement in enumerate(statements) if _within(statement.path, path)]
    if value is None:
        for index in inside:
            texts[index] = ""
            if statements[index].is_header and index and texts[index - 1].isspace():
                texts[index - 1] = ""
    elif value == {}:
        texts += [] if inside else [_header(text, path)]
    else:
        _insert(statements, texts, path, value)
    return "".join(texts)


def _insert(statements: list[_Statement], texts: list[str], path: KeyPath, value: Any) -> None:
    parent = path[:-1]
    siblings = [
        index
        for index, statement in enumerate(statements)
        if statement.path and _within(statement.path, parent) and _within(parent, statement.table)
    ]
    if siblings:
        at, key = siblings[-1] + 1, path[len(statements[siblings[-1]].table) :]
    elif parent:
        texts.append(_header("".join(texts), parent))
        at, key = len(texts), path[-1:]
    else:
        # Comments that touch the first header are about it.
        top = [statement.text for statement in statements if not statement.table]
        blanks = [index + 1 for index, line in enumerate(top) if line.isspace()]
        at, key = len(top) if len(top) == len(texts) else max(blanks, default=0), path
        texts.insert(at, "\n" if at < len(texts) else "")
    texts.insert(at, f"{_dotted(key)} = {tomlkit.item(value).as_string()}\n")


def _changed(statement: _Statement, key: KeyPath, value: Any) -> str:
    if value is None and statement.table + key == statement.path:
        return ""
    document = tomlkit.parse(statement.text)
    table: Any = document
    for name in key[:-1]:
        if name not in table:
            if value is None:
                return statement.text
            table[name] = tomlkit.inline_table()
        table = table[name]
    if value is None:
        table.pop(key[-1], None)
    elif value != {}:
        table[key[-1]] = value
    elif key[-1] not in table:
        table[key[-1]] = tomlkit.inline_table()
    return tomlkit.dumps(document)


def _split(text: str) -> Iterator[_Statement]:
    table: KeyPath = ()
    held = ""
    for line in text.removesuffix("\n").split("\n") if text else ():
        held += f"{line}\n"
        try:
            parsed = tomllib.loads(held)
        except tomllib.TOMLDecodeError:
            continue  # The value goes on in the next line.
        if not parsed:
            yield _Statement(held, table)
        elif held.lstrip().startswith("["):
            table = _only_path(parsed)
            yield _Statement(held, table, table)
        else:
            yield _Statement(held, table, table + _key_of(held))
        held = ""


def _key_of(text: str) -> KeyPath:
    """A quoted key may itself hold `=`."""
    for index in (index for index, character in enumerate(text) if character == "="):
        with contextlib.suppress(tomllib.TOMLDecodeError):
            return _only_path(tomllib.loads(f"{text[:index]} = 0"))
    raise ValueError("the statement has no key")


def _only_path(nested: Any) -> KeyPath:
    path: KeyPath = ()
    while isinstance(nested, dict) and nested:
        ((key, nested),) = nested.items()
        path += (key,)
    return path


def _header(text_before: str, path: KeyPath) -> str:
    gap = "\n" if text_before.strip() and not text_before.endswith("\n\n") else ""
    return f"{gap}[{_dotted(path)}]\n"


def _dotted(path: KeyPath) -> str:
    return ".".join(tomlkit.key(name).as_string() for name in path)


def _within(path: KeyPath, table: KeyPath) -> bool:
    return path[: len(table)] == table
