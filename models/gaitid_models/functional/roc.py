"""Error rates of verification by a distance: a claim is accepted at or below the threshold."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from gaitid_models.core.samples import Array


@dataclass(frozen=True)
class Roc:
    """False acceptance and false rejection rates at rising thresholds."""

    thresholds: Array
    far: Array
    frr: Array

    @classmethod
    def of(cls, genuine: Array, impostor: Array) -> Roc:
        thresholds = np.concatenate([[-np.inf], np.unique(np.concatenate([genuine, impostor]))])
        far, accepted = (
            np.searchsorted(np.sort(claims), thresholds, side="right") / len(claims)
            for claims in (impostor, genuine)
        )
        return cls(thresholds, far, 1 - accepted)

    @property
    def youden(self) -> int:
        """The index of the threshold with the least FAR + FRR."""
        return 1 + int(np.argmin((self.far + self.frr)[1:]))

    @property
    def eer(self) -> float:
        """Where the two rates cross, between thresholds if need be."""
        return float(np.interp(0, self.far - self.frr, self.far))

    def corners(self) -> Roc:
        """The same curve without the points inside its straight runs."""
        flat = np.diff(self.frr) == 0
        kept = np.concatenate([[True], ~(flat[:-1] & flat[1:]), [True]])
        return Roc(self.thresholds[kept], self.far[kept], self.frr[kept])
