"""Strides, and the interface of the code that cuts them from samples."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State, pack, unpack

STRIDES_FORMAT = 1

MAX_WALK_STRIDES = 30
"""Longer walking is cut into several walks, which bounds memory and the wait for a decision."""


@dataclass(frozen=True, slots=True)
class Stride:
    """One gait cycle, or one footstep on a floor.

    `data` is stored with enrolments, so it is the signal itself, not a method's features. Each
    kind's package documents its keys.
    """

    start_s: float
    end_s: float
    data: State


Walk = Sequence[Stride]


class StrideFound(NamedTuple):
    """The next stride of a walk. The first one on a track opens the walk.

    `track` tells simultaneous walkers apart. `direction` is "forward" or "backward" along a
    floor's x axis. `crowded` says that the walk may hold more than one person's strides.
    `activity` is what the walk so far seems to be, as in `Decision.activity`. A `tentative` walk
    may so far be some other movement: it gets a decision only if it is like a resident's.
    """

    stride: Stride
    track: int = 0
    direction: str | None = None
    crowded: bool = False
    activity: str | None = None
    tentative: bool = False


class WalkEnded(NamedTuple):
    """The walk on a track is over, if one is open.

    `put_down` says that a worn sensor lies still, so that the next walk may be anybody's.
    """

    track: int = 0
    direction: str | None = None
    crowded: bool = False
    put_down: bool = False


Event = StrideFound | WalkEnded


class Segmenter(Protocol):
    """Finds walking in one stream and cuts it into strides, in bounded memory.

    The events depend on the samples alone, bit for bit: not on how they are cut into pushes, on
    calls of `advance`, or on a snapshot and restore in between. No sample raises: NaN, infinity,
    gaps and time running backwards are skipped or end the walk.

    It may have `next_look_s()`: the time before which further samples, if they come without a gap,
    can bring no stride and end no walk. A worker saves such samples up, and pushes them together.
    """

    def __init__(self, layout: Layout) -> None: ...

    def push(self, samples: Samples) -> list[Event]: ...

    def advance(self, until_s: float) -> list[Event]:
        """Learn that every sample before `until_s` has been pushed, which may end a walk."""

    def finish(self) -> list[Event]:
        """End the stream and every open walk. Later pushes start afresh."""

    def snapshot(self) -> State: ...

    def restore(self, state: State) -> None: ...


def pack_strides(strides: Walk) -> bytes:
    rows = [(stride.start_s, stride.end_s, stride.data) for stride in strides]
    return pack({"format": STRIDES_FORMAT, "strides": rows})


def unpack_strides(data: bytes) -> list[Stride]:
    stored = unpack(data)
    if stored["format"] != STRIDES_FORMAT:
        raise ValueError(f"strides format {stored['format']} is newer than this gaitid")
    return [Stride(*row) for row in stored["strides"]]
