"""What `doctor` would say of a home's sensors, from what the server knows without listening."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gaitid.context import Context
from gaitid.devices.sensors import Production, Sensor
from gaitid.doctor import Finding, Status
from gaitid.doctor.phone_port import check_reach
from gaitid.doctor.sensors import start_failure, status_of
from gaitid.server.views import Json


def running_findings(
    context: Context, sensors: Sequence[Sensor], health: Sequence[Json]
) -> list[Finding]:
    """`health` is as `SensorWatch.describe` gives it."""
    production, by_id = Production.read(context), {one["id"]: one for one in health}
    findings = []
    for sensor in sensors:
        if failure := start_failure(context, sensor, production):
            findings += failure
            continue
        verdicts = list(_verdicts(sensor, by_id.get(sensor.id, {}), production))
        findings += [Finding("sensor", *verdict, sensor.home, sensor.id) for verdict in verdicts]
        if all(status != "ok" for status, _ in verdicts):
            findings += check_reach(context, sensor, production.running.get(sensor.key))
    return findings


def _verdicts(sensor: Sensor, health: Json, production: Production) -> Iterator[tuple[Status, str]]:
    status, device = health.get("status"), sensor.settings.device
    if status == "ok":
        yield "ok", "It is receiving" + (f" at {hz:.0f} Hz." if (hz := health["rate_hz"]) else ".")
    elif health.get("problems") and (status == "problem" or sensor.key in production.running):
        yield from ((status_of(problem), problem) for problem in health["problems"])
    elif device and sensor.key not in production.running and not production.supervised:
        start = f"`gaitid up`, or `gaitid produce --sensor {sensor.id}`"
        yield "warning", f"No producer runs for it here; start {start}."
    else:
        yield "warning", "No samples come from it yet." if status == "waiting" else "It is silent."
