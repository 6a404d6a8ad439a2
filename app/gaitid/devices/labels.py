"""What stands for a sensor where anybody may look, since its id is often a resident's name."""

from __future__ import annotations

import functools
import hmac
import secrets
from pathlib import Path

from gaitid.config.private_files import create_once

KEY_FILE = "metrics.key"


def sensor_label(data_dir: Path, home: str, sensor: str) -> str:
    """The value of the metrics' `sensor` label."""
    return f"s-{keyed_digest(data_dir, f'{home}/{sensor}')}"


def keyed_digest(data_dir: Path, text: str) -> str:
    """The same in each process of a data directory. Without its key, no guess can be checked."""
    return hmac.new(_key(data_dir), text.encode(), "sha256").hexdigest()[:10]


@functools.cache
def _key(data_dir: Path) -> bytes:
    fresh = secrets.token_hex(16)
    try:
        return create_once(data_dir / KEY_FILE, fresh).read_bytes()
    except OSError:  # A full disk must not stop the samples.
        return fresh.encode()
