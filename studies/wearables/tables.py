"""The tables of docs/wearables.md. Each set is run by the product, with its source held out."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from gaitid_models.decision import IDENTIFIED, UNKNOWN, Decision
from gaitid_models.evaluation.dataset import ENROL, OTHER, PROBE, Dataset
from gaitid_models.evaluation.household import household_figures, households
from gaitid_models.evaluation.reliability import reliability
from gaitid_models.evaluation.tables import Cell
from gaitid_models.gallery import Gallery
from gaitid_models.judge import Judge
from gaitid_models.recognizer import ScoredWalk, recognize, segment
from gaitid_models.samples import ACCELERATION, Samples, StreamInfo
from gaitid_models.strides import Event, StrideFound, Walk, WalkEnded
from gaitid_models.templates import WalkFacts, learned_to_keep
from studies.fitting import HOME, Labelled, cut, show
from studies.movements import Movement

LONG = "pocket-days-long"
SEEDS = range(6)
_INFO = StreamInfo("study", "study", "study", ACCELERATION)

HeldOut = Callable[[Iterable[str]], Iterator[tuple[str, list[Labelled]]]]
"""Each of these sets' recordings, while the numbers fitted without its source are in force."""


def accuracy(held_out: HeldOut, names: Sequence[str]) -> None:
    main, sizes, strictness, other, runs = [], [], [], [], []
    for name, recordings in held_out(name for name in names if name != LONG):
        dataset = cut(recordings)
        found = household_figures(dataset)
        shares = [found.named, found.wrong, found.let_in, found.let_in_early, found.called_unknown]
        main.append([name, found.top1, found.named_at_2pct, *shares, found.strangers_unknown])
        runs += found.runs
        probes = _only(dataset, ENROL, PROBE)
        for rows, settings in (
            (sizes, [{"size": 1}, {"size": 2}]),
            (strictness, [{"strictness": -1}, {"strictness": 1}]),
        ):
            each = [household_figures(probes, **setting) for setting in settings]
            rows.append([name, *(share for one in each for share in (one.named, one.let_in))])
        for activity, counts in found.other.items():
            if activity in ("stairs", "jogging") and counts.residents:
                shares = [counts.named / counts.residents, counts.unknown / counts.residents]
                other.append([f"{name}: {activity}", *shares, counts.wrong + counts.let_in])
    columns = ["Top-1", "Named at 2%", "Named", "Wrong", "Let in", "Briefly", "Called unknown"]
    show("Households of five", ["Set", *columns, "Strangers unknown"], _with_mean(main))
    show(
        "Smaller homes", ["Set", "One: named", "let in", "Two: named", "let in"], _with_mean(sizes)
    )
    show("Strictness", ["Set", "-1: named", "let in", "1: named", "let in"], _with_mean(strictness))
    show("Other activities", ["Set", "Named", "Called unknown", "Misnamed files"], other)
    bands = [[band.confidence, band.right, band.walks] for band in reliability(runs)]
    show("Confidence", ["Mean confidence", "Right", "Walks"], bands)


def poorer_input(held_out: HeldOut, names: Sequence[str]) -> None:
    def moved(change: Callable[[Movement], Movement]) -> Callable[[list[Labelled]], Dataset]:
        def one(recording: Labelled) -> Labelled:
            movement = Movement("", "", "", recording.samples.time_s, recording.samples.values)
            return recording._replace(samples=change(movement).samples)

        return lambda recordings: cut([one(r) for r in recordings if r.role != OTHER])

    def other_leg(recordings: list[Labelled]) -> Dataset:
        return cut([r for r in recordings if (r.role == ENROL) == (r.note == "left")])

    def first_walks(recordings: list[Labelled]) -> Dataset:
        seen: Counter[str] = Counter()
        return cut([r for r in recordings if r.role != ENROL or _next(seen, r.person) <= 2])

    changes = {
        "thigh": {
            "left leg enrolled, right probed": other_leg,
            "two walks enrolled": first_walks,
            "at 20 Hz": moved(lambda movement: movement.at(20)),
        },
        "pocket-days": {"gravity removed": moved(Movement.without_gravity)},
        "pocket": {
            "gravity removed": moved(Movement.without_gravity),
            "played 1.5 times as fast": moved(lambda movement: movement.played(1.5)),
        },
    }
    rows = [
        [f"{name}, {words}", found.top1, found.named, found.let_in, found.called_unknown]
        for name, recordings in held_out(changes)
        for words, change in changes[name].items()
        for found in [household_figures(change(recordings))]
    ]
    show("Poorer input", ["Set", "Top-1", "Named", "Let in", "Called unknown"], rows)


def wearing(held_out: HeldOut, names: Sequence[str]) -> None:
    shares: dict[str, list[tuple[int, bool]]] = {}

    def note(what: str, walks: Iterable[Decision], test: Callable[[Decision], bool]) -> None:
        shares.setdefault(what, []).extend((walk.strides, test(walk)) for walk in walks)

    for _, recordings in held_out([LONG]):
        dataset = cut(recordings)
        probes = {trial.person: trial.events for trial in dataset.with_role(PROBE)}
        samples = {one.person: one.samples for one in recordings if one.role == PROBE}
        for household in households(dataset.people, HOME, SEEDS):
            enrolled = dataset.enrolment(household)
            judge = Judge(Gallery.build(ACCELERATION.kind, None, enrolled))
            for person, events in probes.items():
                here, right = person in household, _named(person)
                for how, walks in (
                    ("", _finals(events, judge)),
                    (", alone", _alone(events, judge)),
                ):
                    if here:
                        note(f"Residents named{how}", walks, right)
                        note(f"Residents given a wrong name{how}", walks, _misnamed(person))
                    else:
                        note(f"Strangers let in{how}", walks, _misnamed(person))
                    note(f"{'Residents' if here else 'Strangers'} unknown{how}", walks, _unknown)
                for owner in household:
                    walks = _finals(events, Judge(judge.gallery, owner=owner))
                    who = "The owner named" if owner == person else "Others taken for the owner"
                    note(who, walks, _named(owner))
                    if not here:
                        taught = _scored(events, Judge(judge.gallery, owner=owner))
                        shares.setdefault("Strangers learned from a resident's phone", []).extend(
                            (len(walk.strides), walk.established is not None) for walk in taught
                        )
                        for seconds in (60, None):
                            joined, at_s = _handed_over(samples[owner], samples[person], seconds)
                            walks = [w for w in _finals(joined, judge) if w.end > at_s]
                            what = f"Strangers named after a hand-over, {seconds or 'all'}"
                            note(what + (" s" if seconds else ""), walks, _misnamed(person))
            learned = _after_learning(judge, enrolled, probes)
            for person, events in probes.items():
                for when, deciding in (("before", judge), ("after", learned)):
                    walks = _alone(events[len(events) // 2 :], deciding)
                    who = "residents named" if person in household else "strangers let in"
                    test = _named(person) if person in household else _misnamed(person)
                    note(f"Second half as single walks, {when} learning: {who}", walks, test)
    rows = [
        [what, np.average(np.array(w)[:, 1], weights=np.array(w)[:, 0])]
        for what, w in shares.items()
    ]
    show(f"Shares of the strides in {LONG}", ["", "Share"], sorted(rows))


def _after_learning(judge: Judge, enrolled: dict, probes: dict[str, list[Event]]) -> Judge:
    """Everybody walks their first half, strangers too, and whatever is established is learned."""
    taught: dict[str, list[Walk]] = {person: [] for person in enrolled}
    for events in probes.values():
        for walk in _scored(events[: len(events) // 2], judge):
            if walk.established is not None:
                taught[walk.established].append(walk.strides)
    people = {}
    for person, walks in taught.items():
        kept = learned_to_keep([WalkFacts.of(walk, walk[0].start_s) for walk in walks])
        people[person] = [*enrolled[person], *(walks[index] for index in kept)]
    return Judge(Gallery.build(ACCELERATION.kind, None, people))


def _handed_over(first: Samples, second: Samples, seconds: int | None) -> tuple[list[Event], float]:
    """Three minutes of one, three seconds of standing, and the other; and when they begin."""
    first = first[: np.searchsorted(first.time_s, first.time_s[0] + 180)]
    second = second[np.searchsorted(second.time_s, second.time_s[0] + 30) :]
    if seconds:
        second = second[: np.searchsorted(second.time_s, second.time_s[0] + seconds)]
    pause_s = first.time_s[-1] + np.arange(1, 76) / 25
    held = first.values[-100:].mean(axis=0) + np.random.default_rng(0).normal(0, 0.1, (75, 3))
    later = Samples(second.time_s - second.time_s[0] + pause_s[-1] + 0.04, second.values)
    return list(segment(ACCELERATION, [first, Samples.of(pause_s, held), later])), pause_s[-1]


def _scored(events: Iterable[Event], judge: Judge) -> list[ScoredWalk]:
    return [walk for walk in recognize(_INFO, events, judge) if walk.decision.final]


def _finals(events: Iterable[Event], judge: Judge) -> list[Decision]:
    return [walk.decision for walk in _scored(events, judge)]


def _alone(events: Iterable[Event], judge: Judge) -> list[Decision]:
    """Each walk with no wearing behind it."""
    return [
        decision
        for walk in _scored(events, judge)
        for found in [[StrideFound(s, activity=walk.decision.activity) for s in walk.strides]]
        for decision in _finals([*found, WalkEnded()], judge)
    ]


def _named(person: str) -> Callable[[Decision], bool]:
    return lambda walk: walk.person == person


def _misnamed(person: str) -> Callable[[Decision], bool]:
    return lambda walk: walk.outcome == IDENTIFIED and walk.person != person


def _unknown(walk: Decision) -> bool:
    return walk.outcome == UNKNOWN


def _only(dataset: Dataset, *roles: str) -> Dataset:
    return dataclasses.replace(dataset, trials=dataset.with_role(*roles))


def _next(seen: Counter[str], person: str) -> int:
    seen[person] += 1
    return seen[person]


def _with_mean(rows: list[list[Cell]]) -> list[list[Cell]]:
    return [*rows, ["Mean", *np.nanmean([row[1:] for row in rows], axis=0).tolist()]]
