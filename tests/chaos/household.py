"""What a household is told after a fault: its episodes, alerts and daily steps."""

import collections
import contextlib
import json
import sqlite3
import tempfile
from pathlib import Path

from gaitid.context import Context
from gaitid.mobility import summing
from gaitid_models.episodes.strangers import alerting_walks
from gaitid_streams import topics
from tests.services import read_topic, wait_for

_EPISODES = "SELECT walk_id, episode FROM decisions WHERE final ORDER BY 1"
_DAYS = "SELECT * FROM mobility_days WHERE steps ORDER BY person, date"


def check_household(site, traffic):
    check_bouts(site, traffic)
    site.wait_read_by_server()
    with _copy_of_the_store(site) as store:
        check_strangers_alert(store, traffic)
        check_days(site, store)
        check_episodes(store)
    check_alerts_once(site)


def check_bouts(site, traffic):
    """The store has every bout of an undisturbed run, and the topic has no other."""
    sensors = {topics.sensor_key(f.info.home, f.info.sensor) for f in traffic.frames}
    began_ms = 1000 * min(frame.sent_at for frame in traffic.frames)

    def missing():
        return traffic.bouts.items() - dict(site.query("SELECT id, steps FROM bouts")).items()

    wait_for(lambda: not missing(), lambda: f"the bouts {missing()}", interval_s=0.25)
    records = read_topic(site.kafka, topics.BOUTS)
    events = (json.loads(r.value) for r in records if r.key in sensors and r.timestamp >= began_ms)
    sent = {(event["id"], event["steps"]) for event in events if event["type"] == "bout"}
    assert sent == traffic.bouts.items()


def check_days(site, store):
    """The days, summed up bit by bit through every fault, are what their bouts give at once."""

    def days():
        for home in site.homes:
            summing.refresh(store, site.context.config, home)
        return store.database.query(_DAYS)

    kept = days()
    store.database.query("DELETE FROM mobility_days")
    hours = "SELECT DISTINCT home, CAST(seen_at / 3600 AS INTEGER) FROM bouts"
    store.database.query(f"INSERT OR IGNORE INTO stale_hours {hours}")
    assert kept == days() != []


def check_episodes(store):
    """They are what grouping all the walks at once gives."""
    kept = store.database.query(_EPISODES)
    store.database.query("UPDATE decisions SET episode = NULL")
    store.episodes.group_the_rest()
    assert kept == store.database.query(_EPISODES)


def check_strangers_alert(store, traffic):
    """Each episode in which this traffic shows a stranger has an alert, raised or about to be."""
    alerted = {walk_id for (walk_id,) in store.database.query("SELECT walk_id FROM alerts")}
    strangers = 0
    for final in traffic.finals.values():
        episode = [one.walk for one in store.episodes.holding(final["home"], final["walk_id"])]
        if final["walk_id"] in {walk.walk_id for walk in alerting_walks(episode)}:
            assert alerted & {walk.walk_id for walk in episode}, f"no alert for {final}"
            strangers += 1
    assert strangers


def check_alerts_once(site):
    """Every alert that was raised reaches the topic, and neither it nor its episode comes twice."""
    raised = wait_for(
        lambda: {id_ for (id_,) in site.query("SELECT id FROM alerts WHERE raised_at")}, "an alert"
    )

    def published():
        found = [json.loads(record.value) for record in read_topic(site.kafka, topics.ALERTS)]
        return raised <= {alert["id"] for alert in found} and found

    alerts = wait_for(published, lambda: f"the alerts on their topic:\n{site.log()[-6000:]}")
    for field in ("id", "episode_id", "walk_id"):
        times = collections.Counter(alert[field] for alert in alerts)
        assert max(times.values()) == 1, f"an alert came again with the same {field}"


@contextlib.contextmanager
def _copy_of_the_store(site):
    with tempfile.TemporaryDirectory() as folder:
        with (
            contextlib.closing(sqlite3.connect(site.data_dir / "gaitid.db", timeout=60)) as live,
            contextlib.closing(sqlite3.connect(Path(folder, "gaitid.db"))) as copy,
        ):
            live.backup(copy)
        with Context.load(folder).open_store() as store:
            yield store
