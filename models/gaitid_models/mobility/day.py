"""One person's day, from the bouts of all the sensors in their home."""

from __future__ import annotations

import bisect
import datetime
import itertools
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from gaitid_models.mobility.attribution import SensedBout

# Summing up a day. Chosen by hand.
SAME_WALK_S = 2.0  # Bouts this close are one walk: the pieces of a long one, or two sensors' views.
WORN_GAIT_STEPS = 10  # A wearable's shorter bouts are mostly starting, turning and stopping.
FIXED_GAIT_STEPS = 3  # A floor or a camera sees a few steps out of the middle of a walk.
MORNING = datetime.time(4)  # Walking before this time of day is not the day's first.

GAIT_FIGURES = ("cadence_spm", "stride_time_cv", "speed_mps", "stride_length_m")


@dataclass(frozen=True, slots=True)
class MobilityDay:
    """One person's walking on one day. On a day without sensor data, `steps` is None, not 0.

    Attributes:
        date: The day, in the home's time zone.
        steps: Their steps, with a walk that several sensors saw counted once.
        walking_s: The time that they spent walking, in seconds.
        bouts: How often they walked.
        cadence_spm: Steps a minute. Like the next three, it is the median over the day's level
            walking, and None if nothing measured it.
        stride_time_cv: How much their stride times varied; 0.03 is 3%.
        speed_mps: Metres a second, from a floor or from markers that travel.
        stride_length_m: Metres from one footfall to the same foot's next, likewise.
        assumed_steps: Those of `steps` that no walk named as theirs, but that their sensor counted.
        unattributed_steps: Steps on their sensors that went to nobody. They are not in `steps`.
        covered_s: For how long their sensors had data, by quarters of an hour.
        first_walk_at: When they first walked after four in the morning, as Unix time.
        last_walk_at: When their last walk ended.
    """

    date: datetime.date
    steps: int | None = None
    walking_s: float | None = None
    bouts: int | None = None
    cadence_spm: float | None = None
    stride_time_cv: float | None = None
    speed_mps: float | None = None
    stride_length_m: float | None = None
    assumed_steps: int | None = None
    unattributed_steps: int | None = None
    covered_s: float = 0.0
    first_walk_at: float | None = None
    last_walk_at: float | None = None

    def to_dict(self) -> dict[str, Any]:
        """The day as plain values, ready for JSON."""
        return {name: getattr(self, name) for name in self.__slots__} | {"date": str(self.date)}


def sum_up(
    date: datetime.date,
    zone: datetime.tzinfo,
    theirs: Sequence[SensedBout],
    nobodys: Sequence[SensedBout],
    covered_s: float,
) -> MobilityDay:
    """`nobodys` are the bouts on this person's sensors that went to nobody."""
    if not (theirs or nobodys or covered_s):
        return MobilityDay(date)
    shares = _counted_once(theirs, nobodys)
    counted = [(bout, shares[bout.id]) for bout in theirs]
    walks = _joined((bout.began_at, bout.seen_at) for bout in theirs)
    morning_at = datetime.datetime.combine(date, MORNING, zone).timestamp()
    return MobilityDay(
        date,
        steps=round(sum(share * bout.gait.steps for bout, share in counted)),
        walking_s=round(sum(share * bout.gait.walking_s for bout, share in counted), 1),
        bouts=len(walks),
        **{figure: _typical(theirs, figure) for figure in GAIT_FIGURES},
        assumed_steps=round(sum(share * b.gait.steps for b, share in counted if b.assumed)),
        unattributed_steps=round(sum(shares[bout.id] * bout.gait.steps for bout in nobodys)),
        covered_s=covered_s,
        first_walk_at=next(
            (max(began, morning_at) for began, end in walks if end > morning_at), None
        ),
        last_walk_at=walks[-1][1] if walks else None,
    )


def _counted_once(theirs: Sequence[SensedBout], nobodys: Sequence[SensedBout]) -> dict[str, float]:
    """By bout, the share of it that no sensor before its own has counted already.

    Worn sensors come first, since they see the whole of a walk, and of those the busiest.
    """
    shares: dict[str, float] = {}
    counted: list[tuple[float, float]] = []
    for bouts in (theirs, nobodys):
        steps: Counter[str] = Counter()
        for bout in bouts:
            steps[bout.sensor] += bout.gait.steps
        ranked = sorted(bouts, key=lambda bout: (not bout.worn, -steps[bout.sensor], bout.sensor))
        for _, group in itertools.groupby(ranked, key=lambda bout: bout.sensor):
            of_sensor = list(group)
            shares |= {bout.id: _share_outside(bout, counted) for bout in of_sensor}
            counted = _joined([*counted, *((bout.began_at, bout.seen_at) for bout in of_sensor)])
    return shares


def _share_outside(bout: SensedBout, spans: Sequence[tuple[float, float]]) -> float:
    """`spans` are in order and apart. Clocks differ a little, so each reaches a little further."""
    if bout.replay and not bout.joined:  # Recordings that are sent at once were not walked at once.
        return 1.0
    first = bisect.bisect_left(spans, bout.began_at - SAME_WALK_S / 2, key=lambda span: span[1])
    last = bisect.bisect_right(spans, bout.seen_at + SAME_WALK_S / 2, key=lambda span: span[0])
    inside_s = sum(
        min(ended + SAME_WALK_S / 2, bout.seen_at) - max(began - SAME_WALK_S / 2, bout.began_at)
        for began, ended in spans[first:last]
    )
    return max(1 - inside_s / max(bout.end_s - bout.start_s, 1e-3), 0.0)


def _joined(spans: Iterable[tuple[float, float]]) -> list[tuple[float, float]]:
    joined: list[tuple[float, float]] = []
    for began, ended in sorted(spans):
        if joined and began - joined[-1][1] <= SAME_WALK_S:
            joined[-1] = joined[-1][0], max(joined[-1][1], ended)
        else:
            joined.append((began, ended))
    return joined


def _typical(bouts: Collection[SensedBout], figure: str) -> float | None:
    """The value of the day's middle step, among the level bouts that are long enough to tell."""
    known = sorted(
        (value, bout.gait.steps)
        for bout in bouts
        if bout.level
        and bout.gait.steps >= (WORN_GAIT_STEPS if bout.worn else FIXED_GAIT_STEPS)
        and (value := getattr(bout.gait, figure)) is not None
    )
    passed = list(itertools.accumulate(steps for _, steps in known))
    return known[bisect.bisect_left(passed, passed[-1] / 2)][0] if known else None
