"""A live accelerometer on a serial port."""

from __future__ import annotations

import contextlib
import logging
import threading
import time
from collections.abc import Iterator

import serial

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION, Layout, Samples
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.serial.decoder import SerialDecoder
from gaitid_producers.devices.serial.ports import open_port
from gaitid_producers.devices.serial.settings import SerialSettings
from gaitid_producers.devices.signal_check import SignalWatch

BAUD_RATES = (115200, 9600, 57600, 38400, 230400, 460800, 921600, 19200, 250000, 500000, 1000000)
"""Tried in turn, while the bytes are garbled, when no rate is given."""

PATIENCE_S = 4.0
"""Boards restart when their port opens, so nothing is a problem before this."""

_REOPEN_S = 30.0
_PAUSE_S = 2.0
_POLL_S = 0.04
_MAX_READ_BYTES = 1 << 18

log = logging.getLogger(__name__)


class SerialAccelerometer:
    """Finds the baud rate and the format, and outlives garbage, restarts and unplugging."""

    def __init__(self, settings: SerialSettings) -> None:
        self.settings = settings
        self.baud = settings.baud or BAUD_RATES[0]
        self.decoder = SerialDecoder(settings)
        self._port: serial.Serial | None = None
        self._watch = SignalWatch()
        self._epoch_s = time.time() - time.monotonic()
        self._last_s: float | None = None
        self._sampled_at = time.monotonic()
        self._tried = 0

    @property
    def layout(self) -> Layout:
        return ACCELERATION

    @property
    def hunting(self) -> bool:
        """Whether it is trying one baud rate after another."""
        return self._tried > 0

    def open(self) -> None:
        """Open the port now, to learn at once if it cannot be. Otherwise `readings` does."""
        if self._port is None:
            self._port = open_port(self.settings.port, self.baud)

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        try:
            while not stop.is_set():
                try:
                    self.open()
                except GaitidError as error:
                    problem = str(error)
                else:
                    try:
                        yield from self._listen(stop)
                        continue
                    except OSError:
                        problem = f"{self.settings.port} has gone; plug the device in again."
                    finally:
                        self._close()
                for _ in range(3):
                    yield self._reading(Samples.empty(), (problem,))
                    stop.wait(0.2)
        finally:
            self._close()

    def _listen(self, stop: threading.Event) -> Iterator[Reading]:
        """Read until stopped, or until the port has been silent for long enough to reopen it."""
        port = self._port
        assert port is not None
        self.decoder, self._watch = SerialDecoder(self.settings), SignalWatch()
        heard_at = known_at = tuned_at = time.monotonic()
        # A port that is opened again because it was silent is still silent.
        silent = heard_at - self._sampled_at > _REOPEN_S
        described = None
        busy = False
        while not stop.wait(_POLL_S / 8 if busy else _POLL_S):
            data = b""
            while len(data) < _MAX_READ_BYTES and (more := port.read(4096)):
                data += more
            # The kernel buffers 4 kB, which a fast board fills between polls.
            busy = len(data) > 1024 or (busy and len(data) > 128)
            now = time.monotonic()
            samples = self.decoder.feed(data, now)
            if data:
                heard_at, silent = now, False
            if description := self.decoder.description:
                known_at, self._tried = now, 0
                if description != described:
                    log.info("%s at %d baud sends %s.", port.port, self.baud, description)
            elif self.decoder.trouble:
                self._tried = 0
            elif self.settings.baud is None and (
                self.decoder.garbled or (self._tried and now - max(heard_at, tuned_at) > _PAUSE_S)
            ):
                self._try_next_baud(port)
                tuned_at = now
            described = description
            if now - heard_at > _REOPEN_S:
                self.baud, self._tried = self.settings.baud or BAUD_RATES[0], 0
                return
            if (silent or now - heard_at > PATIENCE_S) and not self._tried:
                problems: tuple[str, ...] = (
                    f"{port.port} sends nothing; check that it is the right port and that the "
                    "board is running and printing.",
                )
            elif now - known_at > PATIENCE_S:
                problems = self._why_no_samples()
            else:
                problems = self._watch.problems
            yield self._reading(samples, problems)

    def _try_next_baud(self, port: serial.Serial) -> None:
        self._tried += 1
        self.baud = BAUD_RATES[(BAUD_RATES.index(self.baud) + 1) % len(BAUD_RATES)]
        # An adapter may refuse a rate in many ways. If it has gone, the next read says so.
        with contextlib.suppress(Exception):
            port.baudrate = self.baud
        port.read(_MAX_READ_BYTES)
        self.decoder = SerialDecoder(self.settings)

    def _why_no_samples(self) -> tuple[str, ...]:
        name = self.settings.port
        if trouble := self.decoder.trouble:
            config = " (in the config, without the dashes)" if " --" in trouble else ""
            return (f"{name} {trouble}{config}.",)
        if self.decoder.garbled and self.settings.baud:
            return (
                f"{name} sends garbage at {self.baud} baud, so the baud rate is likely wrong; set "
                "the device's own, or leave it out to have it found.",
            )
        if self._tried:
            return (
                f"{name} sends garbage, and the usual baud rates are being tried; if that goes "
                "on, give the device's own baud rate.",
            )
        return ()

    def _reading(self, samples: Samples, problems: tuple[str, ...]) -> Reading:
        now = time.monotonic()
        if not len(samples):
            paused = self._last_s is not None and now - self._sampled_at > _PAUSE_S
            return Reading(
                samples, (self._last_s or 0) + _PAUSE_S / 2 if paused else None, problems
            )
        if abs(time.time() - now - self._epoch_s) > 1:  # The host's clock was set, or it slept.
            self._epoch_s = time.time() - now
        samples = Samples(samples.time_s + self._epoch_s, samples.values)
        self._last_s, self._sampled_at = samples.time_s.item(-1), now
        self._watch.add(samples)
        return Reading(samples, None, problems)

    def _close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()
