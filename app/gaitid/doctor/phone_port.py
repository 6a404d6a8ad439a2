"""The endpoint that phones push to."""

from __future__ import annotations

from collections.abc import Iterator

from gaitid import processes
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.sensors import Sensor
from gaitid.doctor import Finding, Mend
from gaitid_models.core.errors import GaitidError


def certificate_problems(context: Context) -> Iterator[str]:
    try:
        phones.tls_context(context.config.phones)
    except GaitidError as error:
        yield str(error)


def check_reach(
    context: Context, sensor: Sensor, process: processes.Process | None
) -> list[Finding]:
    pushed_to = sensor.settings.pushes or (process and "phones" in process.details)
    host = phones.served_at(context.config.phones, process).host
    if pushed_to and phones.is_loopback(host):
        message = (
            f"No phone can reach {host}; unless a proxy passes pushes on, open the phone port to "
            'the local network in Settings, or with host = "0.0.0.0" under [phones] or --lan.'
        )
        return [Finding("sensor", "warning", message, sensor.home, sensor.id, Mend("open_lan"))]
    return []
