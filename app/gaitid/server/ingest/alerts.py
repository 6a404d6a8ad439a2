"""From a stranger's episode to its one alert.

An alert is first held, with the walk that calls for it, and raised when it is due. Each step is one
transaction, so a server that is killed neither loses nor repeats one.
"""

from __future__ import annotations

import hashlib
import math
import time
from collections.abc import Collection, Iterator, Sequence

from gaitid.config import Config
from gaitid.server.ingest import events
from gaitid.store import Store
from gaitid.store.alerts import WaitingAlert
from gaitid.store.episodes import StoredWalk
from gaitid.store.history import HistoryRow
from gaitid_models.core.decision import UNCERTAIN
from gaitid_models.episodes.alert import STRANGER, Alert
from gaitid_models.episodes.strangers import alerting_walks

LATEST_S = 600.0
"""A walk that ended longer ago raises no alert, so that old records wake nobody."""


def hold_alert(
    store: Store, config: Config, episode: Sequence[StoredWalk], changed: Collection[str]
) -> bool:
    """Hold an alert if a walk among the `changed` calls for the episode's first. Says if so."""
    id_, now = episode[0].episode, time.time()
    entries = _calling_for_alert(store, episode, changed)
    entry = next((entry for entry in entries if now - entry.seen_at <= LATEST_S), None)
    if entry is None or store.alerts.raised_in([id_]):
        return False
    alert_id = hashlib.blake2b(f"alert/{id_}".encode(), digest_size=12).hexdigest()
    due = now + events.wait_s(store, config, entry)
    store.alerts.hold(WaitingAlert(alert_id, entry.decision.home, entry.decision.walk_id, due))
    return True


def raise_due(config: Config, store: Store) -> tuple[list[Alert], float]:
    """The alerts that this has raised, and the Unix time when the next one is due."""
    raised: list[Alert] = []
    now, waiting = time.time(), store.alerts.waiting()
    for held in (held for held in waiting if held.due <= now):
        with store.database.transaction():
            if alert := _alert_for(store, config, held, now):
                store.alerts.mark_raised(alert)
                events.queue_alert(store, config, alert)
                raised += filter(None, [store.alerts.get(alert.id)])
            else:
                store.alerts.drop(held.id)
    return raised, min((held.due for held in waiting if held.due > now), default=math.inf)


def _calling_for_alert(
    store: Store, episode: Sequence[StoredWalk], among: Collection[str]
) -> Iterator[HistoryRow]:
    """An uncertain pass may call for one too: its floor may not know every resident yet."""
    if any(one.dismissed or any(one.said.values()) for one in episode):
        return
    alerting = {walk.walk_id for walk in alerting_walks([one.walk for one in episode])}
    for one in episode:
        unsure_pass = not one.walk.worn and one.walk.outcome == UNCERTAIN
        if one.id in among and (one.id in alerting or unsure_pass):
            entry = store.history.walk(one.id)
            if entry is None or not (one.id in alerting or events.may_be_awaited(entry)):
                continue
            home, sensor = entry.decision.home, entry.decision.sensor
            enrolling = store.live.covers(home, sensor, entry.decision.start, entry.decision.end)
            if store.people.names_in(home) and not enrolling:
                yield entry


def _alert_for(store: Store, config: Config, held: WaitingAlert, now: float) -> Alert | None:
    """None if the walker has turned out to be a resident, or the episode has had its alert."""
    episode = store.episodes.holding(held.home, held.walk_id)
    entry = next(_calling_for_alert(store, episode, [held.walk_id]), None)
    if entry is None or now - held.due > LATEST_S or store.alerts.raised_in([episode[0].episode]):
        return None
    if events.may_be_awaited(entry) and not events.awaited_are_elsewhere(store, config, entry):
        return None
    decision = entry.decision
    so_far = [one for one in episode if one.seen_at <= entry.seen_at]
    return Alert(
        id=held.id,
        home=held.home,
        reason=STRANGER,
        episode_id=episode[0].episode,
        walk_id=held.walk_id,
        sensor=decision.sensor,
        kind=decision.kind,
        room=entry.room,
        direction=decision.direction,
        owner=decision.owner,
        replay=decision.replay,
        began_at=round(min(one.began_at for one in so_far), 3),
        seen_at=round(entry.seen_at, 3),
        raised_at=round(now, 3),
        walks=len(so_far),
        strides=sum(one.walk.strides for one in so_far),
    )
