"""What every live device provides."""

from __future__ import annotations

import threading
from collections.abc import Iterator
from typing import NamedTuple, Protocol

from gaitid_models.core.samples import Layout, Samples


class Reading(NamedTuple):
    """What a device has seen since its last reading, stamped in Unix time.

    `until_s` promises that no later sample is older. `problems` are sentences on what is wrong
    with the device right now.
    """

    samples: Samples
    until_s: float | None = None
    problems: tuple[str, ...] = ()


class Device(Protocol):
    """A source of live samples. It reconnects by itself."""

    @property
    def layout(self) -> Layout: ...

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        """Yield at least four times a second, with or without samples, until `stop` is set."""
