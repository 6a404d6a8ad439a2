"""What episodes are made of."""

from __future__ import annotations

from msgspec import Struct

from gaitid_models.core.decision import BY_OWNER, IDENTIFIED, WALKING, Decision
from gaitid_models.core.kinds import Kind


class EpisodeWalk(Struct, frozen=True, kw_only=True):
    """A final walk as the sensors together saw it, before any correction.

    Attributes:
        start_s, end_s: Unix times, or for a replay the times within its `recording`.
        recording: What tells a replayed recording from others; None for a live walk.
        activity: `walking`, `stairs` or `running`.
        candidate: The id of the best match, whatever the outcome.
        score: This sensor's own best score, on the scale of its `method`.
        by_owner: The name was given only because the sensor is that person's.
        session: The id of the wear session, where the worker gave one.
        joined: The ids of other sensors' walks that were this same walk.
    """

    walk_id: str
    sensor: str
    start_s: float
    end_s: float
    strides: int
    outcome: str
    recording: str | None = None
    kind: Kind = Kind.ACCELERATION
    method: str | None = None
    activity: str = WALKING
    candidate: str | None = None
    score: float | None = None
    by_owner: bool = False
    session: str | None = None
    joined: tuple[str, ...] = ()

    @classmethod
    def of(cls, decision: Decision) -> EpisodeWalk:
        """A walk that no other sensor saw, on its samples' own time."""
        return cls(
            walk_id=decision.walk_id,
            sensor=decision.sensor,
            start_s=decision.start,
            end_s=decision.end,
            strides=decision.strides,
            outcome=decision.outcome,
            recording=(decision.source or "") if decision.replay else None,
            kind=Kind(decision.kind),
            method=decision.method,
            activity=decision.activity or WALKING,
            candidate=decision.candidate_id,
            score=decision.score,
            by_owner=decision.basis == BY_OWNER,
            session=decision.session,
        )

    @property
    def worn(self) -> bool:
        return self.kind.spec.worn

    @property
    def person(self) -> str | None:
        """The id of the person whom it names."""
        return self.candidate if self.outcome == IDENTIFIED else None
