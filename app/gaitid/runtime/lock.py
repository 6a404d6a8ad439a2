"""One server to a data directory."""

from __future__ import annotations

import contextlib
import fcntl
from collections.abc import Iterator
from pathlib import Path

from gaitid_models.core.errors import GaitidError


@contextlib.contextmanager
def server_lock(data_dir: Path) -> Iterator[None]:
    """Keep a server off the data directory for the length of the block."""
    path = data_dir / "server.lock"
    path.touch(mode=0o600)
    with path.open() as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise GaitidError(
                f"A server already runs on {data_dir}; stop it first (`gaitid status` shows it)."
            ) from None
        yield
