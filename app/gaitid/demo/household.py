"""The simulated people: their enrolment, and their comings and goings."""

from __future__ import annotations

import itertools
import threading
from collections.abc import Iterator
from typing import NamedTuple

from gaitid.context import Context
from gaitid.people.enrolment import enrol_walks
from gaitid_models.recognizer import segment, walks_to_enrol
from gaitid_models.samples import ACCELERATION, StreamInfo
from gaitid_producers.simulators import acceleration, floor
from gaitid_producers.simulators.floor_bus import TilePlayer
from gaitid_producers.simulators.serial_port import SimulatedPort

WEARABLE, FLOOR = "hip-clip", "hall-floor"

RESIDENTS = {"Ada": 0, "Ben": 1, "Cleo": 2}
"""Each name's person in the simulators."""

STRANGER = 7

_ADA, _BEN, _CLEO = RESIDENTS.values()
_SCENE_S, _WALK_S = 12.0, 10.0
_ENROLMENT_SEED = 1_000_000  # Far from the seeds of the walks that are recognised.


class _Scene(NamedTuple):
    wearer: int
    on_floor: int
    leaving: bool = False


_DAY = (
    _Scene(_ADA, _BEN),
    _Scene(STRANGER, _CLEO),
    _Scene(_BEN, STRANGER),
    _Scene(_CLEO, _ADA, leaving=True),
    _Scene(_BEN, STRANGER, leaving=True),
    _Scene(_CLEO, _ADA),
    _Scene(_ADA, _BEN, leaving=True),
    _Scene(_ADA, _CLEO, leaving=True),
)


def enrol(context: Context) -> None:
    seeds = range(_ENROLMENT_SEED, _ENROLMENT_SEED + 24)
    for name, person in RESIDENTS.items():
        recordings = {
            StreamInfo(context.home, WEARABLE, "enrolment", ACCELERATION): [
                acceleration.simulate_walk(person, 15.0, seed=seed) for seed in seeds[:6]
            ],
            StreamInfo(context.home, FLOOR, "enrolment", floor.LAYOUT): [
                floor.simulate_pass(person, seed=seed, backward=bool(seed % 2)) for seed in seeds
            ],
        }
        walks = {
            info: [walk for one in passes for walk in walks_to_enrol(segment(info.layout, [one]))]
            for info, passes in recordings.items()
        }
        enrol_walks(context, name, walks)


def wear(port: SimulatedPort, stop: threading.Event) -> None:
    """Take turns with the wearable until stopped."""
    port.rest(2.0, stop)
    for seed, scene in _scenes(stop):
        port.play(acceleration.simulate_walk(scene.wearer, _WALK_S, seed=seed), stop)
        port.rest(_SCENE_S - _WALK_S, stop)


def cross(tiles: TilePlayer, stop: threading.Event) -> None:
    """Come and go over the floor until stopped."""
    tiles.rest(1.0)
    for seed, scene in _scenes(stop):
        steps = floor.simulate_pass(scene.on_floor, seed=seed, backward=scene.leaving)
        tiles.play(steps, rest_s=_SCENE_S - steps.time_s[-1])


def _scenes(stop: threading.Event) -> Iterator[tuple[int, _Scene]]:
    return itertools.takewhile(lambda _: not stop.is_set(), enumerate(itertools.cycle(_DAY)))
