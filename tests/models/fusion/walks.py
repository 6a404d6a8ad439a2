"""Reports of simulated walks, with evidence as a test wants it."""

import functools
import itertools

from gaitid_models.core.decision import BY_WALK, IDENTIFIED, UNCERTAIN, UNKNOWN, Decision
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Samples
from gaitid_models.fusion.motion import motion_of
from gaitid_models.fusion.report import WalkReport
from gaitid_models.numerics.odds import probabilities
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.crossing import simulate_crossing

RESIDENTS = {"a": "Ada", "b": "Ben"}
ADA, BEN, NOBODY = {"a": 9.0, "b": -9.0}, {"a": -9.0, "b": 9.0}, {"a": -9.0, "b": -9.0}
_NUMBERS = itertools.count()


@functools.cache
def strides(kind, person=0, *, clock_s=0.0, seed=3, **crossing):
    """The walks that one sensor cuts from a crossing, on a clock that is `clock_s` ahead."""
    phone, tiles = simulate_crossing(person, seed=seed, **crossing)
    layout, samples = (floor.LAYOUT, tiles) if kind is Kind.FLOOR else (ACCELERATION, phone)
    return list(
        walks_to_enrol(segment(layout, [Samples(samples.time_s + clock_s, samples.values)]))
    )


def report(kind, walk, llr, sensor, residents=RESIDENTS, **fields):
    chances = dict(zip(llr, probabilities(list(llr.values())), strict=True))
    best = max(chances, key=chances.get, default=None)
    chance = chances.get(best, 0.0)
    outcome = IDENTIFIED if chance > 0.95 else UNKNOWN if chance < 0.01 else UNCERTAIN
    walk_id = f"walk-{next(_NUMBERS)}"
    decision = {
        "id": f"{walk_id}-final",
        "walk_id": walk_id,
        "home": "home",
        "sensor": sensor,
        "kind": str(kind),
        "source": None,
        "replay": False,
        "start": walk[0].start_s,
        "end": walk[-1].end_s,
        "strides": len(walk),
        "outcome": outcome,
        "person": residents[best] if outcome == IDENTIFIED else None,
        "candidate": residents.get(best),
        "candidate_id": best,
        "score": None,
        "final": True,
        "method": "any",
        "gallery_version": 1,
        "confidence": chances.get(best),
        "basis": BY_WALK,
    }
    verified = fields.pop("verified", best if chance >= 0.99 else None)
    occasion = fields.pop("occasion", None)
    return WalkReport(
        Decision(**decision | fields),
        llr,
        verified,
        residents,
        0.0,
        occasion,
        motion_of(kind, walk),
    )


def phone(llr=ADA, person=0, sensor="phone", crossing=None, **fields):
    walk = strides(Kind.ACCELERATION, person, **crossing or {})[0]
    return report(Kind.ACCELERATION, walk, llr, sensor, **fields)


def door(llr=None, person=0, sensor="door", crossing=None, **fields):
    walk = strides(Kind.FLOOR, person, **crossing or {})[0]
    return report(Kind.FLOOR, walk, llr or {}, sensor, **fields)
