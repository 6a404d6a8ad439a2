"""A person's usual range, and the days on which they have left it. This makes no diagnosis."""

from __future__ import annotations

import datetime
import math
from collections.abc import Iterator, Sequence
from statistics import median
from typing import NamedTuple

from gaitid_models.mobility.day import MobilityDay

LOWER, HIGHER = "lower", "higher"

# The usual range. Chosen by hand, before `python -m studies.mobility DATA --table notices` was run.
USUAL_DAYS, FEWEST_USUAL_DAYS = 28, 14  # The days with data that it is made from.
COVERED_SHARE = 0.75  # A day with less than this share of the usual sensor data has too few steps.

# A change. Chosen by hand, likewise.
RECENT_DAYS, OUTSIDE_DAYS = 5, 4  # So many of the latest days with data must lie on one side.

# No walk by the usual hour. Chosen by hand.
LATE_S = 5400.0  # After the latest but one of the usual days' first walks.


class Measure(NamedTuple):
    """`field` is `MobilityDay`'s.

    The usual range reaches `range_sds` standard deviations of the usual days' logarithms either
    way, and at least `least_share`.
    """

    field: str
    least_share: float
    range_sds: float = 2.0


MEASURES = {
    "speed": Measure("speed_mps", 0.05),
    "cadence": Measure("cadence_spm", 0.03),
    "steps": Measure("steps", 0.25, 2.5),  # Wider, since 2.0 gave too many false notices.
}


class UsualRange(NamedTuple):
    low: float
    middle: float
    high: float

    def side(self, value: float) -> str | None:
        return LOWER if value < self.low else HIGHER if value > self.high else None


class Change(NamedTuple):
    """`since` is the first day outside `usual`, and `seen_on` the day that made it a change.

    `value` is the median of the days outside. `ended_on` is the day on which the person was back
    in their range, or on which the new level had lasted long enough to be the usual one.
    """

    what: str
    direction: str
    since: datetime.date
    seen_on: datetime.date
    value: float
    usual: UsualRange
    ended_on: datetime.date | None = None


def changes(days: Sequence[MobilityDay]) -> list[Change]:
    """Every change in one person's finished days, which are in order."""
    return [change for what in MEASURES for change in _changes(what, _series(days, what))]


def usual_range(days: Sequence[MobilityDay], what: str) -> UsualRange | None:
    """The range that the latest of these finished days are held against, once there are enough."""
    series = _series(days, what)
    lasting = [change for change in _changes(what, series) if change.ended_on is None]
    return lasting[0].usual if lasting else _range_before(what, series, len(series) - RECENT_DAYS)


def first_walk_due(days: Sequence[MobilityDay], zone: datetime.tzinfo) -> datetime.time | None:
    """The time of day by which a first walk is overdue, or None without a habit to go by."""
    firsts = [day.first_walk_at for day in _well_covered(days) if day.first_walk_at is not None]
    moments = [datetime.datetime.fromtimestamp(at, zone) for at in firsts[-USUAL_DAYS:]]
    if len(moments) < FEWEST_USUAL_DAYS:
        return None
    late = sorted(moments, key=datetime.datetime.time)[-2]
    due = late + datetime.timedelta(seconds=LATE_S)
    return due.time() if due.date() == late.date() else None


_Series = Sequence[tuple[datetime.date, float]]


def _series(days: Sequence[MobilityDay], what: str) -> _Series:
    if what != "steps":
        return [(day.date, value) for day in days if (value := getattr(day, MEASURES[what].field))]
    # A day without a single step on their sensors was spent elsewhere, or without the sensor.
    walked = [day for day in _well_covered(days) if day.steps or day.unattributed_steps]
    return [(day.date, day.steps or 1) for day in walked]


def _well_covered(days: Sequence[MobilityDay]) -> list[MobilityDay]:
    heard = [day for day in days if day.covered_s]
    return [
        day
        for at, day in enumerate(heard)
        if day.covered_s
        >= COVERED_SHARE * median(x.covered_s for x in heard[max(at - USUAL_DAYS, 0) : at + 1])
    ]


def _range_before(what: str, series: _Series, end: int) -> UsualRange | None:
    if end < FEWEST_USUAL_DAYS:
        return None
    logs = sorted(math.log(value) for _, value in series[max(end - USUAL_DAYS, 0) : end])
    logs[0], logs[-1] = logs[1], logs[-2]  # One odd day at either end does not widen the range.
    middle = median(logs)
    deviation = math.dist(logs, [sum(logs) / len(logs)] * len(logs)) / math.sqrt(len(logs) - 1)
    reach = max(MEASURES[what].range_sds * deviation, -math.log(1 - MEASURES[what].least_share))
    return UsualRange(*(math.exp(middle + way * reach) for way in (-1, 0, 1)))


def _changes(what: str, series: _Series) -> Iterator[Change]:
    lasting, seen = None, 0
    for end in range(FEWEST_USUAL_DAYS + RECENT_DAYS, len(series) + 1):
        recent = series[end - RECENT_DAYS : end]
        today = recent[-1][0]
        if lasting is not None:
            back = sum(lasting.usual.side(value) != lasting.direction for _, value in recent)
            if back >= OUTSIDE_DAYS or end - seen >= USUAL_DAYS:
                yield lasting._replace(ended_on=today)
                lasting = None
        elif usual := _range_before(what, series, end - RECENT_DAYS):
            for direction in (LOWER, HIGHER):
                outside = [day for day in recent if usual.side(day[1]) == direction]
                if len(outside) >= OUTSIDE_DAYS:
                    value = median(value for _, value in outside)
                    lasting, seen = Change(what, direction, outside[0][0], today, value, usual), end
    if lasting is not None:
        yield lasting
