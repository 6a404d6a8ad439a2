"""Whose steps a bout holds, going by what became of the walks on its sensor.

Most bouts at home are too short to identify, and somebody whose gait changes stops being named. So
a bout without a name of its own goes to whoever was carrying the sensor, unless a walk says that
it was somebody else.
"""

from __future__ import annotations

import bisect
from collections.abc import Collection, Sequence
from typing import NamedTuple

from gaitid_models.mobility.gait import Gait

# How far a walk's verdict reaches on a worn sensor. Chosen by hand.
NAMED_REACH_S = 600.0  # A name outweighs the sensor's owner for this long before and after it.
UNKNOWN_REACH_S = 120.0  # Around a stranger's walk, steps go to nobody for this long.


class SensedBout(NamedTuple):
    """`start_s` and `end_s` are on the sensor's clock, and `seen_at` is the end as Unix time.

    People are given by id. `assumed` says that no walk in the bout was named as `person`'s,
    `level` that its walk was neither on stairs nor at a run, and `joined` that another sensor saw
    that walk too. A `replay` was seen when it was sent.
    """

    id: str
    sensor: str
    worn: bool
    seen_at: float
    start_s: float
    end_s: float
    gait: Gait
    replay: bool = False
    owner: str | None = None
    person: str | None = None
    assumed: bool = False
    level: bool = True
    joined: bool = False

    @property
    def began_at(self) -> float:
        return self.seen_at - (self.end_s - self.start_s)


class DecidedWalk(NamedTuple):
    """A final walk after joining and corrections. `denied` are those whom it was said not to be."""

    seen_at: float
    start_s: float
    end_s: float
    walker: str | None = None
    unknown: bool = False
    denied: Collection[str] = ()
    level: bool = True
    joined: bool = False

    @property
    def has_verdict(self) -> bool:
        return bool(self.walker or self.unknown or self.denied)


def attribute(bouts: Sequence[SensedBout], walks: Sequence[DecidedWalk]) -> list[SensedBout]:
    """One sensor's bouts of one day, each with its `person`. `walks` are in order of `seen_at`."""
    named = {walk.walker for walk in walks if walk.walker}
    only_wearer = named.pop() if len(named) == 1 else None
    times = [walk.seen_at for walk in walks]
    attributed = []
    for bout in bouts:
        first = bisect.bisect_left(times, bout.seen_at - NAMED_REACH_S)
        near = walks[first : bisect.bisect_right(times, bout.seen_at + NAMED_REACH_S)]
        attributed.append(
            _attributed(bout, near, bout.owner or (only_wearer if bout.worn else None))
        )
    return attributed


def _attributed(bout: SensedBout, near: Sequence[DecidedWalk], usual: str | None) -> SensedBout:
    own = [walk for walk in near if walk.start_s < bout.end_s and bout.start_s < walk.end_s]
    own.sort(key=lambda walk: _mismatch_s(bout, walk))
    level, joined = (own[0].level, own[0].joined) if own else (True, False)
    if not bout.worn:  # The other walks at that time are other people's.
        own = own[:1]
    verdict = next((walk for walk in own if walk.has_verdict), None)
    named = verdict is not None and verdict.walker is not None
    if verdict is None and bout.worn:
        reaching = [walk for walk in near if _reaches(walk, bout)]
        verdict = min(reaching, key=lambda walk: _apart_s(bout, walk), default=None)
    if verdict is None:
        person = usual
    else:
        ruled_out = verdict.unknown or usual in verdict.denied
        person = verdict.walker or (None if ruled_out else usual)
    assumed = person is not None and not named
    return bout._replace(person=person, assumed=assumed, level=level, joined=joined)


def _mismatch_s(bout: SensedBout, walk: DecidedWalk) -> float:
    """Replays may share their samples' times, and are told apart by when they were seen."""
    edges_s = abs(walk.start_s - bout.start_s) + abs(walk.end_s - bout.end_s)
    return edges_s + abs(walk.seen_at - bout.seen_at)


def _apart_s(bout: SensedBout, walk: DecidedWalk) -> float:
    began_at = walk.seen_at - (walk.end_s - walk.start_s)
    return max(began_at - bout.seen_at, bout.began_at - walk.seen_at)


def _reaches(walk: DecidedWalk, bout: SensedBout) -> bool:
    return walk.has_verdict and (bool(walk.walker) or _apart_s(bout, walk) <= UNKNOWN_REACH_S)
