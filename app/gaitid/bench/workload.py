"""What the benchmark feeds: residents, their walking as frames, and the decisions it must give."""

from __future__ import annotations

import dataclasses
import functools
import itertools
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import new_segmenter
from gaitid_models.core.samples import Layout, Samples, StreamInfo
from gaitid_models.core.strides import Walk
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
STREAM_S = 25.0
_WALKERS = 6  # The residents and a stranger.
_PAUSE_S = 2.0
_COMPARED = ("start", "end", "strides", "final", "outcome", "person", "candidate", "score")

Outcome = tuple[object, ...]


@dataclass(frozen=True)
class Script:
    """One sensor's frames. `expected` maps each decision to the number of the deciding frame."""

    frames: list[Frame]
    expected: dict[Outcome, int]

    @property
    def walks(self) -> int:
        return sum(bool(outcome[_COMPARED.index("final")]) for outcome in self.expected)

    def timed(self, sensor: int, info: StreamInfo, start_s: float) -> Iterator[TimedFrame]:
        """As that sensor's frames, each due `start_s` after the time of its last sample."""
        for frame in self.frames:
            own = Frame(info, frame.seq, frame.samples, end=frame.end)
            yield TimedFrame(start_s + frame.samples.time_s.item(-1), sensor, own)


@dataclass(frozen=True)
class Workload:
    layout: Layout
    people: dict[str, list[Walk]]
    signals: list[Samples]

    @functools.cached_property
    def gallery(self) -> Gallery:
        return Gallery.build(self.layout.kind, None, self.people)

    @functools.cached_property
    def scripts(self) -> list[Script]:
        return [self._script(signal) for signal in self.signals]

    @property
    def seconds(self) -> float:
        return max(float(signal.time_s[-1] - signal.time_s[0]) for signal in self.signals)

    def playing(self, signals: list[Samples]) -> Workload:
        """The same residents with other signals."""
        other = dataclasses.replace(self, signals=signals)
        vars(other)["gallery"] = self.gallery
        return other

    def shortened(self, seconds: float) -> Workload:
        return self.playing([_until(signal, seconds) for signal in self.signals])

    def at_rest(self) -> Workload:
        return self.playing([simulate_rest(self.seconds, seed=n) for n in range(_WALKERS)])

    def _script(self, signal: Samples) -> Script:
        info, sent = StreamInfo("bench", "sensor", "stream", self.layout), _SentFrames()
        with StreamWriter(sent, info) as writer:
            writer.write(signal)
        segmenter, decider, rule = (
            new_segmenter(self.layout),
            Decider(info),
            DecisionRule(self.gallery),
        )
        expected = {}
        for frame in sent:
            for verdict in decider.decide(frame.feed(segmenter), rule):
                expected[outcome_of(verdict.decision.to_dict())] = frame.seq
        return Script(sent, expected)


class _SentFrames(list[Frame]):
    def send(self, frame: Frame) -> None:
        self.append(frame)


def outcome_of(event: dict[str, object]) -> Outcome:
    """All of a decision that does not depend on which sensor sent the frames."""
    return tuple(event[name] for name in _COMPARED)


def simulated(kind: Kind, residents: int = RESIDENTS, strides: int = ENROLLED_STRIDES) -> Workload:
    """Residents with that many enrolled strides each."""
    layout, simulate = SIMULATORS[kind]
    people: dict[str, list[Walk]] = {}
    for person in range(residents):
        walks = people[f"p{person}"] = []
        seeds = itertools.count(1000)
        while sum(map(len, walks)) < strides:
            walks += walks_to_enrol(segment(layout, [simulate(person, STREAM_S, next(seeds))]))
    signals = [
        joined(simulate(person, STREAM_S, seed) for seed in itertools.count())
        for person in range(_WALKERS)
    ]
    return Workload(layout, people, signals)


def from_manifest(path: Path, options: ReadOptions) -> Workload:
    """The first five people are the residents; each sensor plays one person's probes in a row."""
    entries = read_manifest(path)
    names = sorted({entry.person for entry in entries if entry.role == "enrol"})[:_WALKERS]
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


@dataclass(frozen=True)
class Crowd:
    """Sensors that play a workload's scripts. `name` keeps one run's streams from another's."""

    workload: Workload
    name: str
    sensors: int
    homes: int

    def home_names(self) -> list[str]:
        return [f"{self.name}-{number}" for number in range(self.homes)]

    def script_of(self, sensor: int) -> Script:
        return self.workload.scripts[sensor % len(self.workload.scripts)]

    def schedule(self, at_once: int, spread: float = 0.25) -> list[TimedFrame]:
        """The frames in order, as `at_once` sensors at a time would send them.

        Their starts are `spread` over that share of a stream, so that they are out of step.
        """
        timed: list[TimedFrame] = []
        homes, seconds = self.home_names(), self.workload.seconds
        for sensor in range(self.sensors):
            wave, place = divmod(sensor, at_once)
            start_s = seconds * (wave + spread * place / at_once)
            home = homes[sensor // len(self.workload.scripts) % self.homes]
            info = StreamInfo(home, str(sensor), self.name, self.workload.layout, replay=True)
            timed += self.script_of(sensor).timed(sensor, info, start_s)
        return sorted(timed, key=lambda item: item.due_s)
