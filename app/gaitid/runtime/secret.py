"""The secret that lets people and programs in."""

from __future__ import annotations

import secrets
from urllib.parse import quote

from gaitid.config.private_files import create_once
from gaitid.config.values import read_secret
from gaitid.context import Context
from gaitid_models.core.errors import GaitidError

TOKEN_FILE = "token"
MIN_TOKEN_LENGTH = 16


def configured_token(context: Context) -> str | None:
    return read_secret("GAITID_TOKEN", context.config.server.token_file)


def load_token(context: Context) -> str:
    """The configured token, or else the data directory's own, which the first call makes."""
    token = configured_token(context)
    origin = "The token in GAITID_TOKEN or token_file"
    if token is None:
        path = create_once(context.make_data_dir() / TOKEN_FILE, secrets.token_urlsafe(32) + "\n")
        token, origin = path.read_text(errors="replace").strip(), f"The token in {path}"
    if len(token) < MIN_TOKEN_LENGTH or not (token.isascii() and token.isprintable()):
        raise GaitidError(
            f"{origin} needs at least {MIN_TOKEN_LENGTH} ASCII characters; "
            "choose another, or remove it to have one made."
        )
    return token


def sign_in_link(context: Context, url: str) -> str:
    """A link that signs a browser in to the server at `url`."""
    base = (context.config.server.public_url or url).rstrip("/")
    return f"{base}/sign-in?token={quote(load_token(context), safe='')}"
