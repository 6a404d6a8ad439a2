"""Each sensor: from its frames while a producer has it, and otherwise from the device."""

from __future__ import annotations

import asyncio
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gaitid import processes
from gaitid.config.sensors import SensorSettings
from gaitid.context import Context
from gaitid.devices.sensors import Production, Sensor, setup_of, site_of
from gaitid.doctor import Finding, Status
from gaitid.doctor.listening import WRONG_CLOCK, listen_to_kafka
from gaitid.doctor.phone_port import check_reach
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Samples
from gaitid_producers.devices.listening import Heard
from gaitid_producers.devices.registry import drivers
from gaitid_producers.devices.signal_check import CLIPPING, check_signal

_MIN_LISTEN_S = 2.5
"""Over two heartbeats."""

_MIN_MARKER_RATE_HZ = 24.0


async def check_sensors(
    context: Context, sensors: Sequence[Sensor], seconds: float, discover: bool
) -> list[Finding]:
    """With `discover`, sensors that run without being in `sensors` are checked too."""
    production = Production.read(context)
    produced = production.running
    known = {_producing_key(sensor, produced): sensor for sensor in sensors}
    failing = {
        key: [*failures]
        for key, sensor in known.items()
        if key not in produced and (failures := start_failure(context, sensor, production))
    }
    direct = {
        key: sensor
        for key, sensor in known.items()
        if key not in produced and key not in failing
        if sensor.settings.device and not sensor.settings.pushes
    }
    running = list(produced) if discover else []
    homes = {context.home, *(key.partition("/")[0] for key in [*known, *running])}
    loop = asyncio.get_running_loop()
    with ThreadPoolExecutor(len(direct) or 1) as threads:
        listening = {
            key: loop.run_in_executor(threads, _from_device, context, sensor, seconds)
            for key, sensor in direct.items()
        }
        wanted = discover or len(direct) + len(failing) < len(known)
        from_kafka = await _from_kafka(context, homes, seconds) if wanted else {}
        everything = {key: await one for key, one in listening.items()} | (from_kafka or {})

    findings = []
    for key in dict.fromkeys([*known, *running, *(everything if discover else ())]):
        if key in failing:
            findings += failing[key]
            continue
        home, _, name = key.partition("/")
        settings = known[key].settings if key in known else SensorSettings()
        heard, process = everything.get(key), produced.get(key)
        verdicts = [*_rule(heard)] if heard else [_unheard(settings, process, from_kafka is None)]
        findings += [Finding("sensor", *verdict, home, name) for verdict in verdicts]
        if not (heard and heard.pieces):
            findings += check_reach(context, Sensor(name, home, settings), process)
    return findings


def start_failure(context: Context, sensor: Sensor, production: Production) -> list[Finding]:
    if cause := production.failures.get(setup_of(context, sensor)):
        message = f"The program that reads it does not start. {cause}"
        return [Finding("sensor", "problem", message, sensor.home, sensor.id)]
    return []


def status_of(problem: str) -> Status:
    """How grave one of a frame's problems is."""
    mild = [start for driver in drivers().values() for start in driver.warnings]
    return "warning" if problem.startswith((CLIPPING, WRONG_CLOCK, *mild)) else "problem"


def _producing_key(sensor: Sensor, produced: dict[str, processes.Process]) -> str:
    """The sensor's own key, or that of the producer that holds its port."""
    for process in produced.values() if sensor.key not in produced else ():
        if key := process.details.get("claims", {}).get(sensor.claim):
            return str(key)
    return sensor.key


async def _from_kafka(context: Context, homes: set[str], seconds: float) -> dict[str, Heard] | None:
    try:
        return await listen_to_kafka(context.kafka(), homes, max(seconds, _MIN_LISTEN_S))
    except (GaitidError, ValueError):
        return None


def _from_device(context: Context, sensor: Sensor, seconds: float) -> Heard:
    settings = sensor.settings
    assert settings.driver is not None
    try:
        return settings.driver.listen(settings.device_settings, site_of(context, sensor), seconds)
    except GaitidError as error:
        return Heard(problems=(str(error),))


def _unheard(
    settings: SensorSettings, process: processes.Process | None, kafka_away: bool
) -> tuple[Status, str]:
    if process and kafka_away:
        return "problem", (
            f"The program that reads it (process {process.pid}) runs, but Kafka does not answer; "
            "start Kafka, or stop that program so that the device can be checked directly."
        )
    if process:
        return "problem", (
            f"The program that reads it (process {process.pid}) runs, but nothing arrives from it; "
            "see its log."
        )
    if settings.pushes:
        return "warning", (
            f"Nothing listens for it; start `gaitid up` or `gaitid produce {settings.device}`."
        )
    if kafka_away:
        return "warning", "It cannot be checked without Kafka; start `gaitid up`."
    return (
        "warning",
        "Nothing comes from it; start the program that reads it, with this sensor's name.",
    )


def _rule(heard: Heard) -> Iterator[tuple[Status, str]]:
    problems, facts = list(heard.problems), []
    kind = heard.layout.kind if heard.layout else None
    samples = Samples.join(heard.pieces) if heard.pieces else None
    if kind and not kind.spec.regular:
        facts.append(f"its tiles answer, and felt {len(samples or ())} presses and releases")
    elif kind and samples is None and not kind.spec.worn:
        facts.append("nobody is in view")
    elif samples is None:
        problems = problems or ["It is connected but sends no readings; check the device."]
    elif kind and kind.spec.nan_is_unseen:
        facts += _marker_facts(samples, problems)
    elif report := check_signal(samples):
        # A producer of ours has said the same already, with its own figures.
        said = {problem[:11] for problem in problems}
        problems += [text for text in report.problems.values() if text[:11] not in said]
        magnitude_g = report.magnitude_mps2 / STANDARD_GRAVITY_MPS2
        facts.append(f"readings of about {magnitude_g:.2f} g come at {report.rate_hz:.0f} Hz")
    else:
        problems = problems or [f"Only {len(samples)} usable readings came; check its rate."]
    verdicts = [(status_of(problem), problem) for problem in problems]
    if facts and all(status == "warning" for status, _ in verdicts):
        yield "ok", f"{heard.description or 'It works'}: {', '.join(facts)}."
    yield from verdicts


def _marker_facts(samples: Samples, problems: list[str]) -> list[str]:
    seen = np.isfinite(samples.values[:, ::3]).any(axis=0)
    if not seen.any():
        return ["nobody is in view"]
    facts = [f"{seen.sum()} of {seen.size} body points are in view"]
    steps_s = np.diff(samples.time_s)
    if len(steps_s := steps_s[steps_s > 0]):
        rate_hz = 1 / float(np.median(steps_s))
        facts.append(f"{rate_hz:.0f} times a second")
        if rate_hz < _MIN_MARKER_RATE_HZ:
            problems.append(
                f"The rate of {rate_hz:.2g} Hz is too low for gait; set the tracker to 30 pictures "
                "a second or more."
            )
    return facts
