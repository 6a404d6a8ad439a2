"""Other activities, poorer input and wear sessions, with each set's source held out."""

from __future__ import annotations

import dataclasses
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np

from gaitid_models.core.decision import UNKNOWN, Decision
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_models.core.strides import Event, StrideFound, WalkEnded
from gaitid_models.evaluation.dataset import ENROL, OTHER, PROBE, Dataset
from gaitid_models.evaluation.household import household_figures, households
from gaitid_models.evaluation.tables import Cell
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import ScoredWalk, recognize, segment
from studies.fitting import HOME, Labelled, cut, show
from studies.movements import STRIDE_RANGES_S, Movement

LONG = "pocket-days-long"
SEEDS = range(6)
_INFO = StreamInfo("study", "study", "study", ACCELERATION)

Counted = Iterator[tuple[str, bool, Decision]]
"""A row of the table, whether a walk counts towards it, and the walk."""
HeldOut = Callable[[Iterable[str]], Iterator[tuple[str, list[Labelled]]]]
"""Each of these sets' recordings, while the numbers fitted without its source are in force."""
Cutter = Callable[[str, list[Labelled]], Dataset]


def other_activities(held_out: HeldOut, names: Sequence[str], cut_by_people: Cutter) -> None:
    """Cut with the walker held out of the segmenter, and then with their whole source."""
    by_source, by_people = [], []
    for name, recordings in held_out(names):
        if any(one.role == OTHER for one in recordings):
            by_people += _activity_rows(name, cut_by_people(name, recordings))
            by_source += _activity_rows(name, cut(recordings))
    columns = ["Set", "Any decision", "Named", "Called unknown", "Misnamed"]
    show("Other activities, people held out of the segmenter", columns, by_people)
    show("Other activities, source held out", columns, by_source)


def _activity_rows(name: str, dataset: Dataset) -> Iterator[list[Cell]]:
    trials = [
        trial
        if trial.activity in STRIDE_RANGES_S
        else dataclasses.replace(trial, activity="not locomotion")
        for trial in dataset.with_role(ENROL, OTHER)
    ]
    for activity, n in household_figures(Dataset(dataset.layout, trials)).other.items():
        shares = n.decided / n.runs, n.named / n.residents, n.unknown / n.residents
        yield [f"{name}: {activity}", *shares, (n.wrong + n.let_in) / n.runs]


def poorer_input(held_out: HeldOut) -> None:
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


def session(held_out: HeldOut) -> None:
    shares: dict[str, list[tuple[bool, int]]] = {}
    for _, recordings in held_out([LONG]):
        dataset = cut(recordings)
        probes = {trial.person: trial.events for trial in dataset.with_role(PROBE)}
        samples = {one.person: one.samples for one in recordings if one.role == PROBE}
        for household in households(dataset.people, HOME, SEEDS):
            rule = DecisionRule(
                Gallery.build(ACCELERATION.kind, None, dataset.enrolment(household))
            )
            for person, events in probes.items():
                rows = [
                    *_outcomes("Single walks", _alone(events, rule), person, household),
                    *_outcomes("No owner", _finals(events, rule), person, household),
                    *_on_each_phone(rule, person, events, samples),
                ]
                for what, counts, walk in rows:
                    shares.setdefault(what, []).append((counts, walk.strides))
    table = [
        [what, np.average(counts, weights=strides)]
        for what, walks in sorted(shares.items())
        for counts, strides in [zip(*walks, strict=True)]
    ]
    show(f"Shares of the strides in {LONG}", ["", "Share"], table)


def _outcomes(how: str, walks: list[Decision], person: str, household: list[str]) -> Counted:
    who = "residents" if person in household else "strangers"
    for walk in walks:
        if person in household:
            yield f"{how}: residents named", walk.person == person, walk
        yield f"{how}: {who} misnamed", walk.person not in (None, person), walk
        yield f"{how}: {who} called unknown", walk.outcome == UNKNOWN, walk


def _on_each_phone(
    rule: DecisionRule, person: str, events: list[Event], samples: dict[str, Samples]
) -> Counted:
    """One person with each resident's phone: all along, and handed it by them."""
    for owner in rule.names:
        owned = DecisionRule(rule.gallery, owner=owner)
        what = "With an owner: " + ("named" if owner == person else "others taken for them")
        for walk in _finals(events, owned):
            yield what, walk.person == owner, walk
        if person not in rule.names:
            joined, at_s = _handed_over(samples[owner], samples[person])
            for walk in _finals(joined, rule):
                if walk.end > at_s:
                    yield "After a hand-over: strangers named", walk.person is not None, walk


def _handed_over(first: Samples, second: Samples) -> tuple[list[Event], float]:
    """Three minutes of one, three seconds of standing, a minute of the other; and when that is."""
    first = first[: np.searchsorted(first.time_s, first.time_s[0] + 180)]
    second = second[slice(*np.searchsorted(second.time_s, second.time_s[0] + np.array([30, 90])))]
    pause_s = first.time_s[-1] + np.arange(1, 76) / 25
    held = first.values[-100:].mean(axis=0) + np.random.default_rng(0).normal(0, 0.1, (75, 3))
    later = Samples(second.time_s - second.time_s[0] + pause_s[-1] + 0.04, second.values)
    return list(segment(ACCELERATION, [first, Samples.of(pause_s, held), later])), pause_s[-1]


def _scored(events: Iterable[Event], rule: DecisionRule) -> list[ScoredWalk]:
    return [walk for walk in recognize(_INFO, events, rule) if walk.decision.final]


def _finals(events: Iterable[Event], rule: DecisionRule) -> list[Decision]:
    return [walk.decision for walk in _scored(events, rule)]


def _alone(events: Iterable[Event], rule: DecisionRule) -> list[Decision]:
    """Each walk with no wear session behind it."""
    return [
        decision
        for walk in _scored(events, rule)
        for found in [[StrideFound(s, activity=walk.decision.activity) for s in walk.strides]]
        for decision in _finals([*found, WalkEnded()], rule)
    ]


def _next(seen: Counter[str], person: str) -> int:
    seen[person] += 1
    return seen[person]
