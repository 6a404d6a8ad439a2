"""Mobility: each person's days of walking, their usual range, and the notices of a change."""

from __future__ import annotations

import dataclasses
import datetime
import time
from typing import Annotated, Any

from aiohttp import web
from msgspec import Struct

from gaitid.mobility.reading import as_csv, days_of, finished_days, why_unmeasured
from gaitid.mobility.summing import date_at
from gaitid.server.http.api.endpoint import Call, Endpoints, Parameter
from gaitid.server.refusal import Refusal
from gaitid.store import Store
from gaitid.store.mobility.notices import Notice
from gaitid_models.core.decision import about
from gaitid_models.mobility.changes import MEASURES, usual_range
from gaitid_models.mobility.day import MobilityDay

endpoints = Endpoints()


class UsualRangeBody(Struct):
    low: float
    middle: float
    high: float


@dataclasses.dataclass(frozen=True)
class NoticeBody(Notice):
    """A change in one person's walking. `text` says it in a household's words."""

    text: str = ""


class MobilityBody(Struct):
    enabled: Annotated[bool, about("False for a guest, and for somebody who switched it off.")]
    time_zone: str
    days: Annotated[list[MobilityDay], about("The oldest first, and the gaps included.")]
    usual: Annotated[
        dict[str, UsualRangeBody],
        about("For `steps`, `cadence` and `speed`, each once it has about three weeks of days."),
    ]
    notices: Annotated[list[NoticeBody], about("The newest first.")]


class MobilitySwitch(Struct, forbid_unknown_fields=True):
    enabled: Annotated[bool, about("False also erases all of the person's figures, for good.")]


def _day(meaning: str) -> Parameter:
    schema = {"type": "string", "format": "date"}
    return Parameter(f"{meaning}, such as 2025-03-31", datetime.date.fromisoformat, schema)


_SPAN: dict[str, Any] = {"since": _day("the first day"), "until": _day("the last day")}


@endpoints("GET", "/people/{id}/mobility", **_SPAN)
async def get_mobility(call: Call) -> MobilityBody:
    """A person's walking day by day, from their first day to today unless other days are given."""
    return await call.core.db(lambda store: _body(call, store))


@endpoints("GET", "/people/{id}/mobility.csv", returns="text/csv", **_SPAN)
async def export_mobility(call: Call) -> web.Response:
    """The same days as CSV."""
    config = call.context.config

    def read(store: Store) -> str:
        person = call.person(store, call.id)
        if person.id not in store.mobility.measured(call.home):
            raise Refusal(409, why_unmeasured(person))
        return as_csv(days_of(store, config, person, **call.query), config.zone(call.home))

    headers = {"Content-Disposition": 'attachment; filename="gaitid-mobility.csv"'}
    return web.Response(text=await call.core.db(read), content_type="text/csv", headers=headers)


@endpoints("PUT", "/people/{id}/mobility")
async def switch_mobility(call: Call, body: MobilitySwitch) -> MobilityBody:
    """Switch a person's walking figures on or off."""
    await call.core.slow(
        lambda store: store.mobility.switch(call.person(store, call.id).id, body.enabled)
    )
    await call.core.mobility.update(call.home)
    return await call.core.db(lambda store: _body(call, store))


def _body(call: Call, store: Store) -> MobilityBody:
    config, person = call.context.config, call.person(store, call.id)
    zone = config.zone(call.home)
    zone_name = getattr(zone, "key", None) or datetime.datetime.now(zone).tzname() or "UTC"
    if person.id not in store.mobility.measured(call.home):
        return MobilityBody(False, zone_name, [], {}, [])
    days = days_of(store, config, person, **call.query)
    finished = finished_days(store, person.id, date_at(time.time(), zone))
    ranges = {what: usual_range(finished, what) for what in MEASURES}
    usual = {what: UsualRangeBody(*(round(x, 4) for x in r)) for what, r in ranges.items() if r}
    notices = [
        NoticeBody(**dataclasses.asdict(one), text=one.text)
        for one in store.mobility.notices.of(person.id)
    ]
    return MobilityBody(True, zone_name, days, usual, notices)
