"""What a home is told of each final walk, and of a wearable's walk while it goes on."""

from __future__ import annotations

from dataclasses import dataclass, replace

from gaitid_models.core.decision import IDENTIFIED, UNCERTAIN, Decision
from gaitid_models.core.samples import StreamInfo
from gaitid_models.core.state import State
from gaitid_models.fusion.motion import Motion, motion_of
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import ScoredWalk


@dataclass(frozen=True, slots=True)
class WalkReport:
    """`llr` and `verified` are as in `ScoredWalk`, and `occasion` as in `StreamInfo`.

    `residents` has the name of everybody in the home by id, or is None if no server knows the
    home. A walk without a `motion` is never joined. `other_sensors` is as in `DecisionRule`.
    """

    decision: Decision
    llr: dict[str, float]
    verified: str | None
    residents: dict[str, str] | None
    strictness: float
    occasion: str | None
    motion: Motion | None
    other_sensors: bool = False

    @classmethod
    def of(cls, walk: ScoredWalk, rule: DecisionRule, info: StreamInfo) -> WalkReport:
        # A crowded walk mixes two people's steps, and a file replayed alone has no other sensor.
        alone = walk.crowded or (info.replay and info.occasion is None)
        return cls(
            walk.decision,
            walk.llr,
            walk.verified,
            None if rule.version is None else rule.residents,
            rule.strictness,
            info.occasion if info.replay else None,
            None if alone else motion_of(info.layout.kind, walk.strides),
            rule.other_sensors,
        )

    def among(self, residents: dict[str, str]) -> WalkReport:
        """With today's names, and no trace of anybody who has been forgotten."""
        decision = self.decision
        name = residents.get(decision.candidate_id or "")
        named = decision.outcome == IDENTIFIED
        decision = replace(decision, candidate=name, person=name if named else None, owner=None)
        if name is None:
            outcome = UNCERTAIN if named else decision.outcome
            decision = replace(decision, outcome=outcome, candidate_id=None, confidence=None)
        return replace(
            self,
            decision=decision,
            llr={who: value for who, value in self.llr.items() if who in residents},
            verified=self.verified if self.verified in residents else None,
            residents=residents,
        )

    def to_state(self) -> State:
        motion = self.motion and (self.motion.spans_s, self.motion.first, self.motion.acc_mps2)
        return {
            "decision": self.decision.to_dict(),
            "evidence": self.llr,
            "verified": self.verified,
            "residents": self.residents,
            "strictness": self.strictness,
            "occasion": self.occasion,
            "motion": motion,
            "other_sensors": self.other_sensors,
        }

    @classmethod
    def from_state(cls, state: State) -> WalkReport:
        """A report without `verified` is from before enrolled strides alone had to vouch."""
        return cls(
            Decision.from_dict(state["decision"]),
            state["evidence"],
            state.get("verified"),
            state["residents"],
            state["strictness"],
            state["occasion"],
            state["motion"] and Motion(*state["motion"]),
            state.get("other_sensors", False),
        )
