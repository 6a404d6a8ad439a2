"""How much of a simulated week presence is right, for docs/home-assistant.md.

    python -m studies.presence DATA [--tuning]

The family's day is made up. Each walk's decision is drawn from those on that person's real
recordings, by methods fitted without them. Both sets of rules get the same decisions, and no walks
are joined. `--tuning` takes other seeds, for trying out the belief's constants.
"""

from __future__ import annotations

import argparse
import random
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path
from statistics import fmean
from typing import NamedTuple

from msgspec.structs import replace

from gaitid.config import Config
from gaitid.server.ingest.events import OPEN_WALK_S
from gaitid.server.presence.rules import OPEN_S, is_sure
from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN
from gaitid_models.core.samples import StreamInfo
from gaitid_models.evaluation.dataset import PROBE, Dataset
from gaitid_models.presence.belief import (
    AWAY,
    HOME,
    UNSEEN,
    Belief,
    Surroundings,
    follow,
    lapse,
    was_elsewhere,
)
from gaitid_models.presence.cues import OUTSIDE, Reach, SeenWalk
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import recognize
from studies.fitting import cut, show
from studies.floor import FloorStudy
from studies.wearables.__main__ import held_out

FAMILY = ("a", "b", "c", "d")
VISITOR = "visitor"
TUNING_SEEDS, SEEDS = range(100, 106), range(12)
HOMES = {"Door and three phones": (True, 3), "Four phones": (False, 4), "Door alone": (True, 0)}

HOUR, DAY = 3600.0, 86400.0
WEEK = (DAY, 8 * DAY)
NOTICED_S = 120.0
SAMPLED = range(int(WEEK[0]) + 120, int(WEEK[1]), 120)

DOOR_MISSES, DOOR_CROWDED = 0.05, 0.1
PHONE_FORGOTTEN, PHONE_WALKS_AT_DOOR, PHONE_FAILS_A_DAY = 0.08, 0.85, 0.3
INDOOR_WALKS_AN_HOUR = 2.0

Span = tuple[float, float]
Pool = dict[str, list[SeenWalk]]
Cues = list[SeenWalk | Reach]
Told = Iterator[tuple[str, bool]]
"""At each sampled moment, a person's state and whether doubt is shown."""


def decisions(dataset: Dataset, people: Sequence[str], owned: bool) -> Pool:
    """What the family and a visitor are taken for. `people` play them, in that order."""
    roles = dict(zip(people, (*FAMILY, VISITOR), strict=False))
    gallery = Gallery.build(dataset.layout.kind, None, dataset.enrolment(people[: len(FAMILY)]))
    info, pool = StreamInfo("study", "study", "study", dataset.layout), Pool()
    for trial in dataset.with_role(PROBE):
        if trial.person in roles:
            rule = DecisionRule(gallery, owner=trial.person if owned else None)
            pool.setdefault(roles[trial.person], []).extend(
                SeenWalk(
                    0,
                    0,
                    "",
                    d.outcome,
                    roles.get(d.candidate or ""),
                    d.confidence,
                    is_sure(d, Config()),
                )
                for d, *_ in recognize(info, trial.events, rule)
                if d.final
            )
    return pool


def outings(rng: random.Random, day_s: float, works: bool) -> list[Span]:
    """Work or school, an errand, and a step outside."""
    planned = [
        (works, rng.uniform(7, 9), rng.uniform(6, 9)),
        (rng.random() < 0.5, rng.uniform(10, 20), rng.uniform(0.5, 3)),
        (rng.random() < 0.3, rng.uniform(8, 22), rng.uniform(0.03, 0.1)),
    ]
    spans: list[Span] = []
    for start, hours in sorted((start, hours) for made, start, hours in planned if made):
        if not spans or day_s + start * HOUR > spans[-1][1] + 120:
            spans.append((day_s + start * HOUR, day_s + (start + hours) * HOUR))
    return spans


def passes(rng: random.Random, drawn: list[SeenWalk], left: float, came: float) -> Cues:
    seen: Cues = []
    for at, room in ((left, OUTSIDE), (came, "hall")):
        walk = replace(rng.choice(drawn), at=at, began=at - 3, sensor="door", room=room)
        if rng.random() < DOOR_CROWDED:
            nearest = rng.choice([walk.candidate, rng.choice(FAMILY)])  # Theirs, or a companion's.
            walk = replace(walk, outcome=UNCERTAIN, candidate=nearest, sure=False)
        if rng.random() > DOOR_MISSES:
            seen.append(replace(walk, entering=room != OUTSIDE))
    return seen


def phone(rng: random.Random, drawn: list[SeenWalk], person: str, away: list[Span]) -> Cues:
    """It reports only from within the home's network, and sometimes its battery or app dies."""
    sensor, days = f"{person}-phone", range(1, 8)
    taken = [span for span in away if rng.random() > PHONE_FORGOTTEN]
    silent = [(left + rng.uniform(15, 60), came - rng.uniform(0, 30)) for left, came in taken]
    for start in (DAY * (day + rng.random()) for day in days if rng.random() < PHONE_FAILS_A_DAY):
        silent.append((start, start + rng.uniform(0.2, 8) * HOUR))
    awake = [
        DAY * d + rng.uniform(6.5, 23) * HOUR
        for d in days
        for _ in range(round(16.5 * INDOOR_WALKS_AN_HOUR))
    ]
    ends = [at for at in awake if not within(at, away)]
    ends += [at + 8 for span in taken for at in span if rng.random() < PHONE_WALKS_AT_DOOR]
    cues: Cues = [
        replace(rng.choice(drawn), at=at, began=at - 14, sensor=sensor, worn=True, owner=person)
        for at in ends
        if not within(at, silent)
    ]
    for span in (span for span in silent if span[1] - span[0] > NOTICED_S):
        others = [other for other in silent if other != span]
        cues += [Reach(at, sensor, at == span[1]) for at in span if not within(at, others)]
    return cues


def within(at: float, spans: Sequence[Span]) -> bool:
    return any(start <= at < end for start, end in spans)


class Week(NamedTuple):
    away: dict[str, list[Span]]
    visits: list[float]
    cues: Cues


def simulate(seed: int, floor: Pool, phones: Pool, door: bool, with_phones: int) -> Week:
    rng = random.Random(seed)
    away = {
        person: [s for d in range(1, 8) for s in outings(rng, d * DAY, d < 6 and person != "c")]
        for person in FAMILY
    }
    cues: Cues = []
    visits: list[float] = []
    for person in FAMILY[:with_phones]:
        cues += phone(rng, phones[person], person, away[person])
    if door:
        visits = [DAY * day + rng.uniform(9, 20) * HOUR for day in range(1, 8)]
        for person, spans in (away | {VISITOR: [(at + HOUR, at) for at in visits]}).items():
            cues += [cue for span in spans for cue in passes(rng, floor[person], *span)]
    return Week(away, visits, sorted(cues, key=noticed_at))


def noticed_at(cue: SeenWalk | Reach) -> float:
    return cue.at + NOTICED_S * (isinstance(cue, Reach) and not cue.reporting)


def moments(cues: Cues, times: Iterable[float] = SAMPLED) -> Iterator[tuple[float, Cues]]:
    """Each moment, with the cues that have come since the one before."""
    waiting = cues[::-1]
    for now in times:
        new = []
        while waiting and noticed_at(waiting[-1]) <= now:
            new.append(waiting.pop())
        yield now, new


def beliefs(person: str, cues: Cues, door: bool, times: Iterable[float]) -> Iterator[Belief]:
    around, settled, latest, recent = Surroundings(door), Belief(), Belief(), Cues()
    for now, new in moments(cues, times):
        if new:
            settled = follow(settled, person, recent + new, around, now - OPEN_S)
            recent = [cue for cue in recent + new if cue.at > now - OPEN_S]
            latest = follow(settled, person, recent, around)
        yield lapse(latest, now, around)


def by_belief(person: str, cues: Cues, door: bool) -> Told:
    return ((one.state, one.doubt is not None) for one in beliefs(person, cues, door, SAMPLED))


def by_single_walks(person: str, cues: Cues, door: bool) -> Told:
    """The first release's rules: only named walks count, and a weak one needs a second."""
    state, room, sensor, placed_at, walked_until = UNSEEN, None, None, 0.0, 0.0
    weak: tuple[str | None, float] | None = None
    for _, new in moments(cues):
        for walk in new:
            if isinstance(walk, Reach) or (walk.outcome, walk.candidate) != (IDENTIFIED, person):
                continue
            place = (AWAY, None) if walk.room == OUTSIDE else (HOME, walk.room or room)
            moves = place != (state, room)
            doorstep = state == AWAY and walk.began < placed_at + 300
            if (
                moves
                and walk.worn
                and walk.sensor != sensor
                and (doorstep or walk.began < walked_until + 5)
            ):
                walked_until = walk.at
            elif moves and not (
                walk.sure or (weak and weak[0] == walk.room and walk.at - weak[1] <= 300)
            ):
                weak = (walk.room, walk.at)
            else:
                if moves or not walk.worn:
                    sensor, placed_at = walk.sensor, walk.at
                (state, room), walked_until = place, walk.at
                weak = weak if walk.room is None and weak and weak[0] else None
        yield state, False


def shares(
    weeks: Sequence[Week], door: bool, rules: Callable[[str, Cues, bool], Told]
) -> list[float]:
    tally: Counter[str] = Counter()
    for week in weeks:
        for person, away in week.away.items():
            told = zip(SAMPLED, rules(person, week.cues, door), strict=True)
            for now, (state, doubt) in told:
                right = state == (AWAY if within(now, away) else HOME)
                tally["right" if right else "unknown" if state == UNSEEN else "wrong"] += 1
                tally["silently"] += not (right or doubt or state == UNSEEN)
                tally["doubt"] += doubt
                tally["all"] += 1
    return [tally[key] / tally["all"] for key in ("right", "unknown", "wrong", "silently", "doubt")]


def alarms(weeks: Sequence[Week], awaited: Sequence[str]) -> list[float]:
    """The share of visitors' entries, and of the awaited's own crossings, that raise the alarm."""
    visitors, residents = [], []
    for week in weeks:
        walks = [c for c in week.cues if isinstance(c, SeenWalk) and c.at_door]
        times = [walk.at + OPEN_WALK_S for walk in walks]
        own = {at for person in awaited for span in week.away[person] for at in span}
        believed = (beliefs(person, week.cues, True, times) for person in awaited)
        for walk, *all_of_them in zip(walks, *believed, strict=True):
            raised = all(was_elsewhere(one, walk.began, walk.entering) for one in all_of_them)
            if walk.at in week.visits:
                visitors.append(raised)
            elif walk.at in own:
                residents.append(raised)
    return [fmean(visitors), fmean(residents)]


def report_alarms(drawn: Sequence[tuple[Pool, Pool]], seeds: Sequence[int]) -> None:
    rows, unmatched = [], [SeenWalk(0, 0, "", UNCERTAIN)]
    for awaited in (FAMILY[:1], FAMILY):
        weeks = [
            simulate(seed, floor | dict.fromkeys((*awaited, VISITOR), unmatched), phones, True, 4)
            for seed, (floor, phones) in zip(seeds, drawn, strict=True)
        ]
        rows.append([len(awaited), *alarms(weeks, awaited)])
    columns = ["Awaited", "Visitors' entries", "Their own crossings"]
    show("Alarms at a door that has yet to learn residents, with four phones", columns, rows)


def pools(data: Path, seeds: Sequence[int]) -> list[tuple[Pool, Pool]]:
    study, floors, phones = FloorStudy(data), [], []
    for seed in seeds:
        people = random.Random(seed).sample(study.dataset.people, len(FAMILY) + 1)
        with study.without(frozenset(people)):
            floors.append(decisions(study.dataset, people, owned=False))
    for _, recordings in held_out(data, ["pocket-days"]):
        dataset = cut(recordings)
        for seed in seeds:
            people = random.Random(seed).sample(dataset.people, len(FAMILY))
            phones.append(decisions(dataset, people, owned=True))
    return list(zip(floors, phones, strict=True))


def report(drawn: Sequence[tuple[Pool, Pool]], seeds: Sequence[int]) -> None:
    rows = []
    for name, (door, phones) in HOMES.items():
        weeks = [simulate(s, *pool, door, phones) for s, pool in zip(seeds, drawn, strict=True)]
        for label, rules in (("single walks", by_single_walks), ("belief", by_belief)):
            rows.append([name, label, *shares(weeks, door, rules)])
    columns = ["Home", "Rules", "Right", "Unknown", "Wrong", "Wrong, no doubt", "Doubt shown"]
    show(f"Share of time, {len(seeds)} simulated weeks of a family of four", columns, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA", help="the folder of data sets")
    parser.add_argument("--tuning", action="store_true", help="use the other seeds")
    asked = parser.parse_args()
    seeds = TUNING_SEEDS if asked.tuning else SEEDS
    drawn = pools(asked.data, seeds)
    report(drawn, seeds)
    report_alarms(drawn, seeds)


if __name__ == "__main__":
    main()
