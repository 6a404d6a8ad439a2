"""The simulated people: their enrolment, and their comings and goings."""

from __future__ import annotations

import itertools
import threading
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

from gaitid.context import Context
from gaitid.people.enrolment import enrol_walks
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.crossing import simulate_crossing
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
    """When the wearer is the one on the floor, the two sensors see one walk."""

    wearer: int
    on_floor: int
    leaving: bool = False


_DAY = (
    _Scene(_ADA, _BEN),
    _Scene(STRANGER, _CLEO),
    _Scene(_BEN, STRANGER),
    _Scene(_ADA, _ADA, leaving=True),
    _Scene(_BEN, STRANGER, leaving=True),
    _Scene(_ADA, _ADA),
    _Scene(_ADA, _BEN, leaving=True),
    _Scene(_ADA, _CLEO, leaving=True),
)


def enrol(context: Context) -> None:
    seeds = range(_ENROLMENT_SEED, _ENROLMENT_SEED + 24)
    for name, person in RESIDENTS.items():
        recordings = {
            StreamInfo(context.home, WEARABLE, "enrolment", ACCELERATION): [
                simulate_crossing(person, 15.0, seed=seed).phone for seed in seeds[:6]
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


def live(port: SimulatedPort, tiles: TilePlayer, stop: threading.Event) -> None:
    """Take turns with the wearable, and come and go over the floor, until stopped."""
    with ThreadPoolExecutor(1) as hall:
        hall.submit(tiles.rest, 1.5)
        port.rest(2.0, stop)
        for seed, (wearer, on_floor, leaving) in enumerate(itertools.cycle(_DAY)):
            if stop.is_set():
                return
            worn, steps = simulate_crossing(wearer, _WALK_S, seed=seed, backward=leaving)
            if on_floor != wearer:
                steps = floor.simulate_pass(on_floor, seed=seed, backward=leaving)
            # The floor ends its scene a little early, so that both begin the next at once.
            hall.submit(tiles.play, steps, rest_s=_SCENE_S - 0.3 - steps.time_s[-1])
            port.play(worn, stop)
            port.rest(_SCENE_S - _WALK_S, stop)
