"""Keeps the producers that `gaitid up` runs in step with the config file."""

from __future__ import annotations

import dataclasses
import logging
from collections.abc import Callable
from typing import NamedTuple

from gaitid.config.watching import ConfigWatch
from gaitid.context import Context
from gaitid.devices.sensors import configured_sensors, setup_of
from gaitid.runtime.supervisor import Child, Supervisor

STAGE = 0
"""Senders stop before everything else."""

_FAILED_STARTS = 3
_ERROR = "gaitid: "

log = logging.getLogger(__name__)


class PlannedProducer(NamedTuple):
    """A process is kept for as long as `identity` is planned. `setups` are its sensors'."""

    identity: str
    command: list[str]
    setups: list[str]


def plan_producers(context: Context) -> list[PlannedProducer]:
    """One for each configured device. All phones share one, which follows the config itself."""
    plan, pushing = [], []
    for sensor in configured_sensors(context):
        if sensor.settings.pushes:
            pushing.append(setup_of(context, sensor))
        elif sensor.settings.device:
            setup = setup_of(context, sensor)
            plan.append(
                PlannedProducer(setup, context.command("produce", "--sensor", sensor.id), [setup])
            )
    if pushing:
        identity = repr((context.config.phones, context.config.producer))
        command = context.command("produce", "phone", "--follow", "--no-url")
        plan.append(PlannedProducer(identity, command, pushing))
    return plan


class ProducerKeeper:
    """`report` is told, by setup, why producers do not start, whenever that changes."""

    def __init__(self, context: Context, report: Callable[[dict[str, str]], object]) -> None:
        self._context, self._report = context, report
        self._watch = ConfigWatch(context.config_file)
        self._plan = plan_producers(context)
        self._children: dict[str, Child] = {}
        self._failures: dict[str, str] = {}

    def tend(self, supervisor: Supervisor) -> None:
        known_problem = self._watch.problem
        if config := self._watch.poll():
            config = dataclasses.replace(config, home=self._context.config.home)
            self._plan = plan_producers(dataclasses.replace(self._context, config=config))
        elif self._watch.problem not in (None, known_problem):
            log.warning("%s The settings stay as they were.", self._watch.problem)
        unwanted = self._children.keys() - {planned.identity for planned in self._plan}
        supervisor.remove([self._children.pop(identity) for identity in unwanted])
        failures: dict[str, str] = {}
        for identity, command, setups in self._plan:
            if identity not in self._children:
                self._children[identity] = Child("producer", command, STAGE, grace_s=8)
                supervisor.add(self._children[identity])
            if cause := _why_failing(self._children[identity]):
                failures |= dict.fromkeys(setups, cause)
        if failures != self._failures:
            self._report(failures)
            self._failures = failures


def _why_failing(child: Child) -> str | None:
    if not child.exits:
        return None
    last = child.last_lines[-1] if child.last_lines else ""
    if last.startswith(_ERROR):
        return last.removeprefix(_ERROR)
    if child.exits >= _FAILED_STARTS and child.process is None:
        return f"It {child.last_exit}; see the output of `gaitid up`."
    return None
