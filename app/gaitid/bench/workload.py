"""What the benchmark feeds: residents, their walking as frames, and the decisions it must give."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from gaitid.store.people import GALLERY_STRIDES
from gaitid_models.errors import GaitidError
from gaitid_models.gallery import Gallery
from gaitid_models.judge import Judge
from gaitid_models.kinds import Kind
from gaitid_models.recognizer import Decider, segment, walks_to_enrol
from gaitid_models.registry import new_segmenter
from gaitid_models.samples import ACCELERATION, Layout, Samples, StreamInfo
from gaitid_models.strides import Walk
from gaitid_producers.files import open_recordings
from gaitid_producers.files.manifest import read_manifest
from gaitid_producers.files.recording import ReadOptions
from gaitid_producers.simulators import acceleration, floor, markers
from gaitid_producers.transport.stream import StreamWriter
from gaitid_streams.frames import Frame

RESIDENTS = 5
STREAM_S = 40.0
_WALKERS = 6  # The residents and a stranger.
_PAUSE_S = 2.0

Outcome = tuple[object, ...]

_SIMULATORS: dict[Kind, tuple[Layout, Callable[[int, int], Samples]]] = {
    Kind.ACCELERATION: (ACCELERATION, lambda p, n: acceleration.simulate_walk(p, STREAM_S, seed=n)),
    Kind.FLOOR: (floor.LAYOUT, lambda p, n: floor.simulate_pass(p, seed=n, backward=bool(n % 2))),
    Kind.MARKERS: (markers.LAYOUT, lambda p, n: markers.simulate_walk(p, STREAM_S, seed=n)),
}


@dataclass(frozen=True)
class Script:
    """One sensor's frames. `expected` maps each decision to the number of the deciding frame."""

    frames: list[Frame]
    expected: dict[Outcome, int]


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

    def _script(self, signal: Samples) -> Script:
        info, sent = StreamInfo("bench", "sensor", "stream", self.layout), _Collected()
        with StreamWriter(sent, info) as writer:
            writer.write(signal)
        segmenter, decider, judge = new_segmenter(self.layout), Decider(info), Judge(self.gallery)
        expected = {}
        for frame in sent:
            for verdict in decider.decide(frame.feed(segmenter), judge):
                expected[outcome_of(verdict.decision.to_dict())] = frame.seq
        if not expected:
            raise GaitidError(
                "A probe has no walking in it; check the files with `gaitid inspect`."
            )
        return Script(sent, expected)


class _Collected(list[Frame]):
    def send(self, frame: Frame) -> None:
        self.append(frame)


def outcome_of(event: dict[str, object]) -> Outcome:
    """All of a decision that does not depend on which sensor sent the frames."""
    names = ("start", "end", "strides", "final", "outcome", "person", "candidate", "score")
    return tuple(event[name] for name in names)


def simulated(kind: Kind, residents: int = RESIDENTS) -> Workload:
    """Residents with as many enrolled strides as a gallery takes."""
    layout, simulate = _SIMULATORS[kind]
    people: dict[str, list[Walk]] = {}
    for person in range(residents):
        walks = people[f"p{person}"] = []
        seeds = itertools.count(1000)
        while sum(map(len, walks)) < GALLERY_STRIDES["enrolled"]:
            walks += walks_to_enrol(segment(layout, [simulate(person, next(seeds))]))
    signals = [
        _joined(map(functools.partial(simulate, person), itertools.count()))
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
    return Workload(layout, people, [_joined(itertools.cycle(own)) for own in usable if own])


def _joined(recordings: Iterator[Samples]) -> Samples:
    """Recordings one after another, cut off at the length of a stream."""
    pieces: list[Samples] = []
    start_s = 0.0
    while start_s < STREAM_S - _PAUSE_S:
        samples = next(recordings)
        pieces.append(Samples(samples.time_s - samples.time_s[0] + start_s, samples.values))
        start_s = pieces[-1].time_s[-1] + _PAUSE_S
    whole = Samples.join(pieces)
    return whole[: int(whole.time_s.searchsorted(STREAM_S))]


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

    def schedule(self, at_once: int) -> Sequence[tuple[float, int, Frame]]:
        """Each frame with its time and sensor, as `at_once` sensors at a time would send them.

        Their starts are spread over a quarter of a stream, so that they are out of step.
        """
        timed, homes = [], self.home_names()
        for sensor in range(self.sensors):
            wave, place = divmod(sensor, at_once)
            start_s = STREAM_S * (wave + place / at_once / 4)
            home = homes[sensor // len(self.workload.scripts) % self.homes]
            info = StreamInfo(home, str(sensor), self.name, self.workload.layout, replay=True)
            timed += [
                (
                    start_s + frame.samples.time_s.item(-1),
                    sensor,
                    Frame(info, frame.seq, frame.samples, end=frame.end),
                )
                for frame in self.script_of(sensor).frames
            ]
        return sorted(timed, key=lambda item: item[0])
