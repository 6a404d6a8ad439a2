"""The sign-in page. It holds its own style, since the dashboard's files need a sign-in too."""

from __future__ import annotations

import base64
import hashlib
import html
import string
from pathlib import Path

from aiohttp import web

_PAGE = string.Template(Path(__file__).with_name("sign_in.html").read_text(encoding="utf-8"))
_STYLE = _PAGE.template.partition("<style>")[2].partition("</style>")[0]
_POLICY = (
    "default-src 'none'; img-src data:; form-action 'self'; frame-ancestors 'none'; "
    f"style-src 'sha256-{base64.b64encode(hashlib.sha256(_STYLE.encode()).digest()).decode()}'; "
    "base-uri 'none'"
)


def sign_in_page(status: int = 200, error: str = "") -> web.Response:
    return web.Response(
        text=_PAGE.substitute(error=html.escape(error)),
        status=status,
        content_type="text/html",
        headers={"Content-Security-Policy": _POLICY},
    )
