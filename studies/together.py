"""Measure the joining of sensors for docs/methods/sightings.md, or fit the step model.

    python -m studies.together DATA [--fit]

On real recordings nobody has had a part in the numbers that score them. The thigh's segmenter and
matcher are fitted without its source, and the markers' matcher and the step model without them.
"""

from __future__ import annotations

import argparse
import dataclasses
import itertools
import random
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager
from pathlib import Path

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Layout, StreamInfo
from gaitid_models.core.strides import Event, Walk
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset
from gaitid_models.evaluation.household import households
from gaitid_models.fusion import synchrony
from gaitid_models.fusion.associator import join_recordings
from gaitid_models.fusion.motion import RATE_HZ, Motion
from gaitid_models.fusion.report import WalkReport
from gaitid_models.fusion.sighting import Sighting
from gaitid_models.fusion.synchrony import StepModel
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery, Walks
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from gaitid_models.recognition.templates import WalkFacts, learned_strides_needed, learned_to_keep
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.crossing import simulate_crossing
from studies.fitting import cut, read_set
from studies.markers import HOUSEHOLD_FOLDS, MarkersStudy
from studies.provenance import record_provenance
from studies.step_fitting import StepFitter, Take, heel_lead_s, heel_strikes, tempo_s, write_model
from studies.wearables.__main__ import held_out

OTHER_WALKS = 3
FITTED_ON = ("thigh", "markers", "full-body")

Tally = dict[str, list[bool]]


class HomeSensor:
    """A sensor of one household, with the walks that it has enrolled."""

    def __init__(self, name: str, layout: Layout, household: Sequence[str], walks: Walks) -> None:
        self._name, self._layout = name, layout
        gallery = Gallery.build(layout.kind, None, walks)
        self._rule = DecisionRule(gallery, names={person: person for person in household})
        self._streams = itertools.count()

    def reports(self, events: Iterable[Event]) -> list[WalkReport]:
        return [report for report, _ in self.walks(events)]

    def walks(self, events: Iterable[Event]) -> list[tuple[WalkReport, Walk]]:
        """Each final walk with its strides, the longest first."""
        info = StreamInfo("study", self._name, str(next(self._streams)), self._layout)
        walks = [walk for walk in recognize(info, events, self._rule) if walk.decision.final]
        walks.sort(key=lambda walk: -len(walk.strides))
        return [(WalkReport.of(walk, self._rule, info), walk.strides) for walk in walks]


class BothSensors:
    """The real walks, with all that is needed to score them by numbers fitted on other people."""

    def __init__(self, thigh: Dataset, data: Path) -> None:
        self.thigh, self.markers = thigh, cut(read_set(data, "markers"))
        self.takes = [Take(*pair) for pair in zip(thigh.trials, self.markers.trials, strict=True)]
        self.steps = StepFitter(self.takes)
        self._markers_study = MarkersStudy(data)

    def markers_without(self, people: frozenset[str]) -> AbstractContextManager[None]:
        return self._markers_study.without(frozenset(f"markers/{person}" for person in people))

    def phone(self, household: Sequence[str]) -> HomeSensor:
        return HomeSensor("thigh", self.thigh.layout, household, self.thigh.enrolment(household))

    def camera(self, household: Sequence[str], walks: Walks) -> HomeSensor:
        return HomeSensor("markers", self.markers.layout, household, walks)

    def filmed(
        self, household: Sequence[str], walks: Walks, role: str
    ) -> Iterator[tuple[Take, list[WalkReport]]]:
        """What a camera that knows the household by `walks` makes of each take of one day."""
        takes = [take for take in self.takes if take.markers.role == role]
        own = [take for take in takes if take.person in household]
        others, folds = (
            sorted(set(self.markers.people) - set(household)),
            HOUSEHOLD_FOLDS["markers"],
        )
        for at in range(folds):
            strangers = others[at::folds]
            fold = own[at::folds] + [take for take in takes if take.person in strangers]
            with self.markers_without(frozenset([*household, *strangers])):
                camera = self.camera(household, walks)
                reported = [(take, camera.reports(take.markers.events)) for take in fold]
            yield from reported


def shifted(report: WalkReport, by_s: float) -> WalkReport:
    """As from a sensor whose clock is ahead."""
    decision, motion = report.decision, report.motion
    decision = dataclasses.replace(decision, start=decision.start + by_s, end=decision.end + by_s)
    if motion:
        motion = Motion(
            motion.spans_s + by_s, motion.first + round(by_s * RATE_HZ), motion.acc_mps2
        )
    return dataclasses.replace(report, decision=decision, motion=motion)


def sighted(
    own: list[WalkReport], others: list[WalkReport], model: StepModel | None
) -> list[Sighting]:
    return join_recordings([*own, *others], model)[: len(own)]


def _named(sightings: Sequence[Sighting], person: str) -> bool:
    return bool(sightings) and sightings[0].person == person


def _misnamed(sightings: Sequence[Sighting], person: str) -> bool:
    return any(sighting.person not in (None, person) for sighting in sightings)


def joining(real: BothSensors) -> Tally:
    tally: Tally = defaultdict(list)
    probes = [take for take in real.takes if take.thigh.role == PROBE]
    for seed, household in enumerate(households(real.thigh.people, 5, range(6))):
        phone, blank = real.phone(household), real.camera(household, {})
        worn = {take: phone.reports(take.thigh.events) for take in probes}
        residents = [take for take in probes if take.person in household and worn[take]]
        chance = random.Random(seed)
        for take, filmed in real.filmed(household, real.markers.enrolment(household), PROBE):
            who, model = take.person, real.steps.without(take.person)
            unenrolled = blank.reports(take.markers.events)
            views = {
                "markers": filmed,
                "markers 2 s ahead": [shifted(report, 2.0) for report in filmed],
                "markers, nobody enrolled": unenrolled,
                "heel strikes, nobody enrolled": [
                    dataclasses.replace(
                        report, motion=report.motion and heel_strikes(report.motion)
                    )
                    for report in unenrolled
                ],
            }
            resident = who in household
            others = [other for other in residents if other.person != who]
            beside = {
                "another's thigh": chance.sample(others, OTHER_WALKS),
                "the thigh nearest in tempo": sorted(
                    others, key=lambda other: abs(_tempo(worn[other]) - _tempo(filmed))
                )[:1],
            }
            _count(tally, "thigh alone", sighted(worn[take], [], model), who, resident)
            _count(tally, "markers alone", sighted(filmed, [], model), who, resident)
            _count(tally, "thigh, with markers", sighted(worn[take], filmed, model), who, resident)
            for view, reports in views.items():
                found = sighted(reports, worn[take], model)
                _count(tally, f"{view}, with thigh", found, who, resident)
                for place, chosen in beside.items():
                    for other in chosen:
                        steps = real.steps.without(who, other.person)
                        found = sighted(reports, worn[other], steps)
                        _count(tally, f"{view}, beside {place}", found, who, resident)
                        established = any(s.walk.established not in (None, who) for s in found)
                        tally[f"{view}, beside {place}: learned as another's"].append(established)
    return tally


def _count(tally: Tally, case: str, found: Sequence[Sighting], who: str, resident: bool) -> None:
    if resident:
        tally[f"{case}: named"].append(_named(found, who))
    tally[f"{case}: {'wrong' if resident else 'let in'}"].append(_misnamed(found, who))


def _tempo(reports: Sequence[WalkReport]) -> float:
    return tempo_s(reports[0].motion if reports else None)


def learning(real: BothSensors, played: str, probed: str) -> Tally:
    """Enrol the thigh alone, learn from everybody's walks of one day, and probe the other day's."""
    tally: Tally = defaultdict(list)
    rounds: dict[int, list[Take]] = defaultdict(list)
    for _, own in itertools.groupby(real.takes, lambda take: take.person):
        for number, take in enumerate(take for take in own if take.thigh.role == played):
            rounds[number].append(take)
    for household in households(real.thigh.people, 5, range(6)):
        phone = real.phone(household)
        learned: dict[str, list[Walk]] = defaultdict(list)
        for walkers in rounds.values():
            with real.markers_without(frozenset(household)):
                camera = real.camera(household, _templates(learned))
                filmed = [(take, camera.walks(take.markers.events)) for take in walkers]
            for take, walks in filmed:
                who, own = take.person, [report for report, _ in walks]
                found = sighted(own, phone.reports(take.thigh.events), real.steps.without(who))
                established = [sighting.walk.established for sighting in found]
                for person, (_, strides) in zip(established, walks, strict=True):
                    if person:
                        learned[person].append(strides)
                if who in household:
                    tally["residents' walks learned"].append(who in established)
                tally["walks learned as another's"].append(bool({*established} - {None, who}))
        for take, reports in real.filmed(household, _templates(learned), probed):
            found = sighted(reports, [], None)
            _count(tally, "markers alone", found, take.person, take.person in household)
    return tally


def _templates(learned: Walks) -> Walks:
    """What the store would build a gallery from."""
    kept = {
        person: [walks[at] for at in learned_to_keep([WalkFacts.of(walk, 0) for walk in walks])]
        for person, walks in learned.items()
    }
    needed = learned_strides_needed(Kind.MARKERS)
    return {person: walks for person, walks in kept.items() if sum(map(len, walks)) >= needed}


def simulated(crossings: int = 200) -> Tally:
    """Phones with a floor that has nobody enrolled. A stranger crosses while a resident walks."""
    tally: Tally = defaultdict(list)
    people = [f"p{number}" for number in range(5)]
    enrolled = {
        name: [
            walk
            for seed in range(crossings, crossings + 8)
            for walk in walks_to_enrol(
                segment(ACCELERATION, [simulate_crossing(number, seed=seed).phone])
            )
        ]
        for number, name in enumerate(people)
    }
    phones = [HomeSensor(name, ACCELERATION, people, enrolled) for name in people]
    tiles = HomeSensor("floor", floor.LAYOUT, people, {})
    scenes = []
    for seed in range(2 * crossings):
        number, at_s = seed // 2 % len(people), random.Random(seed).uniform(3, 5)
        worn, steps = simulate_crossing(number, seed=seed // 2)
        if stranger := seed % 2:
            steps = simulate_crossing(100 + seed, seed=seed, at_s=at_s).floor
        seen = tiles.reports(segment(floor.LAYOUT, [steps]))
        felt = phones[number].reports(segment(ACCELERATION, [worn]))
        scenes.append((None if stranger else people[number], seen, felt))
    for ahead_s in (0, 1):
        played = [
            ([shifted(r, 60 * at + ahead_s) for r in seen], [shifted(r, 60 * at) for r in felt])
            for at, (_, seen, felt) in enumerate(scenes)
        ]
        in_a_row = join_recordings(report for seen, felt in played for report in (*seen, *felt))
        last = {sighting.walk_id: sighting for sighting in in_a_row}
        for (who, _, _), (seen, felt) in zip(scenes, played, strict=True):
            for case, found in (
                ("as the first crossing", sighted(seen, felt, None)),
                ("all in a row", [last[report.decision.walk_id] for report in seen]),
            ):
                case = f"floor {ahead_s} s ahead, {case}"
                _count(tally, case, found, who or "", who is not None)
                established = any(sighting.walk.established for sighting in found)
                tally[f"{case}: {'residents' if who else 'strangers'} learned"].append(established)
    return tally


def show(title: str, tally: Tally) -> None:
    print(f"\n{title}")
    for case, flags in sorted(tally.items()):
        print(f"  {np.mean(flags):6.1%} of {len(flags):4}  {case}", flush=True)


def fit(data: Path) -> None:
    thigh, markers, body = (cut(read_set(data, name)) for name in FITTED_ON)
    takes = [Take(*pair) for pair in zip(thigh.trials, markers.trials, strict=True)]
    write_model(dataclasses.replace(StepFitter(takes).without(), lead_s=heel_lead_s(body)))
    path = Path(synchrony.__file__).with_name("step_model.json")
    record_provenance(path, "python -m studies.together DATA --fit", data, FITTED_ON)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--fit", action="store_true", help="write the step model, from everybody")
    args = parser.parse_args()
    if args.fit:
        fit(args.data)
        return
    for _, recordings in held_out(args.data, ["thigh"]):
        real = BothSensors(cut(recordings), args.data)
        show("Real recordings", joining(real))
        show("Learning on day one, which the thigh has enrolled", learning(real, ENROL, PROBE))
        show("Learning on day two", learning(real, PROBE, ENROL))
    show("Simulated", simulated())


if __name__ == "__main__":
    main()
