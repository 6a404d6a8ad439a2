"""A person's days, as the page, the command line, the API and Home Assistant get them."""

from __future__ import annotations

import csv
import dataclasses
import datetime
import io
import time
from collections.abc import Iterable
from typing import NamedTuple

from gaitid.config import Config
from gaitid.mobility.summing import date_at, refresh, start_of
from gaitid.store import Store
from gaitid.store.people import Person
from gaitid_models.core.errors import GaitidError
from gaitid_models.mobility.day import MobilityDay

MAX_DAYS = 36_600

JUDGED_DAYS = 400
"""Usual ranges and changes are worked out from this many days."""


class Today(NamedTuple):
    """`began_at` is the Unix time of midnight. `last_walk_at` may lie in an earlier day."""

    date: str
    began_at: float
    steps: int | None
    walking_s: float | None
    cadence_spm: float | None
    speed_mps: float | None
    last_walk_at: float | None


def days_of(
    store: Store,
    config: Config,
    person: Person,
    since: datetime.date | None = None,
    until: datetime.date | None = None,
) -> list[MobilityDay]:
    """From `since`, or from their first day, up to and including `until`, or today."""
    if person.id not in store.mobility.measured(person.home):
        raise GaitidError(why_unmeasured(person))
    refresh(store, config, person.home)
    today = date_at(time.time(), config.zone(person.home))
    last = min(until or today, today)
    first = since or min(store.mobility.days.first_date(person.id) or last, last)
    if not 0 <= (last - first).days < MAX_DAYS:
        raise GaitidError(f"The first day must lie within 100 years before {last}, not on {first}.")
    return store.mobility.days.between(person.id, first, last)


def why_unmeasured(person: Person) -> str:
    if person.guest:
        return f"{person.name} is a guest, and a guest's walking is not summed up."
    return f"{person.name}'s walking figures are switched off; their page can switch them on."


def finished_days(store: Store, person_id: str, today: datetime.date) -> list[MobilityDay]:
    first, last = (today - datetime.timedelta(days) for days in (JUDGED_DAYS, 1))
    return store.mobility.days.between(person_id, first, last)


def today_in(store: Store, config: Config, home: str) -> dict[str, Today]:
    """By id, for everybody whose walking is summed up."""
    zone, found = config.zone(home), {}
    date = date_at(time.time(), zone)
    for person in store.mobility.measured(home):
        (day,) = store.mobility.days.between(person, date, date)
        figures = day.steps, day.walking_s, day.cadence_spm, day.speed_mps
        last_walk_at = store.mobility.days.last_walk_at(person)
        found[person] = Today(str(date), start_of(date, zone), *figures, last_walk_at)
    return found


def as_csv(days: Iterable[MobilityDay], zone: datetime.tzinfo) -> str:
    """A gap has empty cells. Times are ISO 8601, in the home's zone."""
    text = io.StringIO()
    writer = csv.DictWriter(text, [field.name for field in dataclasses.fields(MobilityDay)])
    writer.writeheader()
    for day in days:
        row = day.to_dict()
        for key in ("first_walk_at", "last_walk_at"):
            if row[key] is not None:
                row[key] = datetime.datetime.fromtimestamp(round(row[key]), zone).isoformat()
        writer.writerow(row)
    return text.getvalue()
