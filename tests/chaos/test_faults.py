"""A seeded selection of what `make chaos` does, on one shared installation."""

import random

import pytest

from tests.chaos import faults
from tests.chaos.site import ChaosHouse
from tests.chaos.traffic import TrafficFeed, make_traffic
from tests.services import wait_for


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    with ChaosHouse(tmp_path_factory.mktemp("site")) as made:
        yield made.start().set_up_on_the_page()


def test_learning_outlives_a_kill(site):
    """It comes first, so that the other tests run on galleries with learned walks."""
    faults.learn_through_a_kill(site, random.Random(1))


@pytest.mark.parametrize(
    "name", [*faults.KILLS, "kill-up", "lose-galleries", "pause-redis", "bad-frames", "redeliver"]
)
def test_nothing_is_lost(site, name):
    with site.walking(name) as feed:
        faults.FAULTS[name](site, feed, random.Random(name))


def test_state_moves_as_a_worker_joins_is_paused_and_leaves(site):
    with site.walking("workers") as feed:
        faults.pause_worker(site, feed, random.Random(0))


def test_readiness_shows_a_stuck_worker_and_status_its_lag(site):
    traffic = make_traffic(site.context, "stuck")
    with faults.paused(site.pids("worker")[0]), TrafficFeed(site.kafka, traffic.frames, 0) as feed:
        feed.deliver(1.0)
        wait_for(lambda: site.get("/readyz")[0] == 503, "/readyz to fail")
        assert site.get("/healthz")[0] == 200
        status = site.status()
        assert not status["ready"] and status["lag"] >= len(traffic.frames)
    site.check(traffic)
