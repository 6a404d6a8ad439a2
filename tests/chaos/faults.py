"""What can happen to a site. Each fault strikes in the middle of walks and leaves it to recover."""

import contextlib
import functools
import os
import signal

import psutil

from tests.chaos.bad_frames import send_bad_frames
from tests.services import alive, wait_for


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
}
