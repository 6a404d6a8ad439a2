"""A walk that is still going on, and how it and undecided events are kept in a checkpoint."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from gaitid_models.core.decision import UNCERTAIN, WALKING
from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Event, Stride, StrideFound, WalkEnded
from gaitid_models.recognition.gallery import Gallery, WalkScores

# The earlier snapshots held an open walk as a list in this order. The oldest end after "said".
_LISTED_FIELDS = ("track", "strides", "crowded", "direction", "said", "activity", "tentative")


@dataclass(slots=True)
class OpenWalk:
    """`said` is the outcome and the person's id last announced. The rest is as in `StrideFound`."""

    track: int
    strides: list[Stride] = field(default_factory=list)
    crowded: bool = False
    direction: str | None = None
    said: tuple[str, str | None] = (UNCERTAIN, None)
    activity: str | None = None
    tentative: bool = False
    _scorer: WalkScores | None = None  # Derived from the strides, so never part of a snapshot.

    @property
    def level(self) -> bool:
        return self.activity in (None, WALKING)

    def take(self, event: Event) -> None:
        self.crowded |= event.crowded
        self.direction = event.direction or self.direction
        if isinstance(event, StrideFound):
            self.strides.append(event.stride)
            self.tentative &= event.tentative
            self.activity = event.activity

    def scores(self, gallery: Gallery, final: bool) -> Array | None:
        """Only the strides since the last call are compared, unless the gallery is another."""
        if self._scorer is None or self._scorer.gallery is not gallery:
            self._scorer = gallery.begin()
        for stride in self.strides[self._scorer.strides :]:
            self._scorer.add(stride)
        return self._scorer.scores(final)

    def embedding(self) -> Array:
        """Only after `scores` has given some."""
        assert self._scorer is not None
        return self._scorer.embedding()

    def drop_scores(self) -> None:
        self._scorer = None

    def to_state(self) -> State:
        state = {name: getattr(self, name) for name in _LISTED_FIELDS}
        return state | {"strides": [_row(stride) for stride in self.strides]}

    @classmethod
    def from_state(cls, state: State | Sequence[Any]) -> OpenWalk:
        named = state if isinstance(state, dict) else dict(zip(_LISTED_FIELDS, state, strict=False))
        walk = cls(**named)
        walk.strides = [Stride(*row) for row in named["strides"]]
        walk.said = tuple(named["said"])
        return walk


def events_to_state(events: Iterable[Event]) -> list[State]:
    return [
        event._asdict() | ({"stride": _row(event.stride)} if isinstance(event, StrideFound) else {})
        for event in events
    ]


def events_from_state(rows: Iterable[State | Sequence[Any]]) -> list[Event]:
    return [_event(row if isinstance(row, dict) else _named(row)) for row in rows]


def _event(state: State) -> Event:
    if "stride" not in state:
        return WalkEnded(**state)
    named: State = state | {"stride": Stride(*state["stride"])}
    return StrideFound(**named)


def _named(row: Sequence[Any]) -> State:
    """The earlier snapshots listed an event's fields, after None in place of an end's stride."""
    if row[0] is None:
        return dict(zip(WalkEnded._fields, row[1:], strict=False))
    return dict(zip(StrideFound._fields, row, strict=False))


def _row(stride: Stride) -> tuple[float, float, State]:
    return stride.start_s, stride.end_s, stride.data
