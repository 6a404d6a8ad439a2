"""Keeps the daily figures in step with the bouts, and with what history says of the walks."""

from __future__ import annotations

import datetime
import itertools
import time
from collections.abc import Sequence
from operator import attrgetter

from gaitid.config import Config
from gaitid.store import Store
from gaitid.store.mobility.bouts import HOUR_S
from gaitid_models.mobility.attribution import NAMED_REACH_S, SensedBout, attribute
from gaitid_models.mobility.bout import COVERAGE_S
from gaitid_models.mobility.day import sum_up

DAY_S = 86400.0

IN_USE_S = 14 * DAY_S
"""A sensor stays a person's for this long after it last had data or gave them steps."""


def date_at(at: float, zone: datetime.tzinfo) -> datetime.date:
    return datetime.datetime.fromtimestamp(at, zone).date()


def start_of(date: datetime.date, zone: datetime.tzinfo) -> float:
    return datetime.datetime.combine(date, datetime.time(), zone).timestamp()


def refresh(store: Store, config: Config, home: str) -> bool:
    """Sum up again the days in which anything has changed. Returns whether there were any."""
    if home not in store.mobility.bouts.stale_homes():
        return False
    zone, kept_from = config.zone(home), _kept_from(config)
    with store.database.transaction():
        dates = {
            date_at(hour + offset_s, zone)
            for hour in store.mobility.bouts.take_stale_hours(home)
            for offset_s in (-NAMED_REACH_S, HOUR_S + NAMED_REACH_S)
        }
        for date in sorted(dates):
            # An older day has lost its bouts, and stands as it is.
            if date >= date_at(kept_from, zone) or _has_bouts(store, home, date, zone):
                _sum_up_day(store, config, home, date)
        store.mobility.erase_switched_off(home)
    return True


def expire(store: Store, config: Config, home: str) -> None:
    """Bouts go a whole day at a time, once their day is summed up and history has let go of it."""
    refresh(store, config, home)
    zone = config.zone(home)
    store.mobility.bouts.expire(home, start_of(date_at(_kept_from(config), zone), zone))


def sensors_of(store: Store, home: str, until: float) -> dict[str, dict[str, bool]]:
    """By person, the sensors that they own or have lately walked on, and whether each is worn.

    Somebody who owns a wearable does not make another's their own by borrowing it.
    """
    bouts, since = store.mobility.bouts, until - IN_USE_S
    owned, found = bouts.owned_by(home, since, until), {}
    for person in store.mobility.measured(home):
        own = {one.sensor: one.worn for one in owned if one.owner == person}
        used = bouts.used_by(person, since, until)
        found[person] = own | {
            s: worn for s, worn in used.items() if not (worn and any(own.values()))
        }
    return found


def main_sensors(sensors: dict[str, bool]) -> set[str]:
    """Those whose silence makes a gap: a floor's few steps do not stand in for a wearable's day."""
    return {sensor for sensor, worn in sensors.items() if worn} or set(sensors)


def _kept_from(config: Config) -> float:
    return max(time.time() - config.retention.history_days * DAY_S, 0.0)


def _span(date: datetime.date, zone: datetime.tzinfo) -> tuple[float, float]:
    return start_of(date, zone), start_of(date + datetime.timedelta(1), zone)


def _has_bouts(store: Store, home: str, date: datetime.date, zone: datetime.tzinfo) -> bool:
    return bool(store.mobility.bouts.between(home, *_span(date, zone)))


def _sum_up_day(store: Store, config: Config, home: str, date: datetime.date) -> None:
    zone = config.zone(home)
    since, until = _span(date, zone)
    bouts = _attributed(store, config, home, store.mobility.bouts.between(home, since, until))
    covered = store.mobility.bouts.covered(home, since, until)
    for person, sensors in sensors_of(store, home, until).items():
        theirs = [bout for bout in bouts if bout.person == person]
        nobodys = [bout for bout in bouts if bout.person is None and bout.sensor in sensors]
        main = main_sensors(sensors)
        covered_s = COVERAGE_S * len({one.at for one in covered if one.sensor in main})
        store.mobility.days.put(person, sum_up(date, zone, theirs, nobodys, covered_s))


def _attributed(
    store: Store, config: Config, home: str, bouts: Sequence[SensedBout]
) -> list[SensedBout]:
    """A bout whose walks have left history keeps the person that it had."""
    if not bouts:
        return []
    times, kept_from = [bout.seen_at for bout in bouts], _kept_from(config)
    span = min(times) - NAMED_REACH_S, max(times) + NAMED_REACH_S
    walks = store.mobility.bouts.walks(home, *span, config.presence.replays)
    settled = [bout for bout in bouts if bout.seen_at < kept_from]
    open_ = sorted((bout for bout in bouts if bout.seen_at >= kept_from), key=attrgetter("sensor"))
    fresh = [
        bout
        for sensor, of_sensor in itertools.groupby(open_, attrgetter("sensor"))
        for bout in attribute(list(of_sensor), walks.get(sensor, []))
    ]
    store.mobility.bouts.set_walkers(
        new for new, old in zip(fresh, open_, strict=True) if new != old
    )
    return settled + fresh
