"""How any part of the server turns a request down."""

from __future__ import annotations


class Refusal(Exception):
    """An answer other than 200, with a sentence for the user."""

    def __init__(self, status: int, message: str, headers: dict[str, str] | None = None) -> None:
        super().__init__(message)
        self.status = status
        self.headers = headers or {}
