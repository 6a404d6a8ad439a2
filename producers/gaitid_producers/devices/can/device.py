"""A live floor on any python-can interface."""

from __future__ import annotations

import contextlib
import queue
import threading
import time
from collections.abc import Iterator

import can

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Layout, Samples
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.can.bus_clock import FrameClock
from gaitid_producers.devices.can.health import Health
from gaitid_producers.devices.can.settings import CanSettings
from gaitid_producers.devices.can.tiles import FRAME_BYTES, Change, Tiles

READING_S = 0.1
RETRY_S = 1.0
REOPEN_S = 30.0
"""A bus on which no tile is heard for this long is opened again: some adapters fail silently."""
MAX_WAITING_READINGS = 6000


class CanFloor:
    """Turns tile frames into sensor changes, and outlives its adapter being unplugged.

    The bus is read on a thread of its own, since some interfaces stamp a frame only when it is
    read, and others take seconds to open.
    """

    def __init__(self, settings: CanSettings) -> None:
        if settings.interface not in can.VALID_INTERFACES:
            raise GaitidError(
                f"There is no CAN interface called {settings.interface!r}; choose from "
                f"{', '.join(sorted(can.VALID_INTERFACES))}."
            )
        self.settings = settings
        self.connected = threading.Event()
        """Set while the bus is open."""

    @property
    def layout(self) -> Layout:
        return self.settings.layout

    def readings(self, stop: threading.Event) -> Iterator[Reading]:
        listener = _BusReader(self.settings, self.connected)
        listener.start()
        problems: tuple[str, ...] = ()
        try:
            while not stop.is_set() and listener.is_alive():
                try:
                    reading = listener.readings.get(timeout=2 * READING_S)
                except queue.Empty:
                    reading = Reading(Samples.empty(), None, problems)
                problems = reading.problems
                yield reading
        finally:
            listener.stop.set()
            listener.join(timeout=5)
        if listener.failure is not None:
            raise listener.failure
        while not listener.readings.empty():
            yield listener.readings.get()


class _BusReader(threading.Thread):
    def __init__(self, settings: CanSettings, connected: threading.Event) -> None:
        super().__init__(name="can-floor", daemon=True)
        self.readings: queue.Queue[Reading] = queue.Queue(MAX_WAITING_READINGS)
        self.stop = threading.Event()
        self.failure: Exception | None = None
        self._settings = settings
        self._connected = connected
        self._tiles = Tiles(settings)
        self._clock = FrameClock()
        self._times: list[float] = []
        self._changes: list[Change] = []

    def run(self) -> None:
        try:
            while not self.stop.is_set():
                if problem := self._connect():
                    self._clock.restart()
                    self._release(range(len(self._tiles.ids)))
                    self._report((problem,), drained=True)
                    self.stop.wait(RETRY_S)
        except Exception as error:
            self.failure = error

    def _connect(self) -> str | None:
        """Open the bus and listen until it fails; returns what went wrong."""
        settings = self._settings
        name = f"{settings.interface} channel {settings.channel}"
        # Drivers raise all sorts of things besides CanError, such as OSError and NameError.
        try:
            bus = can.Bus(
                settings.channel,
                settings.interface,
                ignore_config=True,
                bitrate=settings.bitrate,
                **settings.options,
            )
        except (can.CanInterfaceNotImplementedError, ImportError) as error:
            raise GaitidError(
                f"The CAN interface {settings.interface} cannot run here ({_cause(error)}); "
                "install its driver or choose another."
            ) from error
        except Exception as error:
            return f"Cannot open {name} ({_cause(error)}); check the adapter and the settings."
        self._clock.restart()
        self._connected.set()
        try:
            cause = self._listen(bus)
        finally:
            self._connected.clear()
            with contextlib.suppress(Exception):
                bus.shutdown()
        return cause and f"Lost {name} ({cause}); check the adapter and the wiring."

    def _listen(self, bus: can.BusABC) -> str | None:
        heard_s = reported_s = time.monotonic()
        health = Health(self._settings, heard_s)
        patience_s = max(REOPEN_S, 5 * self._settings.heartbeat_s)
        drained = False
        while not self.stop.is_set():
            try:
                message = bus.recv(READING_S / 2 if drained else 0)
            except (ValueError, IndexError):
                # A garbled line from a serial adapter, unless it goes on until `patience_s` ends.
                message = None
                self.stop.wait(0.001)
            except Exception as error:
                return _cause(error)
            now_s = time.monotonic()
            if message is not None and self._take(message, health, now_s, fresh=drained):
                heard_s = now_s
            drained = message is None
            # Waiting for a drained bus lets the promised time move on, but a busy one never is.
            if now_s - reported_s >= (READING_S if drained else 2 * READING_S):
                reported_s = now_s
                silent = health.silent(now_s)
                health.changed(self._release(silent), now_s)
                self._report(health.problems(silent, now_s), drained=drained)
                if now_s - heard_s > patience_s:
                    return f"no tile heard for {patience_s:g} s"
        self._report((), drained=False)
        return None

    def _take(self, message: can.Message, health: Health, now_s: float, *, fresh: bool) -> bool:
        tile = self._tiles.tile_of(message)
        if tile is None:
            if not message.is_error_frame:
                health.overheard()
            return False
        health.heard(tile, now_s)
        unix_s = time.time()
        time_s = self._clock.stamp(message.timestamp, unix_s, fresh=fresh)
        if changes := self._tiles.update(tile, message.data):
            self._clock.changed(unix_s)
            health.changed(changes, now_s)
            self._times += [time_s] * len(changes)
            self._changes += changes
        return True

    def _release(self, tiles: range | list[int]) -> list[Change]:
        """Switch off the sensors of tiles whose state is no longer known."""
        changes = [c for tile in tiles for c in self._tiles.update(tile, bytes(FRAME_BYTES))]
        if changes:
            unix_s = time.time()
            self._times += [self._clock.promise(unix_s, drained=False) or unix_s] * len(changes)
            self._changes += changes
        return changes

    def _report(self, problems: tuple[str, ...], *, drained: bool) -> None:
        until_s = self._clock.promise(time.time(), drained=drained)
        reading = Reading(Samples.of(self._times, self._changes), until_s, problems)
        self._times, self._changes = [], []
        while True:
            with contextlib.suppress(queue.Full):
                return self.readings.put(reading, timeout=READING_S)
            if self.stop.is_set():
                return None


def _cause(error: Exception) -> str:
    return " ".join(str(error).split()).rstrip(".") or type(error).__name__
