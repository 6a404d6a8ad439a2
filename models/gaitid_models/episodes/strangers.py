"""When an episode is a stranger's, surely enough to raise an alert.

A floor or a camera sees one pass and may never see another, so its first `unknown` counts. A
wearable is nearly always carried by its owner, and sees them for minutes, so the evidence against
every resident has to add up first. That is a cumulative sum (CUSUM) test.

It reads scores and not confidences, which fall with the number of residents.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from gaitid_models.core.decision import IDENTIFIED, RUNNING, UNCERTAIN, UNKNOWN
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.registry import get_method
from gaitid_models.core.strides import MAX_WALK_STRIDES
from gaitid_models.episodes.walks import EpisodeWalk

# How far a full walk's best score lies below its method's `reject`, in steps of strictness.
# Chosen by trying values with `python -m studies.alerts DATA --table tuning`.
HEAD_START_STEPS = 0.4  # Added to each, since walks that stay just above `reject` are telling too.
MOST_STEPS = {UNKNOWN: 1.5, UNCERTAIN: 1.0}  # So one odd walk, or flight of stairs, is not enough.
ALERT_STEPS = 1.5  # The sum that raises the alert.


def alerting_walks(episode: Sequence[EpisodeWalk]) -> Iterator[EpisodeWalk]:
    """Each walk at whose end the episode so far is a stranger's. The first raises the alert."""
    sums: dict[str, float] = {}
    for walk in episode:
        if walk.outcome == IDENTIFIED:
            sums.clear()
        elif not walk.worn:
            if walk.outcome == UNKNOWN:
                yield walk
        else:
            against = _steps_against(walk)
            sums[walk.sensor] = max(sums.get(walk.sensor, 0.0) + against, 0.0)
            if against > 0 and sums[walk.sensor] >= ALERT_STEPS:
                yield walk


def _steps_against(walk: EpisodeWalk) -> float:
    if walk.score is None or walk.activity == RUNNING:  # Nobody is enrolled, or not at a run.
        return 0.0
    most = MOST_STEPS[walk.outcome]
    try:
        thresholds = get_method(walk.kind, walk.method).thresholds
        steps = (thresholds.reject - walk.score) / thresholds.step + HEAD_START_STEPS
    except GaitidError:  # A newer worker's method, on a scale that is not known here.
        steps = most if walk.outcome == UNKNOWN else 0.0
    return min(steps, most) * walk.strides / MAX_WALK_STRIDES
