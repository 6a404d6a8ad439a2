"""Compares a contender's decisions, bouts and sightings with those of the offline core."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from typing import Any

import orjson

from gaitid.bench.crowd import Crowd
from gaitid.bench.workload import Outcome, outcome_of
from gaitid_models.core.errors import GaitidError
from gaitid_models.fusion.associator import TrackAssociator
from gaitid_models.mobility.bout import Bout, read_bout
from gaitid_streams import topics
from gaitid_streams.sightings.reports import decode_report

TOPICS = (topics.DECISIONS, topics.BOUTS, topics.HOMES, topics.SIGHTINGS)


class Output:
    """The records that one crowd has caused so far. Those of other homes are passed over."""

    def __init__(self, crowd: Crowd) -> None:
        self._decisions: set[tuple[int, Outcome]] = set()
        self._crowd, self._homes, self._walks = crowd, crowd.homes(), crowd.walks
        self._sensors = {
            (home, crowd.seat(sensor).sensor): sensor
            for home, sensors in self._homes.items()
            for sensor in sensors
        }
        scripts = {sensor: crowd.seat(sensor).script for sensor in range(crowd.sensors)}
        self._due_decisions = {(n, one) for n, script in scripts.items() for one in script.expected}
        self._due_bouts = {(n, _bout(one)) for n, script in scripts.items() for one in script.bouts}
        self._due_sightings: set[tuple[str, bytes]] | None = None
        self._bouts: set[tuple[int, Outcome]] = set()
        self._sightings: set[tuple[str, bytes]] = set()
        self._reported: dict[tuple[int, float], str] = {}  # Each walk's home, by sensor and start.

    def decision(self, value: bytes) -> tuple[int, Outcome] | None:
        """A record of the decisions topic as its sensor and outcome, if it is this crowd's."""
        event = orjson.loads(value)
        sensor = self._sensors.get((event["home"], event["sensor"]))
        return None if sensor is None else (sensor, outcome_of(event))

    def take(self, topic: str, value: bytes) -> None:
        if topic == topics.DECISIONS:
            if decision := self.decision(value):
                self._decisions.add(decision)
        elif topic == topics.BOUTS:
            if isinstance(bout := read_bout(value), Bout) and bout.home in self._homes:
                self._bouts.add((self._sensors[bout.home, bout.sensor], _bout(bout)))
        elif topic == topics.HOMES:
            if (walk := decode_report(value)[0].decision).home in self._homes:
                self._reported[self._sensors[walk.home, walk.sensor], walk.start] = walk.home
        elif topic == topics.SIGHTINGS and (event := orjson.loads(value))["home"] in self._homes:
            self._sightings.add((event["home"], _sighting(event)))

    def complete(self) -> bool:
        return (
            len(self._decisions) >= len(self._due_decisions)
            and len(self._bouts) >= len(self._due_bouts)
            and len(self._reported) >= self._walks
            and len(self._sightings) >= len(self._joined_offline())
        )

    def check(self) -> dict[str, int]:
        """How many of each there were. Raises GaitidError if one is wrong, missing or extra."""
        self._compare("decisions", self._due_decisions, self._decisions)
        self._compare("bouts", self._due_bouts, self._bouts)
        scripts = ((n, self._crowd.seat(n).script) for n in range(self._crowd.sensors))
        walks = {(n, report.decision.start) for n, script in scripts for report in script.reports}
        self._compare("reports of walks", walks, set(self._reported))
        self._compare("sightings", self._joined_offline(), self._sightings)
        return {
            "decisions": len(self._decisions),
            "bouts": len(self._bouts),
            "sightings": len(self._sightings),
        }

    def _compare(self, what: str, due: set[Any], found: set[Any]) -> None:
        if due != found:
            raise GaitidError(
                f"In the run {self._crowd.name!r}, {len(due - found)} {what} of the offline core's "
                f"{len(due)} are missing and {len(found - due)} others came, so no figure stands; "
                "please report this."
            )

    def _joined_offline(self) -> set[tuple[str, bytes]]:
        """The sightings of the offline core's own reports, in the order in which the walks came."""
        if self._due_sightings is None:
            self._due_sightings = set()
            associators = defaultdict[str, TrackAssociator](TrackAssociator)
            for (sensor, start), home in self._reported.items():
                reports = self._crowd.seat(sensor).script.reports
                for report in (one for one in reports if one.decision.start == start):
                    if self._crowd.replay:
                        decision = replace(report.decision, replay=True)
                        report = replace(report, decision=decision, motion=None)
                    for sighting in associators[home].add(report, 0.0):
                        self._due_sightings.add((home, _sighting(sighting.to_dict())))
        return self._due_sightings


def _bout(bout: Bout) -> Outcome:
    return bout.start, bout.end, *bout.gait


def _sighting(event: dict[str, Any]) -> bytes:
    """All of it but the home, and the ids that are made from the home's name."""
    walks = [walk | {"walk_id": None} for walk in event["walks"]]
    return orjson.dumps(event | {"id": None, "walk_id": None, "home": None, "walks": walks})
