"""The one producer of all phones. Phones come and go without disturbing each other."""

from __future__ import annotations

import asyncio
import contextlib
import dataclasses
import logging
import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

from gaitid.config.sensors import PhoneServerSettings
from gaitid.config.watching import ConfigWatch
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import Listing, open_outlet, stop_on_signals
from gaitid.devices.sensors import Sensor, configured_sensors, setup_of
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import ACCELERATION
from gaitid_producers.devices.base import Reading
from gaitid_producers.devices.outlet import Outlet
from gaitid_producers.devices.phone.device import Phone
from gaitid_producers.devices.phone.server import PhoneServer, PushEndpoint
from gaitid_producers.metrics import PHONE_LATE

POLL_S = 0.25

log = logging.getLogger(__name__)


class _Served(NamedTuple):
    sensor: Sensor
    outlet: Outlet
    endpoint: PushEndpoint
    exits: contextlib.ExitStack


class PhoneProducer:
    """Runs in the main thread until SIGINT or SIGTERM. `metrics` is a host and a port."""

    def __init__(
        self, context: Context, server: PhoneServerSettings, metrics: tuple[str, int]
    ) -> None:
        self._context, self._server, self._metrics = context, server, metrics
        self._http = PhoneServer([])
        self._served: dict[str, _Served] = {}
        self._failures: dict[str, str] = {}

    def run(
        self, sensors: Sequence[Sensor] | None, listening: Callable[[PhoneServerSettings], None]
    ) -> None:
        """Without `sensors` it follows the config. `listening` is told where the endpoint is."""
        with stop_on_signals() as stop, Listing(self._context, self._metrics) as self._listing:
            try:
                for sensor in sensors or ():
                    self._add(sensor)
                asyncio.run(self._serve(stop, listening, follow=sensors is None))
            finally:
                for served in self._served.values():
                    served.outlet.close()
                for served in self._served.values():
                    served.exits.close()

    async def _serve(
        self, stop: threading.Event, listening: Callable[[PhoneServerSettings], None], follow: bool
    ) -> None:
        def started(port: int) -> None:
            self._server = dataclasses.replace(self._server, port=port)
            self._show()
            listening(self._server)

        if follow:
            await self._match_config()
            following = asyncio.create_task(self._follow(stop))
        server = self._server
        await self._http.serve(server.host, server.port, stop, started, phones.tls_context(server))
        if follow:
            await following

    async def _follow(self, stop: threading.Event) -> None:
        watch = ConfigWatch(self._context.config_file)
        try:
            while not stop.is_set():
                await asyncio.sleep(POLL_S)
                if config := await asyncio.to_thread(watch.poll):
                    # `up` starts the process anew for anything but the sensors.
                    own = self._context.config
                    own = dataclasses.replace(own, sensors=config.sensors)
                    self._context = dataclasses.replace(self._context, config=own)
                if (config or self._failures) and await self._match_config():
                    self._show()
        finally:
            stop.set()

    async def _match_config(self) -> bool:
        """Whether that changed anything. A phone that cannot start does not stop the others."""
        wanted = {
            setup_of(self._context, sensor): sensor
            for sensor in configured_sensors(self._context)
            if sensor.settings.pushes
        }
        before = set(self._served), self._failures
        for setup in self._served.keys() - wanted.keys():
            await self._remove(setup)
        failures = {}
        for setup, sensor in wanted.items():
            try:
                if setup not in self._served:
                    self._add(sensor)
            except (GaitidError, OSError) as error:
                failures[setup] = str(error)
                if setup not in self._failures:
                    log.warning("%s: %s", sensor.id, error)
        self._failures = failures
        return before != (set(self._served), failures)

    def _add(self, sensor: Sensor) -> None:
        settings = sensor.settings.device_settings
        token = phones.Token(self._context, sensor)
        if token.ensure() in [served.endpoint.token() for served in self._served.values()]:
            raise GaitidError("Two phones have the same token; give each its own token_file.")
        exits, phone = contextlib.ExitStack(), Phone(sensor.id, settings, sensor.settings.placement)
        outlet = exits.enter_context(open_outlet(self._context, sensor, ACCELERATION))

        def deliver(reading: Reading) -> None:
            outlet.take(reading)
            outlet.count(PHONE_LATE, phone.late)

        endpoint = PushEndpoint(token.current, phone, deliver)
        self._served[setup_of(self._context, sensor)] = _Served(sensor, outlet, endpoint, exits)
        self._http.add(endpoint)

    async def _remove(self, setup: str) -> None:
        served = self._served.pop(setup)
        self._http.remove(served.endpoint)
        await asyncio.to_thread(served.exits.close)
        served.outlet.drop_metrics()

    def _show(self) -> None:
        self._listing.show(
            [(served.sensor, served.outlet) for served in self._served.values()],
            self._context,
            phones={"host": self._server.host, "port": self._server.port},
            failures=self._failures,
        )
