"""The walks topic: the strides and scores behind each final decision, for review."""

from __future__ import annotations

from dataclasses import dataclass, field

from gaitid_models.core.state import pack, unpack
from gaitid_models.core.strides import Stride, unpack_strides
from gaitid_streams.versioned import of_format

WALK_FORMAT = 1


@dataclass(frozen=True, slots=True)
class WalkDetail:
    """`scores` is by person id; `packed_strides` is as `pack_strides` gives it.

    A `crowded` walk may mix two people, so nothing must learn from it. `evidence` is
    `ScoredWalk.llr` under its stored name; the oldest records lack it. `established` is now null.
    """

    walk_id: str
    home: str
    kind: str
    placement: str
    scores: dict[str, float]
    accept: float
    reject: float
    packed_strides: bytes
    crowded: bool = False
    evidence: dict[str, float] = field(default_factory=dict)
    established: str | None = None

    def strides(self) -> list[Stride]:
        return unpack_strides(self.packed_strides)

    def encode(self) -> bytes:
        return pack(
            {"format": WALK_FORMAT, **{name: getattr(self, name) for name in self.__slots__}}
        )

    @classmethod
    def decode(cls, data: bytes) -> WalkDetail:
        """Raises ValueError on anything but a walk of this format."""
        return of_format(unpack(data), WALK_FORMAT, cls)
