"""Fit what tells one walker from two, and measure the joining of sensors for docs/sightings.md.

    python -m studies.together DATA [--fit]

`--fit` writes the step model, from all the people. Figures on real recordings use a step model
that was fitted without the people in it.
"""

from __future__ import annotations

import argparse
import dataclasses
import functools
import itertools
import json
import random
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import median_abs_deviation
from sklearn.linear_model import LogisticRegression

from gaitid.recordings.datasets import load_dataset
from gaitid_models.evaluation.dataset import ENROL, PROBE, Dataset, Trial
from gaitid_models.evaluation.household import households
from gaitid_models.gallery import Gallery, Walks
from gaitid_models.home import in_step
from gaitid_models.home.in_step import StepModel
from gaitid_models.home.joiner import join_recordings
from gaitid_models.home.motion import RATE_HZ, Motion, footsteps, motion_of
from gaitid_models.home.report import WalkReport
from gaitid_models.home.rhythm import Rhythm
from gaitid_models.home.sighting import Sighting
from gaitid_models.judge import Judge
from gaitid_models.kinds import Kind
from gaitid_models.markers.names import region
from gaitid_models.recognizer import recognize, segment, walks_to_enrol
from gaitid_models.samples import ACCELERATION, Layout, StreamInfo
from gaitid_models.strides import Event, Stride, Walk
from gaitid_models.templates import WalkFacts, learned_strides_needed, learned_to_keep
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.crossing import simulate_crossing

FOLDS = 5
ACCIDENTS = 4000
OTHER_WALKS = 3
COMPANIONS = 0.5
"""People who walk near each other fall into like tempos, so the fitted spread is cut to this."""

Tally = dict[str, list[bool]]


class Take(NamedTuple):
    """One real walk as both sensors recorded it."""

    thigh: Trial
    markers: Trial

    @property
    def person(self) -> str:
        return self.thigh.person


class Fitter:
    """Measures every true pair and many accidental ones once, and fits on any of the people."""

    def __init__(self, takes: Sequence[Take]) -> None:
        self._people = sorted({take.person for take in takes})
        takes = [take for take in takes if take.thigh.walks and take.markers.walks]
        worn = [_rhythm(Kind.ACCELERATION, take.thigh) for take in takes]
        filmed = [_rhythm(Kind.MARKERS, take.markers) for take in takes]
        self._rows: list[tuple[set[str], bool, np.ndarray]] = []
        self._crossings: list[tuple[str, float, float, np.ndarray]] = []
        for take, one, other in zip(takes, worn, filmed, strict=True):
            if one and other:
                self._measure(take.person, one, other)
        chance = random.Random(0)
        for _ in range(ACCIDENTS):
            a, b = chance.sample(range(len(takes)), 2)
            people, one, other = {takes[a].person, takes[b].person}, worn[a], filmed[b]
            if len(people) == 2 and one and other:
                self._rows += [(people, False, row) for *_, row in in_step.likeness(one, other)]

    def _measure(self, person: str, worn: Rhythm, filmed: Rhythm) -> None:
        fits = in_step.likeness(worn, filmed)
        self._rows += [({person}, True, row) for offset_s, _, row in fits if abs(offset_s) < 0.1]
        for offset_s, *rest in in_step.crossings(Rhythm(heel_strikes(filmed.motion)), worn):
            if -0.4 < offset_s / rest[0] < 0.1:
                self._crossings.append((person, offset_s, *rest))

    def without(self, *people: str) -> StepModel:
        return self._fit(frozenset(self._people.index(person) % FOLDS for person in people))

    @functools.cache  # noqa: B019
    def _fit(self, folds: frozenset[int]) -> StepModel:
        kept = {person for at, person in enumerate(self._people) if at % FOLDS not in folds}
        same, rows = zip(*(row[1:] for row in self._rows if row[0] <= kept), strict=True)
        crossings = (row[1:] for row in self._crossings if row[0] in kept)
        offsets_s, strides_s, misfits_s = zip(*crossings, strict=True)
        timed = _log_ratio(np.array(rows)[:, :1], same)
        return StepModel(
            alike=_log_ratio(np.array(rows), same),
            timed=[timed[0], 0.0, 0.0, timed[1]],
            lead_s=round(-float(np.mean(offsets_s)), 4),
            lead_spread_s=round(float(np.std(offsets_s)), 4),
            jitter_s=round(float(median_abs_deviation(np.hstack(misfits_s), scale="normal")), 4),
            tempo_spread_s=round(float(COMPANIONS * np.sqrt(2) * np.std(strides_s)), 4),
        )


def _log_ratio(rows: np.ndarray, same: Sequence[bool]) -> list[float]:
    fit = LogisticRegression(C=3.0).fit(rows, same)
    prior = np.log(sum(same) / (len(same) - sum(same)))
    return [round(float(weight), 3) for weight in (*fit.coef_[0], fit.intercept_[0] - prior)]


def _rhythm(kind: Kind, trial: Trial) -> Rhythm | None:
    motion = motion_of(kind, max(trial.walks, key=len))
    return Rhythm(motion) if motion else None


def heel_strikes(filmed: Motion) -> Motion:
    """What a floor would have known of a filmed leg."""
    spans_s = filmed.spans_s
    return footsteps(np.unique(spans_s), float(np.median(spans_s[:, 1] - spans_s[:, 0])))


def heel_lead_s(full_body: Dataset) -> float:
    """How long after a heel strike the jolt crests, where people carry sensors.

    The `markers` set has no heel, and its strides begin earlier, when the knee stops swinging.
    """
    leads_s = []
    for stride in (walk[0] for trial in full_body.trials for walk in trial.walks):
        length_s = stride.end_s - stride.start_s
        for column, name in enumerate(stride.data["markers"]):
            if region(name) in ("pelvis", "hip", "thigh", "knee"):
                data = {"positions_m": stride.data["positions_m"][:, [column]]}
                repeated = [Stride(at * length_s, (at + 1) * length_s, data) for at in range(-2, 2)]
                if motion := motion_of(Kind.MARKERS, repeated):
                    leads_s.append(min(Rhythm(motion).steps_s, key=abs))
    return round(float(np.median(leads_s)), 4)


class Sensor:
    """A sensor of one household, with the walks that it has enrolled."""

    def __init__(self, name: str, layout: Layout, household: Sequence[str], walks: Walks) -> None:
        self._name, self._layout = name, layout
        gallery = Gallery.build(layout.kind, None, walks)
        self._judge = Judge(gallery, names={person: person for person in household})
        self._streams = itertools.count()

    def reports(self, events: Iterable[Event]) -> list[WalkReport]:
        return [report for report, _ in self.walks(events)]

    def walks(self, events: Iterable[Event]) -> list[tuple[WalkReport, Walk]]:
        """Each final walk with its strides, the longest first."""
        info = StreamInfo("study", self._name, str(next(self._streams)), self._layout)
        walks = [walk for walk in recognize(info, events, self._judge) if walk.decision.final]
        walks.sort(key=lambda walk: -len(walk.strides))
        return [(WalkReport.of(walk, self._judge, info), walk.strides) for walk in walks]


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


def joining(thigh: Dataset, markers: Dataset, takes: Sequence[Take], fitter: Fitter) -> Tally:
    tally: Tally = defaultdict(list)
    probes = [take for take in takes if take.thigh.role == PROBE]
    for seed, household in enumerate(households(thigh.people, 5, range(6))):
        phone = Sensor("thigh", thigh.layout, household, thigh.enrolment(household))
        camera = Sensor("markers", markers.layout, household, markers.enrolment(household))
        blank = Sensor("markers", markers.layout, household, {})
        worn = {take: phone.reports(take.thigh.events) for take in probes}
        residents = [take for take in probes if take.person in household and worn[take]]
        chance = random.Random(seed)
        for take in probes:
            who, model = take.person, fitter.without(take.person)
            filmed, unenrolled = (s.reports(take.markers.events) for s in (camera, blank))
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
                        found = sighted(reports, worn[other], fitter.without(who, other.person))
                        _count(tally, f"{view}, beside {place}", found, who, resident)
    return tally


def _count(tally: Tally, case: str, found: Sequence[Sighting], who: str, resident: bool) -> None:
    if resident:
        tally[f"{case}: named"].append(_named(found, who))
    tally[f"{case}: {'wrong' if resident else 'let in'}"].append(_misnamed(found, who))


def _tempo(reports: Sequence[WalkReport]) -> float:
    motion = reports[0].motion if reports else None
    return float(np.median(np.diff(motion.spans_s))) if motion else np.inf


def learning(
    thigh: Dataset, markers: Dataset, takes: Sequence[Take], fitter: Fitter, played: str
) -> Tally:
    """Enrol the thigh alone, let everybody's walks of one day teach, and probe the other day's."""
    tally: Tally = defaultdict(list)
    rounds: dict[int, list[Take]] = defaultdict(list)
    for _, own in itertools.groupby(takes, lambda take: take.person):
        for number, take in enumerate(take for take in own if take.thigh.role == played):
            rounds[number].append(take)
    for household in households(thigh.people, 5, range(6)):
        phone = Sensor("thigh", thigh.layout, household, thigh.enrolment(household))
        learned: dict[str, list[Walk]] = defaultdict(list)
        for walkers in rounds.values():
            camera = Sensor("markers", markers.layout, household, _templates(learned))
            for take in walkers:
                who, walks = take.person, camera.walks(take.markers.events)
                own = [report for report, _ in walks]
                found = sighted(own, phone.reports(take.thigh.events), fitter.without(who))
                taught = [sighting.walk.established for sighting in found]
                for person, (_, strides) in zip(taught, walks, strict=True):
                    if person:
                        learned[person].append(strides)
                if who in household:
                    tally["residents' walks learned"].append(who in taught)
                tally["walks learned as another's"].append(bool({*taught} - {None, who}))
        camera = Sensor("markers", markers.layout, household, _templates(learned))
        for take in takes:
            if take.markers.role != played:
                found = sighted(camera.reports(take.markers.events), [], None)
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
    phones = [Sensor(name, ACCELERATION, people, enrolled) for name in people]
    tiles = Sensor("floor", floor.LAYOUT, people, {})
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
                taught = any(sighting.walk.established for sighting in found)
                tally[f"{case}: {'residents' if who else 'strangers'} learned"].append(taught)
    return tally


def show(title: str, tally: Tally) -> None:
    print(f"\n{title}")
    for case, flags in sorted(tally.items()):
        print(f"  {np.mean(flags):6.1%} of {len(flags):4}  {case}", flush=True)


def load(data: Path) -> tuple[Dataset, Dataset, list[Take]]:
    thigh, markers = (load_dataset(data / name / "manifest.csv") for name in ("thigh", "markers"))
    return thigh, markers, [Take(*pair) for pair in zip(thigh.trials, markers.trials, strict=True)]


def write_model(model: StepModel) -> None:
    source = (
        "Fitted by studies.together on the recordings of Santos et al., Sci Data 9:545, 2022, "
        "and of Schreiber and Moissenet, Sci Data 6:111, 2019."
    )
    text = json.dumps({"source": source, "model": dataclasses.asdict(model)}, indent=1)
    Path(in_step.__file__).with_name("step_model.json").write_text(text + "\n")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, metavar="DATA")
    parser.add_argument("--fit", action="store_true")
    args = parser.parse_args()
    sets = load(args.data)
    fitter = Fitter(sets[2])
    if args.fit:
        lead_s = heel_lead_s(load_dataset(args.data / "full-body" / "manifest.csv"))
        write_model(dataclasses.replace(fitter.without(), lead_s=lead_s))
    show("Real recordings", joining(*sets, fitter))
    show("Learning on day one, which the thigh has enrolled", learning(*sets, fitter, ENROL))
    show("Learning on day two", learning(*sets, fitter, PROBE))
    show("Simulated", simulated())


if __name__ == "__main__":
    main()
