"""A simulated accelerometer board on a pseudo-terminal."""

from __future__ import annotations

import contextlib
import os
import termios
import threading
import time
import tty
from pathlib import Path
from typing import Self

import numpy as np

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Samples

_BURST_S = 0.02


class SimulatedPort:
    """Prints `micros,x,y,z` lines in m/s² to the serial port `path`, as an Arduino sketch would.

    Like a real board it never waits for a reader, and its 32-bit counter wraps. With `link`, `path`
    is that symbolic link, so that a new port can take the place of a closed one.
    """

    def __init__(self, link: Path | None = None) -> None:
        self._board, self._host = os.openpty()
        tty.setraw(self._host)
        os.set_blocking(self._board, False)
        self._link = link
        self._booted_at = time.monotonic()
        self._last_s = 0.0
        self._pose = np.array([0.0, 0.0, STANDARD_GRAVITY_MPS2])
        self._noise = np.random.default_rng(0)
        self.path = os.ttyname(self._host)
        if link is not None:
            link.unlink(missing_ok=True)
            link.symlink_to(self.path)
            self.path = str(link)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def is_set_to(self, baud: int) -> bool:
        """Whether the host has chosen this rate. It makes no difference to a pseudo-terminal."""
        return bool(termios.tcgetattr(self._host)[5] == getattr(termios, f"B{baud}"))

    def write(self, data: bytes) -> None:
        """Send raw bytes. What does not fit in the port's buffer is lost."""
        with contextlib.suppress(BlockingIOError):
            os.write(self._board, data)

    def play(self, samples: Samples, stop: threading.Event | None = None) -> None:
        """Print the samples at their own pace from now on; return when done or stopped."""
        if not len(samples):
            return
        stop = stop or threading.Event()
        step_s = float(np.median(np.diff(samples.time_s))) if len(samples) > 1 else 0.01
        # One call straight after another continues the signal without a gap.
        start_s = self._last_s + step_s
        if self._uptime_s() - start_s > 0.25:
            start_s = self._uptime_s()
        times_s = samples.time_s - samples.time_s[0] + start_s
        done = 0
        while done < len(samples) and not stop.wait(_BURST_S):
            due = int(np.searchsorted(times_s, self._uptime_s()))
            rows = zip(times_s[done:due].tolist(), samples.values[done:due].tolist(), strict=True)
            lines = [
                f"{round(time_s * 1e6) % 2**32},{x:.3f},{y:.3f},{z:.3f}\r\n"
                for time_s, (x, y, z) in rows
            ]
            if lines:
                self.write("".join(lines).encode())
                self._last_s, self._pose = times_s.item(due - 1), samples.values[due - 1]
            done = due

    def rest(
        self, seconds: float, stop: threading.Event | None = None, rate_hz: float = 100.0
    ) -> None:
        """Keep still in the pose of the last sample."""
        count = round(seconds * rate_hz)
        values = self._pose + self._noise.normal(0.0, 0.02, (count, 3))
        self.play(Samples.of(np.arange(count) / rate_hz, values), stop)

    def close(self) -> None:
        """Unplug the board."""
        if self._board >= 0:
            if self._link is not None:
                self._link.unlink(missing_ok=True)
            os.close(self._board)
            os.close(self._host)
            self._board = -1

    def _uptime_s(self) -> float:
        return time.monotonic() - self._booted_at
