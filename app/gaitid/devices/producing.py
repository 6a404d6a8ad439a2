"""Runs devices as producers of a data directory."""

from __future__ import annotations

import contextlib
import dataclasses
import logging
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from gaitid import processes
from gaitid.config.sensors import PhoneServerSettings, SensorSettings
from gaitid.context import Context
from gaitid_models.errors import GaitidError

if TYPE_CHECKING:
    from gaitid_models.samples import Layout
    from gaitid_producers.devices.base import Device, Reading
    from gaitid_producers.devices.outlet import Outlet

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Sensor:
    """`source` and `replay` are set for a recording that is played as if it were live."""

    id: str
    home: str
    settings: SensorSettings
    source: str | None = None
    replay: bool = False

    @property
    def key(self) -> str:
        return f"{self.home}/{self.id}"


def configured_sensors(context: Context) -> list[Sensor]:
    config = context.config
    return [Sensor(name, config.home_of(name), own) for name, own in config.sensors.items()]


def producer_commands(context: Context) -> list[list[str]]:
    """A command line for each configured device. All phones share one."""
    sensors = configured_sensors(context)
    commands = [
        context.command("produce", "--sensor", sensor.id)
        for sensor in sensors
        if sensor.settings.device not in (None, "phone")
    ]
    if any(sensor.settings.phone for sensor in sensors):
        commands.append(context.command("produce", "phone", "--no-url"))
    return commands


def make_device(settings: SensorSettings) -> Device:
    """The serial accelerometer or the floor that a sensor's settings describe."""
    if settings.serial is not None:
        from gaitid_producers.devices.serial.device import SerialAccelerometer

        return SerialAccelerometer(settings.serial)
    from gaitid_producers.devices.can.device import CanFloor

    assert settings.can is not None
    return CanFloor(settings.can)


@contextlib.contextmanager
def _stop_on_signals() -> Iterator[threading.Event]:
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
    """Runs sensors in the main thread until SIGINT or SIGTERM. `metrics` is a host and a port."""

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
            contextlib.nullcontext(stop) if stop else _stop_on_signals() as stop,
            self._outlets([sensor], layout) as (outlet,),
            self._registered([sensor], [outlet]),
        ):
            for reading in device.readings(stop):
                outlet.take(reading)
            outlet.close()
            publisher = outlet.publisher
            while not (stop.is_set() or publisher.flush(0.2)):
                if publisher.problem and not sensor.replay:
                    break
            publisher.close(give_up=True)
        return outlet.samples

    def run_phones(
        self,
        sensors: Sequence[Sensor],
        server: PhoneServerSettings,
        listening: Callable[[PhoneServerSettings], None],
    ) -> None:
        """`listening` is told where the endpoint is, once it is."""
        import asyncio

        from gaitid.devices import phones
        from gaitid_models.samples import ACCELERATION
        from gaitid_producers.devices.phone.device import Phone
        from gaitid_producers.devices.phone.server import PhoneServer, PushEndpoint
        from gaitid_producers.metrics import PHONE_LATE

        def endpoint(sensor: Sensor, outlet: Outlet) -> PushEndpoint:
            assert sensor.settings.phone is not None
            token = phones.Token(self._context, sensor.id, sensor.settings.phone)
            token.ensure()
            phone = Phone(sensor.id, sensor.settings.phone)

            def deliver(reading: Reading) -> None:
                outlet.take(reading)
                outlet.count(PHONE_LATE, phone.late)

            return PushEndpoint(token.current, phone, deliver)

        with (
            _stop_on_signals() as stop,
            self._outlets(sensors, ACCELERATION) as outlets,
            contextlib.ExitStack() as exits,
        ):
            endpoints = [endpoint(*pair) for pair in zip(sensors, outlets, strict=True)]
            if len({one.token() for one in endpoints}) < len(endpoints):
                raise GaitidError("Two phones have the same token; give each its own token_file.")

            def started(port: int) -> None:
                where = {"host": server.host, "port": port}
                exits.enter_context(self._registered(sensors, outlets, phones=where))
                listening(dataclasses.replace(server, port=port))

            tls = phones.tls_context(server)
            asyncio.run(PhoneServer(endpoints).serve(server.host, server.port, stop, started, tls))

    @contextlib.contextmanager
    def _outlets(self, sensors: Sequence[Sensor], layout: Layout) -> Iterator[list[Outlet]]:
        from gaitid_models.samples import StreamInfo
        from gaitid_producers.devices.outlet import Outlet
        from gaitid_producers.transport.publisher import Publisher
        from gaitid_producers.transport.stream import new_stream_id

        context = self._context
        spool_bytes = int(context.config.producer.spool_mb * 2**20)
        outlets = []
        with contextlib.ExitStack() as exits:
            for sensor in sensors:
                # A recording can wait for Kafka, so it needs no spool.
                spool = context.make_data_dir() / "spool" / sensor.home / sensor.id
                publisher = Publisher(context.kafka, None if sensor.replay else spool, spool_bytes)
                exits.enter_context(publisher)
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
                outlets.append(Outlet(publisher, info))
                exits.callback(outlets[-1].close)
            yield outlets

    @contextlib.contextmanager
    def _registered(
        self, sensors: Sequence[Sensor], outlets: Sequence[Outlet], **details: Any
    ) -> Iterator[None]:
        from gaitid_streams.monitoring import serve_metrics

        def problem() -> str | None:
            return next(filter(None, (outlet.publisher.problem for outlet in outlets)), None)

        details |= {
            "sensors": {sensor.key: str(sensor.settings.kind) for sensor in sensors},
            "metrics_url": serve_metrics(*self._metrics, problem),
        }
        if serial := sensors[0].settings.serial:
            details["port"] = serial.port
        with contextlib.ExitStack() as exits:
            try:
                exits.enter_context(
                    processes.registered(self._context.data_dir, "producer", **details)
                )
            except OSError as error:  # A full disk must not stop the samples.
                log.warning("This producer cannot be listed in `status` (%s).", error.strerror)
            yield
