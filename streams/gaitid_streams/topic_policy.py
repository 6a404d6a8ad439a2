"""What to do when a cluster's policy refuses a topic's settings, as managed ones do."""

from __future__ import annotations

import logging
import re
from collections.abc import Mapping

log = logging.getLogger(__name__)

_TUNING = ("segment.bytes", "segment.ms", "max.compaction.lag.ms", "delete.retention.ms")
"""These only say how promptly expired records go, and no key of the config sets them."""

_CONFIG_KEYS = {
    "retention.ms": "samples_hours, review_days or history_days under [retention]",
    "retention.bytes": "partition_mb under [retention]",
    "replica": "replication under [kafka]",
    "partition": "partitions under [kafka]",
}


def give_way(topic: str, settings: Mapping[str, str], refusal: str) -> dict[str, str] | None:
    """The settings to ask for next, or None if the refusal is not about tuning.

    The refused setting takes the minimum that the refusal states, or else the cluster's default.
    """
    key = _named(refusal, [key for key in _TUNING if key in settings])
    if key is None:
        return None
    numbers = [int(number) for number in re.findall(r"\d+", refusal)]
    minimum = min((number for number in numbers if number > int(settings[key])), default=None)
    log.info(
        "Kafka refuses %s=%s for %s, so it gets %s, and expired records may stay longer.",
        *(key, settings[key], topic, minimum or "the cluster's default"),
    )
    others = {other: value for other, value in settings.items() if other != key}
    return others | {key: str(minimum)} if minimum else others


def remedy(refusal: str) -> str:
    """Words to follow a refusal that `give_way` cannot meet."""
    if key := _named(refusal, list(_CONFIG_KEYS)):
        return f"change {_CONFIG_KEYS[key]} to fit its policy"
    return (
        "no setting of gaitid changes that, so ask the cluster's operator to allow it, or to "
        "create the topics"
    )


def _named(refusal: str, keys: list[str]) -> str | None:
    return next((key for key in keys if re.search(rf"(?<![\w.]){key}", refusal.lower())), None)
