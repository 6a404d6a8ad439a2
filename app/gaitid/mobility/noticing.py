"""Raises each notice once: a change over several days, or no walk by the usual hour."""

from __future__ import annotations

import datetime
from collections.abc import Collection, Sequence
from statistics import median

from gaitid.config import Config
from gaitid.mobility.reading import finished_days
from gaitid.mobility.summing import main_sensors, sensors_of
from gaitid.store import Store
from gaitid.store.mobility.notices import NO_WALK, Notice
from gaitid_models.mobility.bout import COVERAGE_S
from gaitid_models.mobility.changes import Change, changes, first_walk_due
from gaitid_models.mobility.day import MORNING, MobilityDay

TELLING_FROM = datetime.time(9)
"""A change over days can wait until the household is awake."""

NEWS_DAYS = 14
"""A change that could have been told longer ago is no news, as after a correction or a restore."""

SAME_CHANGE_DAYS = 7
"""A correction can move a change's first day by this much without making it another change."""

WATCHED_S = 3600.0
"""No walk is missed unless their sensors have had data for this long, up to now."""


def notice(store: Store, config: Config, home: str, at_home: Collection[str], now: float) -> bool:
    """Store the notices that are due. `at_home` holds ids. Returns whether there were any."""
    moment = datetime.datetime.fromtimestamp(now, config.zone(home))
    notices, raised = store.mobility.notices, False
    for person in store.mobility.measured(home):
        days, told = finished_days(store, person, moment.date()), notices.of(person)
        for change in changes(days) if moment.time() >= TELLING_FROM else ():
            if _is_news(change, told, moment.date()):
                figures = change.value, change.usual.low, change.usual.high
                lost = _unattributed_steps(days, change)
                notices.add(person, change.what, change.since, now, change.direction, figures, lost)
                raised = True
        said = any((one.what, one.since) == (NO_WALK, str(moment.date())) for one in told)
        if person in at_home and not said and _is_overdue(store, home, person, days, moment):
            notices.add(person, NO_WALK, moment.date(), now)
            raised = True
    return raised


def _is_news(change: Change, told: Sequence[Notice], today: datetime.date) -> bool:
    same_from = str(change.since - datetime.timedelta(SAME_CHANGE_DAYS))
    alike = (one for one in told if (one.what, one.direction) == (change.what, change.direction))
    lasting = change.ended_on is None and (today - change.seen_on).days <= NEWS_DAYS
    return lasting and not any(one.since >= same_from for one in alike)


def _unattributed_steps(days: Sequence[MobilityDay], change: Change) -> int:
    within = (day for day in days if change.since <= day.date <= change.seen_on)
    return round(median(day.unattributed_steps or 0 for day in within))


def _is_overdue(
    store: Store, home: str, person: str, days: Sequence[MobilityDay], moment: datetime.datetime
) -> bool:
    zone, now, bouts = moment.tzinfo or datetime.UTC, moment.timestamp(), store.mobility.bouts
    due = first_walk_due(days, zone)
    if due is None or moment.time() < due:
        return False
    morning_at = datetime.datetime.combine(moment.date(), MORNING, zone).timestamp()
    today = bouts.between(home, morning_at, now)
    if any(bout.person == person for bout in today):
        return False
    sensors = sensors_of(store, home, now)[person]
    # Steps on their own wearable may be theirs, whomever they were like.
    if any(bout.person is None and sensors.get(bout.sensor) for bout in today):
        return False
    main = main_sensors(sensors)
    watched = {
        c.at for c in bouts.covered(home, now - WATCHED_S - COVERAGE_S, now) if c.sensor in main
    }
    return COVERAGE_S * len(watched) >= WATCHED_S
