"""Topic names and keys."""

import re

from gaitid_models.core.kinds import Kind

NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,63}")
"""The form of a home, sensor, stream and placement."""

SAMPLES = {kind: f"gaitid.samples.{kind}" for kind in Kind}
DECISIONS = "gaitid.decisions"
REJECTED = "gaitid.rejected"
PRESENCE = "gaitid.presence"
WALKS = "gaitid.walks"
BOUTS = "gaitid.bouts"
"""Every bout of walking, however short, and the times at which each sensor had data."""
CHECKPOINTS = {kind: f"gaitid.checkpoints.{kind}" for kind in Kind}
"""Worker state. Partition n belongs to partition n of the same kind's samples."""

# These are keyed by home, so partition n of each holds the same homes.
HOMES = "gaitid.homes"
"""Final walks on their way from the first agent to the second."""
SIGHTINGS = "gaitid.sightings"
ALERTS = "gaitid.alerts"
HOME_CHECKPOINTS = "gaitid.checkpoints.homes"

WORKER_GROUP = "gaitid-workers"


def sensor_key(home: str, sensor: str) -> bytes:
    """The key of everything about a sensor, which keeps it in order on one partition."""
    return f"{home}/{sensor}".encode()
