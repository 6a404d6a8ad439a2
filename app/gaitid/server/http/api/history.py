"""History: the decisions, their export, and replays of uploaded recordings."""

from __future__ import annotations

import asyncio
import csv
import dataclasses
import functools
import io
import math
from datetime import UTC, datetime

from aiohttp import web

from gaitid.recordings.replaying import replay
from gaitid.server.http.api.endpoint import (
    Call,
    Endpoints,
    Parameter,
    choice,
    flag,
    integer_parameter,
    moment,
)
from gaitid.server.http.guards import Refusal
from gaitid.server.http.uploads import received
from gaitid.server.views import Json, decision_json
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid_models.decision import IDENTIFIED, UNCERTAIN, UNKNOWN

PAGE, MAX_PAGE = 100, 1000

CSV_COLUMNS = (
    *("seen_at", "walker", "outcome", "person", "candidate", "score", "strides", "sensor", "room"),
    *("direction", "kind", "replay", "source", "final", "method", "home", "walk_id", "id"),
)

endpoints = Endpoints()


def _cursor(text: str) -> tuple[float, int]:
    seen_at, number = text.split("_")
    return float(seen_at), min(abs(int(number)), 1 << 62)


_FILTERS = {
    "person": Parameter("the id or name of who walked, after corrections"),
    "sensor": Parameter("the id of a sensor"),
    "outcome": choice(IDENTIFIED, UNKNOWN, UNCERTAIN),
    "replay": flag("only replays, or none"),
    "early": flag("whether to include decisions that are not final"),
    "since": moment("the earliest seen_at"),
    "until": moment("the seen_at at which to stop"),
}


@endpoints(
    "GET",
    "/decisions",
    "DecisionList",
    body=None,
    **_FILTERS,
    limit=integer_parameter("the size of a page", MAX_PAGE),
    cursor=Parameter("the `next` of the page before", _cursor),
)
async def list_decisions(call: Call) -> Json:
    """Final decisions, the newest first."""
    limit, wanted = call.query.get("limit", PAGE), await _filter(call)
    found = await call.core.db(functools.partial(_page, wanted, limit + 1))
    page = found[:limit]
    return {
        "decisions": [decision_json(entry) for entry in page],
        "next": f"{page[-1].seen_at!r}_{page[-1].number}" if len(found) > limit else None,
    }


@endpoints("GET", "/decisions.csv", "text/csv", body=None, **_FILTERS)
async def export_decisions(call: Call) -> web.StreamResponse:
    """Every decision that passes the filters, as CSV."""
    wanted = await _filter(call)
    response = web.StreamResponse(
        headers={
            "Content-Type": "text/csv; charset=utf-8",
            "Content-Disposition": 'attachment; filename="gaitid-history.csv"',
        }
    )
    await response.prepare(call.request)
    # Without the byte-order mark, Excel reads names in a legacy code page.
    await response.write(",".join(CSV_COLUMNS).encode("utf-8-sig") + b"\r\n")
    while page := await call.core.db(functools.partial(_page, wanted, MAX_PAGE)):
        await response.write(await asyncio.to_thread(_csv, page))
        wanted = dataclasses.replace(wanted, before=(page[-1].seen_at, page[-1].number))
    return response


@endpoints("POST", "/replays", "Replayed", body="ReplayForm")
async def replay_recordings(call: Call) -> Json:
    """Send recordings through Kafka at full speed. Their decisions are marked as replays."""
    async with received(call.request, call.context) as upload:
        streams = await call.core.slow(lambda _: upload.streams(call.context))
        if problem := await call.core.kafka.check():
            raise Refusal(503, f"Nothing can be replayed now ({problem}); try again later.")
        await call.core.slow(lambda _: replay(call.context, streams, math.inf))
    return {"streams": [{"source": info.source, "sensor": info.sensor} for info, _ in streams]}


def text_cell(value: object) -> object:
    """Keep a spreadsheet from running a text as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky else value


async def _filter(call: Call) -> HistoryFilter:
    query = dict(call.query)
    query.pop("limit", None)
    if person := query.pop("person", None):
        query["walker_id"] = (await call.core.db(lambda store: call.person(store, person))).id
    return HistoryFilter(call.home, before=query.pop("cursor", None), **query)


def _page(wanted: HistoryFilter, limit: int, store: Store) -> list[HistoryRow]:
    return store.history.find(wanted, limit)


def _csv(entries: list[HistoryRow]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for entry in entries:
        seen_at = datetime.fromtimestamp(entry.seen_at, UTC).astimezone()
        row = decision_json(entry) | {"seen_at": seen_at.isoformat(timespec="seconds")}
        writer.writerow(text_cell(row[column]) for column in CSV_COLUMNS)
    return text.getvalue().encode()
