"""Six simulated weeks before the demo, so that the timeline and the trends have something to show.

Ada carries the wearable, Ben goes out to work, and Cleo has lately been walking more slowly. The
events are made up directly, without samples, and are taken in as the server would take them.
"""

from __future__ import annotations

import datetime
import random
import time
from collections.abc import Iterator
from typing import Any

import msgspec

from gaitid.context import Context
from gaitid.demo.household import FLOOR, WEARABLE
from gaitid.mobility.noticing import TELLING_FROM, notice
from gaitid.mobility.summing import date_at, refresh, start_of
from gaitid.server.ingest import intake
from gaitid.server.ingest.reading import TopicRecord
from gaitid_models.core.decision import BY_WALK, IDENTIFIED, UNKNOWN, Decision
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import method_name
from gaitid_models.mobility.bout import COVERAGE_S, Bout, Coverage
from gaitid_models.mobility.gait import Gait, rounded
from gaitid_streams import topics

DAYS = 42
SWITCHED_OFF = (24, 25)  # Days ago. They show as a gap.
SLOWER_DAYS, SLOWER_SHARE = 8, 0.86  # For how long Cleo has been slower, and her pace since.

_KINDS = {WEARABLE: Kind.ACCELERATION, FLOOR: Kind.FLOOR}
_USUAL = {"Ada": (112.0, 1.38), "Ben": (106.0, 1.50), "Cleo": (98.0, 1.16)}
"""Each one's cadence in steps a minute, and stride length in metres."""

_HOUR_S = 3600.0
_LEFT_FREE_S = 900.0  # Before the demo's own walks begin.
_NO_PARTITION = -1  # So that the server's place in the real topics stays as it is.

_Event = Decision | Bout | Coverage


def write(context: Context) -> None:
    """The residents must be enrolled."""
    config, home, now = context.config, context.home, time.time()
    zone = config.zone(home)
    with context.open_store() as store:
        ids = {name: id_ for id_, name in store.people.names_in(home).items()}
        for ago in range(DAYS, -1, -1):
            date = date_at(now, zone) - datetime.timedelta(ago)
            day = _Day(home, ids, start_of(date, zone), ago)
            events = () if ago in SWITCHED_OFF else day.events(working=date.weekday() < 5)
            past = sorted((one for one in events if one.end < now - _LEFT_FREE_S), key=_end)
            intake.take(store, config, [_record(one) for one in past])
            refresh(store, config, home)
            told_at = datetime.datetime.combine(date, TELLING_FROM, zone).timestamp()
            if ago < SLOWER_DAYS and told_at < now:
                notice(store, config, home, (), told_at)


class _Day:
    def __init__(self, home: str, ids: dict[str, str], midnight_at: float, ago: int) -> None:
        self._home, self._ids, self._midnight_at, self._ago = home, ids, midnight_at, ago
        self._random = random.Random(ago)
        self._paces = {name: self._random.gauss(1, 0.012) for name in _USUAL}
        self._paces["Cleo"] *= SLOWER_SHARE if ago <= SLOWER_DAYS else 1

    def events(self, working: bool) -> Iterator[_Event]:
        for sensor in _KINDS:
            for start in range(0, 24 * int(_HOUR_S), COVERAGE_S):
                yield Coverage(**self._heading(sensor, self._midnight_at + start, COVERAGE_S))
        for hour in (7.3, 8.5, 12.6, 15.2, 19.1, 21.8):
            yield from self._carried(self._at(hour), self._random.randint(2, 6))
        out_at = self._at(10.4)
        yield from self._crossing("Ada", out_at, leaving=True)
        yield from self._crossing("Ada", out_at + self._random.uniform(0.6, 1.2) * _HOUR_S)
        yield from self._carried(self._at(17), self._random.randint(20, 40))
        yield from self._crossing("Ben", self._at(7.1))
        yield from self._crossing("Ben", self._at(8.1 if working else 13.5), leaving=True)
        for hour in (17.9, 22.3):
            yield from self._crossing("Ben", self._at(hour))
        for hour in (8.9, 11.9, 14.2, 16.1, 20.4):
            yield from self._crossing("Cleo", self._at(hour))
        if self._ago % 5 == 1:
            yield from self._crossing(None, self._at(14.8))
            yield from self._crossing(None, self._at(15.7), leaving=True)

    def _at(self, hour: float) -> float:
        return self._midnight_at + self._random.uniform(hour - 0.2, hour + 0.2) * _HOUR_S

    def _carried(self, start: float, bouts: int) -> Iterator[_Event]:
        """Ada walks about. Only the first bout is long enough to name her."""
        for number in range(bouts):
            gait = self._gait("Ada", self._random.randint(24, 60))
            gait = gait._replace(speed_mps=None, stride_length_m=None)
            yield from self._walk(WEARABLE, "Ada", start, gait, decided=not number)
            start += gait.walking_s + self._random.uniform(3, 15)

    def _crossing(self, name: str | None, start: float, leaving: bool = False) -> Iterator[_Event]:
        gait = self._gait(name or "Ben", self._random.randint(5, 6))._replace(stride_time_cv=None)
        return self._walk(FLOOR, name, start, gait, direction="backward" if leaving else "forward")

    def _gait(self, name: str, steps: int) -> Gait:
        pace = self._paces[name] * self._random.gauss(1, 0.015)
        cadence_spm, length_m = (usual * pace**0.5 for usual in _USUAL[name])
        variability, speed_mps = self._random.uniform(0.02, 0.04), length_m * cadence_spm / 120
        walking_s = 60 * steps / cadence_spm
        return rounded(Gait(steps, walking_s, cadence_spm, variability, speed_mps, length_m))

    def _walk(
        self,
        sensor: str,
        name: str | None,
        start: float,
        gait: Gait,
        direction: str | None = None,
        decided: bool = True,
    ) -> Iterator[_Event]:
        heading, figures = self._heading(sensor, start, gait.walking_s), gait._asdict()
        yield Bout(**heading, **figures)
        if not decided:
            return
        del figures["walking_s"]
        yield Decision(
            **heading,
            **figures,
            walk_id=f"walk-{heading['id']}",
            source=None,
            strides=gait.steps // 2 if sensor == WEARABLE else gait.steps,
            outcome=IDENTIFIED if name else UNKNOWN,
            person=name,
            candidate=name,
            candidate_id=self._ids.get(name or ""),
            score=round(self._random.uniform(4, 6), 2) if name else None,
            confidence=0.99 if name else None,
            final=True,
            method=method_name(_KINDS[sensor], None),
            gallery_version=1,
            direction=direction,
            basis=BY_WALK,
        )

    def _heading(self, sensor: str, start: float, duration_s: float) -> dict[str, Any]:
        return {
            "id": f"simulated-{sensor}-{start:.0f}",
            "home": self._home,
            "sensor": sensor,
            "kind": str(_KINDS[sensor]),
            "replay": False,
            "start": round(start, 3),
            "end": round(start + duration_s, 3),
        }


def _end(event: _Event) -> float:
    return event.end


def _record(event: _Event) -> TopicRecord:
    topic = topics.DECISIONS if isinstance(event, Decision) else topics.BOUTS
    key = topics.sensor_key(event.home, event.sensor)
    return TopicRecord(topic, _NO_PARTITION, 0, event.end, key, msgspec.json.encode(event))
