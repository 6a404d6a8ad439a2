"""Simulated homes and their walks, and what an undisturbed run decides on them."""

import functools
import itertools
import random
import threading
import time
from dataclasses import dataclass

from gaitid.people.galleries import StoreRules
from gaitid_models.core.decision import BY_SESSION
from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import DEFAULT_PLACEMENT
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_models.mobility.meter import measure
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from gaitid_producers.simulators import acceleration, floor, markers
from gaitid_producers.simulators.crossing import simulate_crossing
from gaitid_producers.transport.publisher import Publisher
from gaitid_producers.transport.stream import StreamWriter, new_stream_id

# Everybody is a simulator's person number. The neighbours are each other's strangers.
HOMES = {"home": {"Ada": 1, "Ben": 2}, "next-door": {"Cem": 3, "Dia": 4}}
WALKERS = (1, 2, 3, 4)
LAYOUTS = {Kind.ACCELERATION: ACCELERATION, Kind.FLOOR: floor.LAYOUT, Kind.MARKERS: markers.LAYOUT}
WALK_S = 12.0
_PAUSE_S = 4.0
POCKET = "pocket"  # The placement of the phones that cross a floor.


@functools.lru_cache(maxsize=256)
def simulate(kind, person, seed):
    """About `WALK_S` of walking, with times from 0. On a floor that is two passes."""
    if kind is Kind.ACCELERATION:
        return acceleration.simulate_walk(person, WALK_S, seed=seed)
    if kind is Kind.MARKERS:
        return markers.simulate_walk(person, WALK_S, seed=seed)
    there = floor.simulate_pass(person, seed=2 * seed)
    back = floor.simulate_pass(person, seed=2 * seed + 1, backward=True)
    return Samples.join([there, shifted(back, there.time_s[-1] + 3)])


def shifted(samples, seconds):
    return Samples(samples.time_s + seconds, samples.values)


def enrol(context, homes=HOMES):
    with context.open_store() as store:
        for home, people in homes.items():
            for name, person in people.items():
                for kind in Kind:
                    store.people.add_walks(
                        home, name, kind, DEFAULT_PLACEMENT, _walks(kind, person)
                    )
                phone = (simulate_crossing(person, seed=seed).phone for seed in range(100, 104))
                worn = _walks_in(Kind.ACCELERATION, phone)
                store.people.add_walks(home, name, Kind.ACCELERATION, POCKET, worn)


@functools.cache
def _walks(kind, person):
    return _walks_in(kind, (simulate(kind, person, seed) for seed in range(100, 104)))


def _walks_in(kind, pieces):
    return [walk for piece in pieces for walk in walks_to_enrol(segment(LAYOUTS[kind], [piece]))]


def session(person, seed, walks=3):
    """Several walks with the sensor never put down, so that each tells about the next."""
    pieces = []
    for number in range(walks):
        walk = simulate(Kind.ACCELERATION, person, seed + number)
        pause = acceleration.simulate_rest(_PAUSE_S, seed=number)
        pieces += [shifted(walk[: -len(pause)], number * WALK_S)]
        pieces += [shifted(pause, (number + 1) * WALK_S - _PAUSE_S)]
    return Samples.join(pieces)


class Frames(list):
    """Collects what a StreamWriter sends."""

    send = list.append


@dataclass
class Traffic:
    """Frames of many sensors in the order of sending. By id, their final decisions, and the steps
    of each of their bouts."""

    frames: list
    finals: dict
    bouts: dict


def make_traffic(context, seed, per_kind=3, homes=HOMES, ago_s=0.0):
    """Live walks of all kinds at once, on `per_kind` sensors of each kind in each home. After them,
    one resident crosses a door floor with a phone, twice.

    The expected decisions come from the code behind `identify`, run here without a broker.
    """
    chance, began_s = random.Random(seed), time.time() - ago_s - 5 * WALK_S - 6
    placed, finals, bouts = [], {}, {}
    with context.open_store() as store:
        for home, people in homes.items():
            rules = StoreRules(store, context.config, home)
            for sensor, kind, placement, walk in _sensors(chance, per_kind, min(people.values())):
                info = StreamInfo(home, sensor, new_stream_id(), LAYOUTS[kind], placement=placement)
                samples, frames = shifted(walk, began_s), Frames()
                with StreamWriter(frames, info) as writer:
                    writer.write(samples)
                placed += [
                    ((n + chance.random()) / len(frames), frame) for n, frame in enumerate(frames)
                ]
                bouts |= {bout.id: bout.steps for bout in measure(info, [samples])}
                for verdict in recognize(info, segment(info.layout, [samples]), rules.get(info)):
                    if (decision := verdict.decision).final:
                        finals[decision.id] = decision.to_dict()
    assert {final["kind"] for final in finals.values()} == set(Kind)
    assert any(final["basis"] == BY_SESSION for final in finals.values())
    frames = [frame for _, frame in sorted(placed, key=lambda pair: pair[0])]
    return Traffic(frames, finals, bouts)


def _sensors(chance, per_kind, resident):
    for kind, number in itertools.product(Kind, range(per_kind)):
        person, seed = WALKERS[number % len(WALKERS)], chance.randrange(3)
        walk = session(person, seed) if kind.spec.worn else simulate(kind, person, seed)
        yield f"{kind}-{number}", kind, None, shifted(walk, chance.random())
    # The first crossing tells how the two clocks differ, so that the second can teach.
    phone, door = (
        Samples.join([shifted(first, 3 * WALK_S + 2), shifted(second, 4 * WALK_S + 6)])
        for first, second in zip(
            *(simulate_crossing(resident, seed=n) for n in (3, 4)), strict=True
        )
    )
    yield "phone", Kind.ACCELERATION, POCKET, phone
    yield "door", Kind.FLOOR, None, door


class TrafficFeed:
    """Sends traffic evenly over `seconds` from a thread, as far as the test has let it."""

    def __init__(self, address, frames, seconds=2.0):
        self._publisher = Publisher(address, patience_s=300)
        self._frames, self._interval_s = frames, seconds / len(frames)
        self._sent = self._allowed = 0
        self._moved = threading.Condition()
        self._error = None
        self._thread = threading.Thread(target=self._run, daemon=True)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, failure, *_):
        self.allow(1.0 if failure is None else -1)
        self._thread.join(0 if failure else None)
        self._publisher.close(give_up=failure is not None)
        if failure is None and self._error:
            raise self._error

    def allow(self, share):
        """Let frames flow up to this share of them, without waiting."""
        with self._moved:
            self._allowed = round(share * len(self._frames))
            self._moved.notify_all()

    def wait_sent(self, share):
        with self._moved:
            self._moved.wait_for(
                lambda: self._error or self._sent >= round(share * len(self._frames))
            )

    def deliver(self, share):
        """Send up to this share, and wait until Kafka has acknowledged it."""
        self.allow(share)
        self.wait_sent(share)
        self._publisher.flush()

    def delivered(self):
        return self._frames[: self._publisher.sent]

    def _run(self):
        try:
            for frame in self._frames:
                with self._moved:
                    self._moved.wait_for(lambda: not 0 <= self._allowed <= self._sent)
                    if self._allowed < 0:
                        return
                self._publisher.send(frame)
                with self._moved:
                    self._sent += 1
                    self._moved.notify_all()
                if self._sent % 20 == 0:
                    time.sleep(20 * self._interval_s)
        except Exception as error:
            with self._moved:
                self._error = error
                self._moved.notify_all()
