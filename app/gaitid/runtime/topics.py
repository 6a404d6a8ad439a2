"""The topics that a config asks for."""

from __future__ import annotations

import asyncio
import logging
import time
from typing import TYPE_CHECKING

from gaitid_streams.admin import KafkaUnavailable, TopicPlan, ensure_topics

if TYPE_CHECKING:
    from gaitid.config import Config
    from gaitid.context import Context

log = logging.getLogger(__name__)

_QUIET_S = 15.0


def plan_for(config: Config) -> TopicPlan:
    return TopicPlan(
        config.kafka.partitions,
        config.retention.samples_hours,
        config.retention.history_days,
        config.retention.partition_mb,
        config.kafka.replication,
        config.retention.review_days,
    )


async def ensure_topics_for(context: Context, update: bool = True) -> int:
    """Wait for Kafka however long it takes, make the topics, and return their partition count.

    Without `update`, existing topics keep their settings, which suits a process that has no config.
    """
    address, began, told = context.kafka(), time.monotonic(), False
    while True:
        try:
            return await ensure_topics(address, plan_for(context.config), update=update)
        except KafkaUnavailable as error:
            if not told and time.monotonic() - began > _QUIET_S:
                log.warning("%s Still trying.", error)
                told = True
        await asyncio.sleep(1.0 if told else 0.2)
