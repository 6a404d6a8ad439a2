"""Measure who raises an alert on a wearable that has an owner, for docs/alerts.md.

    python -m studies.alerts DATA [--table uncut|tuning]

Each person in turn owns the sensor. They carry it through all their recordings, and each stranger
carries it for two minutes. The walks take the server's path: recognised, grouped, then weighed.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gaitid.recordings.datasets import load_dataset
from gaitid_models.core.decision import UNKNOWN
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.strides import Event, StrideFound, WalkEnded
from gaitid_models.episodes.grouping import group
from gaitid_models.episodes.strangers import alerting_walks
from gaitid_models.episodes.walks import EpisodeWalk
from gaitid_models.evaluation.dataset import OTHER, PROBE, Dataset
from gaitid_models.evaluation.tables import Cell
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import recognize
from studies.fitting import arguments, show

SETS = {
    "uncut": ("free-home", "shin-long", "pocket-days-long"),
    # Cut recordings of other people, put in a row. The alert's constants were chosen on these.
    "tuning": ("campus-ankle", "campus-waist", "campus-wrist", "pocket", "thigh-paces", "wrist"),
}
COLUMNS = (
    *("Set", "Enrolled", "Owners", "Who raise any", "Most by one", "Own walks `unknown`"),
    *("Strangers' turns", "Raise one, %", "Of the worst owner, %", "Raise two", "Median wait, s"),
)

STRANGER_S = 120.0
TURNS = 2  # How many times each stranger takes the sensor, if their recordings last for that.
MAX_OWNERS = 12
HOUSEMATES = 3
BETWEEN_FILES_S = 5.0


class Turn(NamedTuple):
    """One person's walks with the sensor of `owner`."""

    owner: str
    walker: str
    walks: list[EpisodeWalk]

    def waits_s(self) -> list[float]:
        """For each alert, the time from the first stride to the end of the walk that raised it."""
        firsts = (next(alerting_walks(episode), None) for episode in group(self.walks))
        return [walk.end_s - self.walks[0].start_s for walk in firsts if walk]


def turns(dataset: Dataset, housemates: int = 0) -> Iterator[Turn]:
    """The housemates are the people who follow the owner in the set."""
    info, people = StreamInfo("study", "sensor", "stream", dataset.layout), dataset.people
    walkers = sorted({trial.person for trial in dataset.with_role(PROBE, OTHER)})
    for index, owner in enumerate(people[:MAX_OWNERS]):
        home = [people[(index + step) % len(people)] for step in range(1 + housemates)]
        gallery = Gallery.build(dataset.layout.kind, None, dataset.enrolment(home))
        rule = DecisionRule(gallery, owner=owner)
        carried = [(owner, _in_a_row(dataset, owner, PROBE, OTHER))]
        for stranger in [person for person in walkers if person not in home][:MAX_OWNERS]:
            carried += [(stranger, part) for part in _parts(_in_a_row(dataset, stranger, PROBE))]
        for walker, events in carried:
            decisions = (scored.decision for scored in recognize(info, events, rule))
            yield Turn(owner, walker, [EpisodeWalk.of(one) for one in decisions if one.final])


def figures(found: Sequence[Turn]) -> list[Cell]:
    """A row of `COLUMNS`, after the first two."""
    own = [turn for turn in found if turn.walker == turn.owner]
    alerts = [len(turn.waits_s()) for turn in own]
    walks = [walk for turn in own for walk in turn.walks]
    unknown = f"{sum(walk.outcome == UNKNOWN for walk in walks)} of {len(walks)}"
    residents: list[Cell] = [len(own), sum(map(bool, alerts)), max(alerts), unknown]
    by_owner: dict[str, list[list[float]]] = {}
    for turn in found:
        if turn.walker != turn.owner:
            by_owner.setdefault(turn.owner, []).append(turn.waits_s())
    if not (waits := [one for its in by_owner.values() for one in its]):
        return [*residents, 0, None, None, None, None]
    firsts = sorted(one[0] for one in waits if one)
    worst = min(sum(map(bool, its)) / len(its) for its in by_owner.values())
    shares = round(100 * len(firsts) / len(waits)), round(100 * worst)
    median = round(firsts[len(firsts) // 2]) if firsts else None
    return [*residents, len(waits), *shares, sum(len(one) > 1 for one in waits), median]


def _in_a_row(dataset: Dataset, person: str, *roles: str) -> list[Event]:
    """A person's recordings as one stream, with a short stop between them."""
    events: list[Event] = []
    end_s = 0.0
    for trial in (trial for trial in dataset.with_role(*roles) if trial.person == person):
        shift_s = None
        for event in trial.events:
            if isinstance(event, StrideFound):
                stride = event.stride
                shift_s = end_s + BETWEEN_FILES_S - stride.start_s if shift_s is None else shift_s
                end_s = stride.end_s + shift_s
                stride = dataclasses.replace(stride, start_s=stride.start_s + shift_s, end_s=end_s)
                event = event._replace(stride=stride)
            events.append(event)
    return events


def _parts(events: list[Event]) -> list[list[Event]]:
    """The first few stretches of two minutes. Recordings that are shorter in all make one."""
    parts: list[list[Event]] = []
    until_s = None
    for event in events:
        if isinstance(event, StrideFound) and (until_s is None or event.stride.end_s > until_s):
            until_s = event.stride.start_s + STRANGER_S
            parts.append([])
        if parts:
            parts[-1].append(event)
    return [[*part, WalkEnded()] for part in (parts[:-1] or parts)[:TURNS]]


def main() -> None:
    asked = arguments(__doc__, SETS)
    rows = []
    for name in SETS[asked.table or "uncut"]:
        dataset = load_dataset(asked.data / name / "manifest.csv")
        for housemates in (0, HOUSEMATES) if len(dataset.people) > 1 + HOUSEMATES else (0,):
            rows.append([name, 1 + housemates, *figures(list(turns(dataset, housemates)))])
    show("Alerts on a wearable that has an owner", COLUMNS, rows)


if __name__ == "__main__":
    main()
