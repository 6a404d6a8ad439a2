"""The oldest SQLite that the store works with."""

from __future__ import annotations

import sqlite3

from gaitid_models.core.errors import GaitidError

OLDEST = (3, 35)
"""It brought RETURNING, and ON CONFLICT DO UPDATE without a conflict target."""


def require_sqlite() -> None:
    """Raise GaitidError if this Python's SQLite is too old."""
    if sqlite3.sqlite_version_info < OLDEST:
        found, needed = (".".join(map(str, one)) for one in (sqlite3.sqlite_version_info, OLDEST))
        raise GaitidError(
            f"gaitid needs SQLite {needed} or later, and this Python has {found}; install gaitid "
            "under a Python that brings its own, such as one from `uv python install`, or "
            "upgrade the system (Debian 12 and Ubuntu 22.04 are new enough)."
        )
