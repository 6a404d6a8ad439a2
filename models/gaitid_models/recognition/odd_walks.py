"""When a worn sensor's walk that matches nobody is an odd walk, and not yet a stranger's.

People carry things, turn corners and shuffle between chores. Such a walk is `uncertain`.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

from gaitid_models.core.strides import Walk
from gaitid_models.recognition.session import LAPSE_S, follows

# Chosen by hand.
ODD_STRIDES = 30  # After a named walk, this many strides may match nobody.
CHORES_S = 120.0  # A walk is among chores for this long after movement that was not walking.
SHORT_STRIDES = 12  # Among chores, a walk of fewer strides says too little.


@dataclass(slots=True)
class OddWalks:
    """What one stream has shown lately. Times are the samples' own.

    `named_s` is the end of the last named walk since the sensor was put down, and `unnamed_strides`
    counts the level strides since. `chore_s` is the end of the last movement that was cut into
    cycles but not taken for walking.
    """

    named_s: float = -math.inf
    unnamed_strides: int = 0
    chore_s: float = -math.inf

    def excuses(self, strides: Walk) -> bool:
        after_a_name = follows(self.named_s, strides, LAPSE_S)
        among_chores = follows(self.chore_s, strides, CHORES_S)
        return (after_a_name and self.unnamed_strides + len(strides) <= ODD_STRIDES) or (
            among_chores and len(strides) < SHORT_STRIDES
        )

    def note_walk(self, strides: Walk, named: bool) -> None:
        if named:
            self.named_s, self.unnamed_strides = strides[-1].end_s, 0
        else:
            self.unnamed_strides += len(strides)

    def note_chore(self, strides: Walk) -> None:
        self.chore_s = strides[-1].end_s

    def put_down(self) -> None:
        self.named_s = -math.inf
