"""Runs devices as producers of a data directory."""

from __future__ import annotations

import contextlib
import logging
import os
import signal
import threading
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from gaitid import processes
from gaitid.context import Context
from gaitid.devices.labels import sensor_label
from gaitid.devices.sensors import Sensor, setup_of

if TYPE_CHECKING:
    from gaitid_models.core.samples import Layout
    from gaitid_producers.devices.base import Device
    from gaitid_producers.devices.outlet import Outlet

log = logging.getLogger(__name__)


@contextlib.contextmanager
def stop_on_signals() -> Iterator[threading.Event]:
    """An event that the first SIGINT or SIGTERM sets. A second one interrupts."""
    stop = threading.Event()

    def handle(*_: object) -> None:
        if stop.is_set():
            raise KeyboardInterrupt
        # The interrupted thread may be holding the event's lock.
        threading.Thread(target=stop.set).start()

    previous = {number: signal.signal(number, handle) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield stop
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)


class Producer:
    """Runs a sensor in the main thread until SIGINT or SIGTERM. `metrics` is a host and a port."""

    def __init__(self, context: Context, metrics: tuple[str, int] = ("127.0.0.1", 0)) -> None:
        self._context = context
        self._metrics = metrics

    def run_device(
        self, sensor: Sensor, device: Device, stop: threading.Event | None = None
    ) -> int:
        """Returns the number of samples. Input that ends is delivered before it returns.

        With `stop` it leaves the signals alone, and may run in any thread.
        """
        layout = device.layout  # It may wait for input, so signals must still interrupt.
        with (
            contextlib.nullcontext(stop) if stop else stop_on_signals() as stop,
            open_outlet(self._context, sensor, layout) as outlet,
            Listing(self._context, self._metrics) as listing,
        ):
            for number, reading in enumerate(device.readings(stop)):
                if not number:
                    listing.show([(sensor, outlet)], self._context, **_target(sensor))
                outlet.take(reading)
            outlet.close()
            publisher = outlet.publisher
            while not (stop.is_set() or publisher.flush(0.2)):
                if publisher.problem and not sensor.replay:
                    break
            publisher.close(give_up=True)
        return outlet.samples


def spool_of(context: Context, sensor: Sensor) -> Path:
    return context.data_dir / "spool" / sensor.home / sensor.id


@contextlib.contextmanager
def open_outlet(context: Context, sensor: Sensor, layout: Layout) -> Iterator[Outlet]:
    from gaitid_models.core.samples import StreamInfo
    from gaitid_producers.devices.outlet import Outlet
    from gaitid_producers.transport.publisher import Publisher
    from gaitid_producers.transport.stream import new_stream_id

    label = sensor_label(context.make_data_dir(), sensor.home, sensor.id)
    info = StreamInfo(
        sensor.home,
        sensor.id,
        new_stream_id(),
        layout,
        sensor.source,
        sensor.replay,
        sensor.settings.placement,
        sensor.settings.method,
    )
    # A recording can wait for Kafka, so it needs no spool.
    spool = None if sensor.replay else spool_of(context, sensor)
    with (
        Publisher(context.kafka, spool, int(context.config.producer.spool_mb * 2**20)) as publisher,
        contextlib.closing(Outlet(publisher, info, label)) as outlet,
    ):
        yield outlet


class Listing:
    """A producer's metrics, and its record among the processes, for the length of a block."""

    def __init__(self, context: Context, metrics: tuple[str, int]) -> None:
        from gaitid_streams.monitoring import serve_metrics

        self._data_dir = context.data_dir
        self._outlets: list[Outlet] = []
        self._record: Path | None = None
        self._metrics_url = serve_metrics(*metrics, self._problem)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._record:
            self._record.unlink(missing_ok=True)

    def show(
        self, running: Sequence[tuple[Sensor, Outlet]], context: Context, **details: Any
    ) -> None:
        self._outlets = [outlet for _, outlet in running]
        sensors = [sensor for sensor, _ in running]
        details |= {
            "sensors": {sensor.key: str(sensor.settings.kind) for sensor in sensors},
            "claims": {sensor.claim: sensor.key for sensor in sensors if sensor.claim},
            "setups": [setup_of(context, sensor) for sensor in sensors],
            "metrics_url": self._metrics_url,
        }
        try:
            self._record = processes.register(self._data_dir, "producer", os.getpid(), **details)
        except OSError as error:  # A full disk must not stop the samples.
            log.warning("This producer cannot be listed in `status` (%s).", error.strerror)

    def _problem(self) -> str | None:
        return next(filter(None, (outlet.publisher.problem for outlet in self._outlets)), None)


def _target(sensor: Sensor) -> dict[str, Any]:
    driver = sensor.settings.driver
    key = driver.target if driver else None
    return {key: getattr(sensor.settings.device_settings, key)} if key else {}
