"""When an episode is a stranger's, surely enough to raise an alert.

A floor or a camera sees one pass and may never see another, so its first `unknown` counts. A
wearable is nearly always carried by its owner, and sees them for minutes, so the evidence against
every resident has to add up first. That is Page's cumulative sum (Biometrika 41, 1954).
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

from gaitid_models.core.decision import IDENTIFIED, STAIRS, UNKNOWN, WALKING
from gaitid_models.core.strides import MAX_WALK_STRIDES
from gaitid_models.episodes.walks import EpisodeWalk

# Evidence against the nearest resident, as log odds for each full walk. Chosen by trying values.
ALLOWANCE_LOG_ODDS = 1.0  # Taken off every walk, since a resident's own can be this unlike them.
MOST_LOG_ODDS = 1.0  # No walk counts for more, either way.
ALERT_LOG_ODDS = 0.5  # The sum that raises the alert.
ACTIVITY_SHARE = {WALKING: 1.0, STAIRS: 0.5}  # What each counts for. Running says nothing.


def alerting_walks(episode: Sequence[EpisodeWalk]) -> Iterator[EpisodeWalk]:
    """Each walk at whose end the episode so far is a stranger's. The first raises the alert."""
    against: dict[str, float] = {}
    for walk in episode:
        if walk.outcome == IDENTIFIED:
            against.clear()
        elif not walk.worn:
            if walk.outcome == UNKNOWN:
                yield walk
        elif walk.candidate is not None:  # Otherwise there was nobody to compare it with.
            log_odds = _log_odds_against(walk)
            against[walk.sensor] = max(against.get(walk.sensor, 0.0) + log_odds, 0.0)
            if log_odds > 0 and against[walk.sensor] >= ALERT_LOG_ODDS:
                yield walk


def _log_odds_against(walk: EpisodeWalk) -> float:
    if walk.confidence is None:  # The method is not calibrated, and only its outcome tells.
        log_odds = MOST_LOG_ODDS if walk.outcome == UNKNOWN else 0.0
    else:
        chance = min(max(walk.confidence, 1e-4), 1 - 1e-4)
        log_odds = math.log((1 - chance) / chance) - ALLOWANCE_LOG_ODDS
    share = ACTIVITY_SHARE.get(walk.activity, 0.0) * min(walk.strides / MAX_WALK_STRIDES, 1.0)
    return share * min(max(log_odds, -MOST_LOG_ODDS), MOST_LOG_ODDS)
