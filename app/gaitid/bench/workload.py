"""What the benchmark feeds: residents, their walking as frames, and what that must give."""

from __future__ import annotations

import dataclasses
import functools
import itertools
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Layout, Samples, StreamInfo
from gaitid_models.core.strides import Walk
from gaitid_models.fusion.report import WalkReport
from gaitid_models.mobility.bout import Bout
from gaitid_models.mobility.meter import measure
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import Decider, segment, walks_to_enrol
from gaitid_producers.files import open_recordings
from gaitid_producers.files.manifest import read_manifest
from gaitid_producers.files.recording import ReadOptions
from gaitid_producers.simulators.acceleration import simulate_rest
from gaitid_producers.simulators.by_kind import SIMULATORS
from gaitid_producers.transport.stream import StreamWriter
from gaitid_streams.frames import Frame

RESIDENTS = 5
ENROLLED_STRIDES = 400
STREAM_S = 30.0
SEATS = 100
"""So many sensors differ in what they send. A larger crowd repeats them in further homes."""

WALKERS = 6  # The residents and a stranger.
_SIGNALS = 3 * SEATS // 4  # Of every four sensors, two are on one walker.
_BEGINS_S = (0.0, 0.02, 0.7, 1.9)  # When each of those four begins. The first two differ by clock.
_NEXT_FOUR_S = 0.3
_LEARNED_ONE_IN = 4
_WALKING_ONE_IN = 20  # At the busiest time of a day.
_ENROLMENT_S = 25.0
_PAUSE_S = 2.0
_STOP_S = 2.0  # With the standing at each end of a simulated walk, enough to end it.
_COMPARED = (
    *("start", "end", "strides", "final", "outcome", "person", "candidate", "score"),
    *("confidence", "basis", "is_owner", "steps"),
)

Outcome = tuple[object, ...]


@dataclass(frozen=True)
class Script:
    """One sensor's frames, and what the offline core makes of them.

    `expected` maps each decision to the number of the deciding frame. `reports` are of final walks.
    """

    frames: list[Frame]
    expected: dict[Outcome, int]
    reports: list[WalkReport]
    bouts: list[Bout]

    def timed(self, sensor: int, info: StreamInfo, start_s: float) -> Iterator[TimedFrame]:
        """As that sensor's frames, each due `start_s` after the time of its last sample."""
        for frame in self.frames:
            own = Frame(info, frame.seq, frame.samples, end=frame.end)
            yield TimedFrame(start_s + frame.samples.time_s.item(-1), sensor, own)


class Seat(NamedTuple):
    """A sensor in a home. Its samples begin `begins_s` after those of the first seat."""

    sensor: str
    owner: str
    begins_s: float
    script: Script


@dataclass(frozen=True)
class Workload:
    """`signals` have times from 0, and take turns between the residents and the stranger.

    Where the walkers of `signals` stop on the way, `nonstop` has them walking on.
    """

    layout: Layout
    people: dict[str, list[Walk]]
    signals: list[Samples]
    nonstop: list[Samples] | None = None
    unix_s: float = dataclasses.field(default_factory=time.time)  # When the first seat begins.
    _seats: dict[int, Seat] = dataclasses.field(default_factory=dict, init=False)

    @functools.cached_property
    def gallery(self) -> Gallery:
        """Each resident's last walks count as learned, as in a home that has had learning on."""
        enrolled, learned = {}, {}
        for name, walks in self.people.items():
            cut = len(walks) - len(walks) // _LEARNED_ONE_IN
            enrolled[name], learned[name] = walks[:cut], walks[cut:]
        return Gallery.build(self.layout.kind, None, enrolled, learned=learned)

    @functools.cached_property
    def scripts(self) -> list[Script]:
        return [self._script(signal) for signal in self.signals]

    def seat(self, number: int) -> Seat:
        """Of every four seats, the first two see the same walks, and the others their own."""
        if (number := number % SEATS) not in self._seats:
            four, place = divmod(number, 4)
            signal = (3 * four + max(place - 1, 0)) % len(self.signals)
            owner = list(self.people)[signal % WALKERS % len(self.people)]
            sensor, begins_s = f"sensor-{number:02}", four * _NEXT_FOUR_S + _BEGINS_S[place]
            samples = shifted(self.signals[signal], self.unix_s + begins_s)
            self._seats[number] = Seat(
                sensor, owner, begins_s, self._script(samples, sensor, owner)
            )
        return self._seats[number]

    @property
    def seconds(self) -> float:
        return max(float(signal.time_s[-1] - signal.time_s[0]) for signal in self.signals)

    def playing(self, signals: list[Samples]) -> Workload:
        """The same residents with other signals."""
        other = dataclasses.replace(self, signals=signals, nonstop=None)
        vars(other)["gallery"] = self.gallery
        return other

    def shortened(self, seconds: float) -> Workload:
        """So many seconds, with as few stops as there can be."""
        return self.playing([_until(signal, seconds) for signal in self.nonstop or self.signals])

    def at_rest(self) -> Workload:
        return self.playing([simulate_rest(self.seconds, seed=n) for n in range(WALKERS)])

    def as_in_a_day(self) -> Workload:
        """Five of the hundred seats walk, and the others rest."""
        resting = self.at_rest().signals
        pools = (self.signals if n % _WALKING_ONE_IN == 1 else resting for n in range(_SIGNALS))
        return self.playing([pool[n % len(pool)] for n, pool in enumerate(pools)])

    def _script(self, signal: Samples, sensor: str = "sensor", owner: str | None = None) -> Script:
        info, sent = StreamInfo("bench", sensor, "stream", self.layout), _SentFrames()
        with StreamWriter(sent, info) as writer:
            writer.write(signal)
        segmenter, decider = new_segmenter(self.layout), Decider(info)
        rule = DecisionRule(self.gallery, owner=owner, other_sensors=True)
        expected, reports = {}, []
        for frame in sent:
            for walk in decider.decide(frame.feed(segmenter), rule):
                expected[outcome_of(walk.decision.to_dict())] = frame.seq
                if walk.decision.final:
                    reports.append(WalkReport.of(walk, rule, info))
        return Script(sent, expected, reports, measure(info, [signal]))


class _SentFrames(list[Frame]):
    def send(self, frame: Frame) -> None:
        self.append(frame)


def outcome_of(event: dict[str, object]) -> Outcome:
    """All of a decision that does not depend on which sensor sent the frames."""
    return tuple(event[name] for name in _COMPARED)


def simulated(kind: Kind, residents: int = RESIDENTS, strides: int = ENROLLED_STRIDES) -> Workload:
    """Residents with that many strides each."""
    layout, simulate = SIMULATORS[kind]
    people: dict[str, list[Walk]] = {}
    for person in range(residents):
        walks = people[f"p{person}"] = []
        seeds = itertools.count(1000)
        while sum(map(len, walks)) < strides:
            walks += walks_to_enrol(segment(layout, [simulate(person, _ENROLMENT_S, next(seeds))]))
    if kind.spec.worn:
        nonstop = [simulate(number % WALKERS, STREAM_S, number) for number in range(_SIGNALS)]
        return Workload(layout, people, [_two_walks(kind, n) for n in range(_SIGNALS)], nonstop)
    signals = [
        joined(simulate(person, STREAM_S, seed) for seed in itertools.count())
        for person in range(WALKERS)
    ]
    return Workload(layout, people, signals)


def _two_walks(kind: Kind, number: int) -> Samples:
    """A worn sensor's stream, in which the walker stops once, after 10 to 20 s."""
    (_, simulate), first_s = SIMULATORS[kind], 10.0 + 7 * number % 11
    first = simulate(number % WALKERS, first_s, 2 * number)
    second = simulate(number % WALKERS, STREAM_S - first_s - _STOP_S, 2 * number + 1)
    pause = shifted(simulate_rest(_STOP_S, seed=number), first_s)
    return Samples.join([first, pause, shifted(second, first_s + _STOP_S)])


def from_manifest(path: Path, options: ReadOptions) -> Workload:
    """The first five people are the residents; each sensor plays one person's probes in a row."""
    entries = read_manifest(path)
    names = sorted({entry.person for entry in entries if entry.role == "enrol"})[:WALKERS]
    files = {
        (name, role): [
            recording
            for entry in entries
            if (entry.person, entry.role) == (name, role)
            for recording in open_recordings(entry.file, options)
        ]
        for name in names
        for role in ("enrol", "probe")
    }
    probes = [files[name, "probe"] for name in names if files[name, "probe"]]
    if not probes:
        raise GaitidError(f"{path} has no probes of enrolled people; add some.")
    layout = probes[0][0].layout
    people: dict[str, list[Walk]] = {
        name: [
            w for r in files[name, "enrol"] for w in walks_to_enrol(segment(r.layout, r.pieces()))
        ]
        for name in names[:RESIDENTS]
    }
    usable = ([r.read() for r in theirs if r.layout == layout] for theirs in probes)
    made = Workload(layout, people, [joined(itertools.cycle(own)) for own in usable if own])
    if not all(script.expected for script in made.scripts):
        raise GaitidError("A probe has no walking in it; check the files with `gaitid inspect`.")
    return made


def joined(recordings: Iterator[Samples]) -> Samples:
    """Recordings one after another, cut off at the length of a stream."""
    pieces: list[Samples] = []
    start_s = 0.0
    while start_s < STREAM_S - _PAUSE_S:
        samples = next(recordings)
        pieces.append(shifted(samples, start_s - samples.time_s[0]))
        start_s = pieces[-1].time_s[-1] + _PAUSE_S
    return _until(Samples.join(pieces), STREAM_S)


def _until(signal: Samples, end_s: float) -> Samples:
    return signal[: int(signal.time_s.searchsorted(end_s))]


def shifted(signal: Samples, seconds: float) -> Samples:
    return Samples(signal.time_s + seconds, signal.values)


class TimedFrame(NamedTuple):
    due_s: float
    sensor: int
    frame: Frame
