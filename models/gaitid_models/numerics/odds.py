"""From log likelihood ratios to probabilities.

A resident's `llr` says how much likelier the samples are if that resident walked than if a stranger
did, as a natural logarithm. Those of independent sources add up.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

STRANGER_PRIOR = 0.5
"""A walker is taken to be a stranger as often as a resident, which errs towards caution."""


def probabilities(llr: Sequence[float]) -> list[float]:
    """The probability that each resident is the walker. What they leave is a stranger's."""
    if not llr:
        return []
    stranger = math.log(len(llr) * STRANGER_PRIOR / (1 - STRANGER_PRIOR))
    top = max(stranger, *llr)
    weights = [math.exp(value - top) for value in llr]
    total = sum(weights) + math.exp(stranger - top)
    return [weight / total for weight in weights]


def llr_for(probability: float, residents: int) -> float:
    """The llr that gives a resident this probability, when the other residents are ruled out."""
    prior_odds = (1 - STRANGER_PRIOR) / (residents * STRANGER_PRIOR)
    return math.log(probability / (1 - probability) / prior_odds)
