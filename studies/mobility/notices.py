"""How soon a change is noticed, and how often one that is not there, in months that are assembled.

Nobody was recorded for months. Each person's few real walks go through the recogniser and the
meter once, and are then dealt out over the days. How the days differ is made up: the amount is
drawn by lot, and the tempo may drift as much as the people of `thigh` differ between two days.
"""

from __future__ import annotations

import datetime
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from gaitid_models.core.decision import OUTCOMES, UNKNOWN
from gaitid_models.core.samples import StreamInfo
from gaitid_models.mobility.attribution import DecidedWalk, SensedBout, attribute
from gaitid_models.mobility.bout import Bout
from gaitid_models.mobility.changes import LOWER, changes, first_walk_due
from gaitid_models.mobility.day import MobilityDay, sum_up
from gaitid_models.mobility.gait import overall
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import recognize, segment
from studies.fitting import HOME, Labelled, cut, read_set, show
from studies.mobility.accuracy import bouts_in, gait_in

# The assembled days. Assumed.
WALKS_A_DAY, AMOUNT_SD = 20, 0.3  # The second is of the logarithm.
CARRY_OVER = 0.5  # The correlation of one day's tempo and amount with the next day's.
WEEKEND_SHARE, GAP_SHARE = 0.85, 0.05
RISING_H, RISING_SD_H, WEEKEND_LATER_H = 7.5, 0.5, 1.0
USUAL_DAYS, YEAR_DAYS, WEEK_DAYS = 42, 365, 7
SWITCHES = 5  # For each person, each with other days.

_FIRST_DAY = datetime.date(2025, 1, 6)
_DAY_S = 86400.0


class Piece(NamedTuple):
    """One real recording: its bouts, and each walk's start, end, outcome and name."""

    bouts: list[Bout]
    walks: list[tuple[float, float, str, str | None]]


def pieces(
    recordings: Sequence[Labelled], sort_of: Callable[[Labelled], str | None], owned: bool
) -> dict[str, dict[str, list[Piece]]]:
    """By person and sort. Each lives with four others, on a sensor that they own or not."""
    enrolled = cut([one for one in recordings if one.role == "enrol"])
    people, found = enrolled.people, defaultdict(lambda: defaultdict(list))
    for at, person in enumerate(people):
        household = [people[(at + n) % len(people)] for n in range(HOME)]
        gallery = Gallery.build(enrolled.layout.kind, None, enrolled.enrolment(household))
        rule = DecisionRule(gallery, owner=person if owned else None)
        for one in recordings:
            if one.person == person and (sort := sort_of(one)):
                info = StreamInfo("study", "study", "study", one.layout)
                scored = recognize(info, segment(one.layout, [one.samples]), rule)
                final = [walk.decision for walk in scored if walk.decision.final]
                walks = [(d.start, d.end, d.outcome, d.person) for d in final]
                found[person][sort].append(Piece(bouts_in(one.layout, one.samples), walks))
    return found


def tempo_sd(data: Path) -> float:
    """The share by which a person's cadence differs from day to day, by the days of `thigh`."""
    gaits = defaultdict(lambda: defaultdict(list))
    for one in read_set(data, "thigh"):
        gaits[one.person][one.role].append(gait_in(one.layout, one.samples))
    cadences = np.array(
        [[overall(day).cadence_spm for day in two.values()] for two in gaits.values()]
    )
    return float(np.sqrt(np.mean(np.diff(np.log(cadences)) ** 2) / 2))


class Assembly(NamedTuple):
    person: str
    worn: bool
    owned: bool
    tempo_sd: float
    named_only: bool = False

    def days(self, stock: Sequence[Sequence[Piece]], seed: int) -> list[MobilityDay]:
        """One day for each list of pieces."""
        random, drift, days = np.random.default_rng(seed), np.zeros(2), []
        for number, of_day in enumerate(stock):
            date = _FIRST_DAY + datetime.timedelta(number)
            drift = CARRY_OVER * drift + np.sqrt(1 - CARRY_OVER**2) * random.normal(size=2)
            tempo, amount = np.exp(drift * (self.tempo_sd, AMOUNT_SD))
            weekend = date.weekday() > 4
            rising_h = random.normal(RISING_H + weekend * WEEKEND_LATER_H, RISING_SD_H)
            count = max(round(WALKS_A_DAY * amount * (WEEKEND_SHARE if weekend else 1)), 1)
            midnight_at = datetime.datetime.combine(date, datetime.time(), datetime.UTC).timestamp()
            times = midnight_at + 3600 * np.linspace(rising_h, 22, count)
            chosen = [of_day[n] for n in random.integers(len(of_day), size=count)]
            gap = random.random() < GAP_SHARE
            days.append(MobilityDay(date) if gap else self._day(date, times, chosen, tempo))
        return days

    def _day(
        self, date: datetime.date, times: Sequence[float], chosen: Sequence[Piece], tempo: float
    ) -> MobilityDay:
        bouts, walks = [], []
        for at, piece in zip(times, chosen, strict=True):
            bouts += self._bouts(at, piece, tempo)
            walks += [
                DecidedWalk(at + end, at + start, at + end, name, outcome == UNKNOWN)
                for start, end, outcome, name in piece.walks
            ]
        bouts = [b for b in attribute(bouts, walks) if not (self.named_only and b.assumed)]
        theirs, nobodys = ([b for b in bouts if b.person == who] for who in (self.person, None))
        return sum_up(date, datetime.UTC, theirs, [] if self.named_only else nobodys, _DAY_S)

    def _bouts(self, at: float, piece: Piece, tempo: float) -> Iterator[SensedBout]:
        for bout in piece.bouts:
            # Speed goes with the cadence and with the stride's length, which drift alike.
            speed_mps = bout.speed_mps and bout.speed_mps * tempo**2
            gait = bout.gait._replace(cadence_spm=bout.cadence_spm * tempo, speed_mps=speed_mps)
            span, owner = (at + bout.start, at + bout.end), self.person if self.owned else None
            yield SensedBout(str(span), "sensor", self.worn, span[1], *span, gait, owner=owner)

    def noticed(self, before: Sequence[Piece], after: Sequence[Piece], seed: int) -> set[str]:
        """The measures that a notice calls lower by the morning a week after the switch."""
        days = self.days([before] * USUAL_DAYS + [after] * WEEK_DAYS, seed)
        late = (c for c in changes(days) if c.seen_on >= days[USUAL_DAYS].date)
        return {change.what for change in late if change.direction == LOWER}

    def false_notices(self, usual: Sequence[Piece], seed: int) -> tuple[int, int]:
        """In a year without a change: of a change, and of no walk by the usual hour."""
        days = self.days([usual] * (USUAL_DAYS + YEAR_DAYS), seed)
        overdue = 0
        for at, day in enumerate(days[USUAL_DAYS:], USUAL_DAYS):
            due = first_walk_due(days[at - USUAL_DAYS : at], datetime.UTC)
            if due and day.first_walk_at:
                overdue += (
                    datetime.datetime.fromtimestamp(day.first_walk_at, datetime.UTC).time() > due
                )
        return sum(c.seen_on >= days[USUAL_DAYS].date for c in changes(days)), overdue


def _outcomes(found: Sequence[Piece]) -> str:
    counts = Counter(outcome for piece in found for _, _, outcome, _ in piece.walks)
    return ", ".join(f"{counts[outcome]} {outcome}" for outcome in OUTCOMES)


def _ratio(before: Sequence[Piece], after: Sequence[Piece], figure: str) -> float:
    was, now = (overall(b.gait for piece in sort for b in piece.bouts) for sort in (before, after))
    return (getattr(now, figure) or np.nan) / getattr(was, figure) - 1


def show_notices(data: Path) -> None:
    def pace(one: Labelled) -> str | None:
        return next((sort for sort in ("moderate", "slow") if one.note.startswith(sort)), None)

    spread = tempo_sd(data)
    found = pieces(read_set(data, "thigh-paces"), pace, owned=True)
    slower = [_ratio(own["moderate"], own["slow"], "cadence_spm") for own in found.values()]
    print(f"The tempo drifts by {spread:.1%}. Slow walks of {len(found)} people:")
    print(_outcomes([piece for own in found.values() for piece in own["slow"]]))
    print("Change of cadence, least, median, most:", np.quantile(slower, (1, 0.5, 0)).round(3))
    rows = []
    for drift, named_only in ((0.0, False), (spread, False), (0.0, True)):
        title = f"{'Named walks alone' if named_only else 'As shipped'}, drift {drift:.1%}"
        hits, false = [], []
        for seed, (person, own) in enumerate(found.items()):
            assembly = Assembly(person, True, True, drift, named_only)
            seeds = range(100 * seed + 1, 100 * seed + 1 + SWITCHES)
            hits.append([assembly.noticed(own["moderate"], own["slow"], one) for one in seeds])
            false.append(assembly.false_notices(own["moderate"], 100 * seed))
        by_person = [np.mean([bool(one) for one in own]) for own in hits]
        as_cadence = np.mean([["cadence" in one for one in own] for own in hits])
        changed, overdue = np.array(false).T
        rows.append([
            *(title, f"{np.mean(by_person):.0%}", f"{as_cadence:.0%}", f"{min(by_person):.0%}"),
            *(f"{changed.mean():.2f}", str(changed.max()), f"{overdue.mean():.2f}"),
        ])  # fmt: skip
    columns = ("Within a week", "As cadence", "Worst person", "False a year", "Most", "No walk")
    show("A switch to slow walks, in assembled months", ("Counting", *columns), rows)


def show_limps(data: Path) -> None:
    def gait(one: Labelled) -> str | None:
        return one.activity if one.role != "enrol" else None

    spread, recordings, rows = tempo_sd(data), read_set(data, "skeleton-views"), []
    for owned in (False, True):
        found = pieces(recordings, gait, owned)
        for limp in sorted({sort for own in found.values() for sort in own} - {"walking"}):
            limping = {person: own for person, own in found.items() if limp in own}
            pairs = [(own["walking"], own[limp]) for own in limping.values()]
            noticed = [
                Assembly(person, False, owned, spread).noticed(*pair, seed)
                for seed, (person, pair) in enumerate(zip(limping, pairs, strict=True))
            ]
            ratios = [[_ratio(*pair, f) for f in ("speed_mps", "cadence_spm")] for pair in pairs]
            by = Counter(what for one in noticed for what in one)
            rows.append([
                *(limp, "yes" if owned else "no", _outcomes([p for _, ps in pairs for p in ps])),
                *(f"{x:+.0%}" for x in np.nanmedian(ratios, axis=0)),
                f"{sum(map(bool, noticed))} of {len(pairs)}",
                ", ".join(f"{what} {count}" for what, count in sorted(by.items())),
            ])  # fmt: skip
    columns = ("Limp", "Owner", "Its walks", "Speed", "Cadence", "Noticed in a week", "As")
    show("A switch to an acted limp, in assembled weeks", columns, rows)
