"""Checks and look-ups that several tables of the config share."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

from msgspec import Meta

from gaitid_models.core.errors import GaitidError
from gaitid_streams.topics import NAME

PASSWORDS_FOLDER = "passwords"
"""In the data directory, for those that are typed into the settings page."""

Positive = Annotated[float, Meta(gt=0)]
AnyPort = Annotated[int, Meta(ge=0, le=65535)]
"""0 takes a free one."""


def check_id(what: str, value: str) -> str:
    """Return the id of a home, sensor or placement, if it has the form that frames need."""
    if not NAME.fullmatch(value):
        raise GaitidError(
            f"{value!r} cannot be a {what}; use up to 64 letters, digits, '_', '.' and '-', "
            "starting with a letter or digit."
        )
    return value


def secret_in_environment(variable: str) -> bool:
    return bool(os.environ.get(variable) or os.environ.get(f"{variable}_FILE"))


def read_secret(variable: str, file: str | None) -> str | None:
    """A secret from `variable`, else from the file named by `variable_FILE` or by the config."""
    if value := os.environ.get(variable):
        return value
    path = os.environ.get(f"{variable}_FILE") or file
    if not path:
        return None
    try:
        return Path(os.path.expanduser(path)).read_text(encoding="utf-8-sig").strip()
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or "it is not text"
        raise GaitidError(
            f"The secret in {path} cannot be read ({cause}); fix the file or set {variable}."
        ) from None
