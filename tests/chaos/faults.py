"""What can happen to a site. Each fault strikes in the middle of walks and leaves it to recover."""

import contextlib
import functools
import os
import signal

import psutil

from gaitid.server.views import PresenceEvent
from gaitid_streams import topics
from tests.chaos.bad_frames import send_bad_frames
from tests.chaos.household import check_bouts
from tests.chaos.traffic import TrafficFeed, make_traffic
from tests.services import alive, read_topic, wait_for


@contextlib.contextmanager
def paused(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def _in_flight(feed, chance):
    """Return at a random frame, with more on their way."""
    feed.allow(0.85)
    feed.wait_sent(chance.uniform(0.5, 0.8))


def kill(role, site, feed, chance):
    _in_flight(feed, chance)
    old = site.kill(role)
    feed.allow(1.0)
    wait_for(lambda: set(site.pids(role)) - {old}, f"a new {role}")


def kill_up(site, feed, chance):
    """Nothing outlives `up`, and the next one goes on from where it was, on the same ports."""
    children = [child.pid for child in psutil.Process(site.up.pid).children(recursive=True)]
    addresses = site.kafka, site.redis, site.url
    _in_flight(feed, chance)
    site.up.kill()
    site.up.wait()
    feed.allow(1.0)
    site.start()
    assert len(children) >= 4 and not any(map(alive, children))
    assert (site.kafka, site.redis, site.url) == addresses


def restart_up(site, feed, chance):
    _in_flight(feed, chance)
    assert site.stop() == 0
    feed.allow(1.0)
    site.start()


def empty_redis(site, feed, chance):
    _in_flight(feed, chance)
    with site.redis_client() as client:
        client.flushall()


def lose_galleries(site, feed, chance):
    """A new worker finds Redis empty and nobody to refill it. It must wait, not guess."""
    with paused(site.pids("server")[0]):
        old = site.pids("worker")[0]
        os.kill(old, signal.SIGTERM)
        wait_for(lambda: not alive(old), "the worker to stop")
        with site.redis_client() as client:
            client.flushall()
        before = len(site.events_since(feed.traffic))
        feed.deliver(1.0)
        site.wait_checkpointed()
        wait_for(lambda: site.worker_metric("gaitid_strides_waiting"), "strides to wait")
        assert len(site.events_since(feed.traffic)) == before


def pause_redis(site, feed, chance):
    """Workers go on with the galleries that they have."""
    with paused(site.pids("redis")[0]):
        feed.deliver(1.0)
        wanted = feed.traffic.finals.keys()
        wait_for(
            lambda: wanted <= {event["id"] for event in site.events_since(feed.traffic)},
            "decisions without Redis",
            interval_s=0.5,
        )
        wait_for(lambda: "Redis" in (site.problem() or ""), "/readyz to miss Redis")


@contextlib.contextmanager
def _second_worker(site):
    (first,) = site.pids("worker")
    second = site.spawn("worker")
    try:
        site.wait_partitions([first, second.pid])
        yield first, second
    finally:
        second.terminate()
        second.wait(60)


def join_and_leave(site, feed, chance):
    with _second_worker(site) as (first, second):
        feed.deliver(0.65)
        _in_flight(feed, chance)
        second.send_signal(chance.choice([signal.SIGTERM, signal.SIGKILL]))
        feed.allow(1.0)
        site.wait_partitions([first])


def pause_worker(site, feed, chance):
    """A worker wakes up with stale state, after another has carried its walks further."""
    with _second_worker(site) as (first, second):
        feed.allow(0.65)
        feed.wait_sent(chance.uniform(0.55, 0.65))
        with paused(first):
            site.wait_partitions([second.pid])
            feed.deliver(0.8)
            site.wait_checkpointed()
        site.wait_partitions([first, second.pid])
        feed.deliver(0.9)


def redeliver(site, feed, chance):
    """Every event comes again, as after the worst of crashes, and nothing acts on it again."""

    def shown():
        """The server holds presence back for a moment while it takes in walks that are late."""
        with site.context.open_store() as store:
            stored = [one for home in site.homes for one in store.presence.everybody(home)]
        told = [one for h in site.homes for one in site.api(f"/presence?home={h}")["presence"]]
        last_seen = {one.person: one.last_seen for one in map(PresenceEvent.of, stored)}
        return {one["person"]: one["last_seen"] for one in told} == last_seen and told

    def effects():
        site.wait_read_by_server()
        presence = [
            (one["person"], one["state"], one["room"], one["since"], one["last_seen"])
            for one in wait_for(shown, "presence to be shown as it is stored")
        ]
        stored = ("* FROM presence", "id, steps FROM bouts", "walk_id, episode FROM decisions")
        return [presence, [*site.history().items()], *(site.query(f"SELECT {x}") for x in stored)]

    feed.deliver(1.0)
    site.wait_stored(feed.traffic)
    site.check_sightings(feed.traffic)
    check_bouts(site, feed.traffic)
    before = effects()
    assert any(last_seen for *_, last_seen in before[0])
    wait_for(lambda: site.mqtt.events, "an event over MQTT")
    again = (topics.DECISIONS, topics.WALKS, topics.SIGHTINGS, topics.HOMES, topics.BOUTS)
    records = [record for topic in again for record in read_topic(site.kafka, topic)]
    recent = [r for r in records if r.timestamp >= 1000 * feed.traffic.frames[0].sent_at]
    site.send((record.topic, record.key, record.value) for record in recent)
    for earlier, later in zip(before, effects(), strict=True):
        changed = [row for row in earlier + later if (row in earlier) != (row in later)]
        assert earlier == later, changed


def learn_through_a_kill(site, chance):
    """Each walk that other evidence establishes is learned, and no other.

    Galleries change meanwhile, so scores are not compared; the rounds after it compare them again.
    Rounds overlap in their samples' time. These walks lie apart, or a later round could revise
    their sightings and so undo what was learned.
    """
    site.api("/settings", "PATCH", {"learning": True})
    traffic = make_traffic(site.context, chance.random(), per_kind=1, homes=site.homes, ago_s=3600)
    walks = {final["walk_id"] for final in traffic.finals.values()}
    with TrafficFeed(site.kafka, traffic.frames) as feed:
        kill(chance.choice(["server", "worker"]), site, feed, chance)
    site.wait_stored(traffic)
    site.wait_ready()
    site.check_sightings(traffic)
    site.wait_read_by_server()
    in_order = sorted(site.sightings(), key=lambda sighting: sighting["revision"])
    last = {one["walk_id"]: one["walks"][0]["established"] for one in in_order}
    established = {(walk_id, last[walk_id]) for walk_id in walks if last[walk_id]}
    wait_for(lambda: not site.query("SELECT 1 FROM lessons WHERE NOT done"), "the lessons")
    learned = {row for row in site.query("SELECT walk_id, person FROM learned") if row[0] in walks}
    assert learned == established != set(), (learned, established)
    site.api("/settings", "PATCH", {"learning": False})
    site.wait_published()
    for home, version in site.query("SELECT id, version FROM homes"):
        wait_for(
            lambda h=home, v=version: site.worker_metric("gaitid_gallery_version", home=h) == v,
            "the worker to have what was learned",
        )


KILLS = {
    f"kill-{role}": functools.partial(kill, role) for role in ("worker", "kafka", "redis", "server")
}
FAULTS = {
    **KILLS,
    "kill-up": kill_up,
    "restart-up": restart_up,
    "empty-redis": empty_redis,
    "lose-galleries": lose_galleries,
    "pause-redis": pause_redis,
    "join-and-leave": join_and_leave,
    "pause-worker": pause_worker,
    "bad-frames": send_bad_frames,
    "redeliver": redeliver,
}
