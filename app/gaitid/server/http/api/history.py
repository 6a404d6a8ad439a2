"""History: the decisions, their export, and replays of uploaded recordings."""

from __future__ import annotations

import asyncio
import csv
import dataclasses
import functools
import io
import math
from datetime import UTC, datetime
from typing import Annotated, Any

from aiohttp import web
from msgspec import Struct

from gaitid.recordings.replaying import notes_on, replay
from gaitid.server.http.api.bodies import RecordedDecision, RecordingForm
from gaitid.server.http.api.endpoint import (
    Call,
    Endpoints,
    Parameter,
    choice,
    flag,
    integer_parameter,
    moment,
)
from gaitid.server.http.uploads import received
from gaitid.server.refusal import Refusal
from gaitid.server.views import decision_json
from gaitid.store import Store
from gaitid.store.history import HistoryFilter, HistoryRow
from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, UNKNOWN, about

PAGE, MAX_PAGE = 100, 1000

CSV_COLUMNS = (
    *("seen_at", "walker", "outcome", "person", "candidate", "score", "strides", "sensor", "room"),
    *("direction", "kind", "replay", "source", "final", "method", "home", "walk_id", "id"),
    *("confidence", "activity", "basis", "joint_outcome", "episode_id", "probably"),
)

endpoints = Endpoints()


class DecisionList(Struct):
    decisions: list[RecordedDecision]
    next: Annotated[str | None, about("The cursor of the next page, if there is one.")]


class ReplayedStream(Struct):
    source: str | None
    sensor: str


class ReplayReport(Struct):
    streams: list[ReplayedStream]
    notes: Annotated[list[str], about("A sentence for each file that will give no decision.")]


def _cursor(text: str) -> tuple[float, int]:
    seen_at, number = text.split("_")
    return float(seen_at), min(abs(int(number)), 1 << 62)


FILTERS: dict[str, Any] = {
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
    **FILTERS,
    limit=integer_parameter("the size of a page", MAX_PAGE),
    cursor=Parameter("the `next` of the page before", _cursor),
)
async def list_decisions(call: Call) -> DecisionList:
    """Final decisions, the newest first. The filter `outcome` goes by a walk's sighting, if any."""
    limit, wanted = call.query.get("limit", PAGE), await history_filter(call)
    wanted = dataclasses.replace(wanted, before=call.query.get("cursor"))
    found = await call.core.db(functools.partial(_page, wanted, limit + 1))
    page = found[:limit]
    cursor = f"{page[-1].seen_at!r}_{page[-1].number}" if len(found) > limit else None
    return DecisionList([RecordedDecision.of(entry) for entry in page], cursor)


@endpoints("GET", "/decisions.csv", returns="text/csv", **FILTERS)
async def export_decisions(call: Call) -> web.StreamResponse:
    """Every decision that passes the filters, as CSV."""
    wanted = await history_filter(call)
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


@endpoints("POST", "/replays", body=RecordingForm)
async def replay_recordings(call: Call) -> ReplayReport:
    """Send recordings through Kafka at full speed. Their decisions are marked as replays."""
    async with received(call.request, call.context) as upload:
        streams = await call.core.slow(lambda _: upload.streams(call.context))
        if problem := await call.core.kafka.check():
            raise Refusal(503, f"Nothing can be replayed now ({problem}); try again later.")
        sent = await call.core.slow(lambda _: replay(call.context, streams, math.inf))
    listed = [ReplayedStream(info.source, info.sensor) for info, _ in streams]
    return ReplayReport(listed, notes_on(sent))


def text_cell(value: object) -> object:
    """Keep a spreadsheet from running a text as a formula."""
    if isinstance(value, bool):
        return str(value).lower()
    risky = isinstance(value, str) and value.lstrip().startswith(tuple("=+-@＝＋－＠"))
    return f"'{value}" if risky else value


async def history_filter(call: Call) -> HistoryFilter:
    query = {name: value for name, value in call.query.items() if name in FILTERS}
    if person := query.pop("person", None):
        query["walker_id"] = (await call.core.db(lambda store: call.person(store, person))).id
    return HistoryFilter(call.home, **query)


def _page(wanted: HistoryFilter, limit: int, store: Store) -> list[HistoryRow]:
    return store.history.find(wanted, limit)


def _csv(entries: list[HistoryRow]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    for entry in entries:
        seen_at = datetime.fromtimestamp(entry.seen_at, UTC).astimezone()
        row = decision_json(entry) | {"seen_at": seen_at.isoformat(timespec="seconds")}
        row["joint_outcome"] = entry.sighting and entry.sighting.outcome
        writer.writerow(text_cell(row[column]) for column in CSV_COLUMNS)
    return text.getvalue().encode()
