"""Each sensor: from its frames while a producer has it, and otherwise from the device."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from gaitid import processes
from gaitid.config.sensors import SensorSettings
from gaitid.context import Context
from gaitid.devices import phones
from gaitid.devices.producing import Sensor
from gaitid.doctor import Finding, Status
from gaitid.doctor.listening import Heard, listen_to_floor, listen_to_kafka, listen_to_serial
from gaitid_models.errors import GaitidError
from gaitid_models.kinds import Kind
from gaitid_models.samples import STANDARD_GRAVITY_MPS2, Samples
from gaitid_producers.devices.phone.device import NOT_RECORDING
from gaitid_producers.devices.signal_check import CLIPPING, check_signal

_MILD = (CLIPPING, NOT_RECORDING, "The phone leaves out gravity", "Its frames are dated")
"""How the sentences begin that are only warnings."""

_MIN_LISTEN_S = 2.5
"""Over two heartbeats."""

_MIN_MARKER_RATE_HZ = 24.0


async def check_sensors(
    context: Context, sensors: Sequence[Sensor], seconds: float, discover: bool
) -> list[Finding]:
    """With `discover`, sensors that run without being in `sensors` are checked too."""
    produced = {
        key: process
        for process in processes.running(context.data_dir, "producer")
        for key in process.details.get("sensors", ())
    }
    known = {_producing_key(sensor, produced): sensor.settings for sensor in sensors}
    direct = {
        key: settings
        for key, settings in known.items()
        if key not in produced and settings.device in ("serial", "can")
    }
    running = list(produced) if discover else []
    homes = {context.home, *(key.partition("/")[0] for key in [*known, *running])}
    loop = asyncio.get_running_loop()
    with ThreadPoolExecutor(len(direct) or 1) as threads:
        listening = {
            key: loop.run_in_executor(threads, _from_device, settings, seconds)
            for key, settings in direct.items()
        }
        wanted = discover or len(direct) < len(known)
        from_kafka = await _from_kafka(context, homes, seconds) if wanted else {}
        everything = {key: await one for key, one in listening.items()} | (from_kafka or {})

    findings = []
    for key in dict.fromkeys([*known, *running, *(everything if discover else ())]):
        settings, process = known.get(key, SensorSettings()), produced.get(key)
        heard = everything.get(key)
        verdicts = [*_judge(heard)] if heard else [_unheard(settings, process, from_kafka is None)]
        if not (heard and heard.pieces):
            verdicts += _check_reach(context, settings, process)
        home, _, name = key.partition("/")
        findings += [Finding("sensor", *verdict, home, name) for verdict in verdicts]
    return findings


def _producing_key(sensor: Sensor, produced: dict[str, processes.Process]) -> str:
    """The sensor's own key, or that of the producer that holds its port."""
    if serial := sensor.settings.serial:
        for key, process in produced.items():
            port = process.details.get("port")
            if port and os.path.realpath(port) == os.path.realpath(serial.port):
                return key
    return sensor.key


async def _from_kafka(context: Context, homes: set[str], seconds: float) -> dict[str, Heard] | None:
    try:
        return await listen_to_kafka(context.kafka(), homes, max(seconds, _MIN_LISTEN_S))
    except (GaitidError, ValueError):
        return None


def _from_device(settings: SensorSettings, seconds: float) -> Heard:
    try:
        if settings.serial:
            return listen_to_serial(settings.serial, seconds)
        assert settings.can is not None
        return listen_to_floor(settings.can, seconds)
    except GaitidError as error:
        return Heard(problems=(str(error),))


def _unheard(
    settings: SensorSettings, process: processes.Process | None, kafka_away: bool
) -> tuple[Status, str]:
    if process and kafka_away:
        return "problem", (
            f"Its producer (process {process.pid}) runs, but Kafka does not answer; start Kafka, "
            "or stop the producer so that the device can be checked directly."
        )
    if process:
        return "problem", (
            f"Its producer (process {process.pid}) runs, but no frames reach Kafka; see its log."
        )
    if settings.phone:
        return "warning", "Nothing listens for it; start `gaitid up` or `gaitid produce phone`."
    if kafka_away:
        return "warning", "It cannot be checked without Kafka; start `gaitid up`."
    return "warning", "No frames come from it; start its producer with this sensor id and home."


def _check_reach(
    context: Context, settings: SensorSettings, process: processes.Process | None
) -> list[tuple[Status, str]]:
    served = process.details.get("phones") if process else None
    host = served["host"] if served else context.config.phones.host
    if (served or settings.phone) and phones.is_loopback(host):
        message = (
            f"No phone can reach {host}; unless a proxy passes pushes on, set "
            'host = "0.0.0.0" under [phones], or add --lan.'
        )
        return [("warning", message)]
    return []


def _judge(heard: Heard) -> Iterator[tuple[Status, str]]:
    problems, facts = list(heard.problems), []
    kind = heard.layout.kind if heard.layout else None
    samples = Samples.join(heard.pieces) if heard.pieces else None
    if kind is Kind.FLOOR:
        facts.append(f"its tiles answer, and {len(samples or ())} sensor changes came")
    elif samples is None:
        problems = problems or ["It is connected but sends no samples; check the device."]
    elif kind is Kind.MARKERS:
        facts += _marker_facts(samples, problems)
    elif report := check_signal(samples):
        # A producer of ours has said the same already, with its own figures.
        said = {problem[:11] for problem in problems}
        problems += [text for text in report.problems.values() if text[:11] not in said]
        magnitude_g = report.magnitude_mps2 / STANDARD_GRAVITY_MPS2
        facts.append(f"{report.rate_hz:.0f} Hz, with a magnitude of {magnitude_g:.2f} g")
    else:
        problems = problems or [f"Only {len(samples)} usable samples came; check its rate."]
    verdicts: list[tuple[Status, str]] = [
        ("warning" if problem.startswith(_MILD) else "problem", problem) for problem in problems
    ]
    if facts and all(status == "warning" for status, _ in verdicts):
        yield "ok", f"{heard.description or 'It works'}: {', '.join(facts)}."
    yield from verdicts


def _marker_facts(samples: Samples, problems: list[str]) -> list[str]:
    seen = np.isfinite(samples.values[:, ::3]).any(axis=0)
    facts = [f"{seen.sum()} of {seen.size} markers are in view"]
    steps_s = np.diff(samples.time_s)
    if len(steps_s := steps_s[steps_s > 0]):
        rate_hz = 1 / float(np.median(steps_s))
        facts.append(f"at {rate_hz:.0f} Hz")
        if rate_hz < _MIN_MARKER_RATE_HZ:
            problems.append(
                f"The rate of {rate_hz:.2g} Hz is too low for gait; capture at 50 Hz or more."
            )
    return facts
