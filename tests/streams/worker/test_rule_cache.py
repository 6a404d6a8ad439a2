"""Waiting for galleries, on real Redis. The tests move the clock instead of waiting."""

import asyncio
import json
import time
from types import SimpleNamespace
from unittest import mock

import pytest
from faust.types import TP

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.core.state import pack
from gaitid_streams import frames, gallery_cache, topics
from gaitid_streams.catalogue import Catalogue, GalleryKey
from gaitid_streams.gallery_cache import CachedHome, GalleryCache
from gaitid_streams.worker import assignment, rule_cache
from gaitid_streams.worker.settings import WorkerOptions
from tests import simulated

KIND = Kind.ACCELERATION
PARTITION = TP(topics.SAMPLES[KIND], 0)


class JudgedPartition:
    """An assignment of one partition, with lists in place of Kafka."""

    full = False

    def __init__(self, cache, clock):
        self.cache, self.clock, self.decisions, self.offset = cache, clock, [], 0
        reader = mock.AsyncMock()
        reader.starts.side_effect = reader.ends.side_effect = lambda tps: dict.fromkeys(tps, 0)
        committed = mock.AsyncMock(return_value=0)
        self.assignment = assignment.Assignment(reader, self, cache, WorkerOptions(), committed)
        self.assignment.assign([PARTITION], 0)

    def send(self, topic, partition, key, value):
        if topic == topics.DECISIONS:
            self.decisions.append(json.loads(value))

    def finals(self, home):
        finals = (d for d in self.decisions if d["home"] == home and d["final"])
        return [(d["outcome"], d["gallery_version"]) for d in finals]

    async def walk(self, home, times=1):
        for _ in range(times):
            info = StreamInfo(home, "s", f"r{self.offset}", ACCELERATION)
            for frame in simulated.frames_of(info, simulated.walk(KIND, 0)):
                record = SimpleNamespace(offset=self.offset, key=b"k", value=frames.encode(frame))
                self.offset += 1
                await self.assignment.take(PARTITION, [record])

    async def publish(self, home, packed=None):
        gallery = simulated.gallery(KIND)
        key = GalleryKey(KIND, "default", gallery.method)
        catalogue = Catalogue(1, 0.0, {p: p for p in gallery.people}, {}, [f"{KIND}/default"])
        packed = {str(key): packed or gallery.to_bytes()}
        await self.cache.write(home, CachedHome.of("store", catalogue, packed))

    async def after(self, seconds=0.0):
        """Let the worker look at Redis now, and again that much later."""
        for step_s in (0.0, seconds):
            self.clock.ahead_s += step_s
            await self.assignment.rules._refresh()
            self.assignment.rules._give_up_overdue()
            await asyncio.sleep(0)
            while self.assignment._deciding:
                await asyncio.sleep(0)


@pytest.fixture
def scenario(clean_redis, monkeypatch):
    clock = SimpleNamespace(ahead_s=0.0)
    clock.monotonic = lambda: time.monotonic() + clock.ahead_s
    monkeypatch.setattr(rule_cache, "time", clock)
    monkeypatch.setattr(assignment, "MAX_WAITING_STRIDES", 25)
    monkeypatch.setattr(assignment, "TURN_S", 0.0)

    async def play(steps):
        async with gallery_cache.connect(clean_redis.address) as redis:
            rig = JudgedPartition(GalleryCache(redis), clock)
            deciding = asyncio.create_task(rig.assignment.decide_held())
            await asyncio.wait_for(steps(rig), 120)
            deciding.cancel()

    return lambda steps: asyncio.run(play(steps))


async def serve(rig, filling):
    await rig.cache.mark_served("store", filling)
    for key in await rig.cache.redis.keys("gaitid:*"):
        await rig.cache.redis.persist(key)


def test_a_slow_refill_makes_no_walk_uncertain(scenario):
    @scenario
    async def _(rig):
        await serve(rig, filling=True)
        await rig.walk("first")
        await rig.walk("second")
        await rig.after(400)
        assert await rig.cache.awaited() == {"first", "second"}
        await rig.publish("first")
        await rig.after(400)
        await rig.publish("second")
        await rig.after()
        assert rig.finals("first") == rig.finals("second") == [("identified", 1)]


def test_a_gallery_of_another_format_is_waited_out(scenario):
    @scenario
    async def _(rig):
        await rig.publish("home", pack({"format": 0}))
        await rig.walk("home")
        await rig.after(60)
        assert rig.decisions == []
        await rig.publish("home")
        await rig.after()
        assert rig.finals("home") == [("identified", 1)]


@pytest.mark.parametrize(("served", "wait_s"), [(True, 16), (False, 601)])
def test_every_wait_has_a_limit_and_a_late_gallery_is_still_used(scenario, served, wait_s):
    @scenario
    async def _(rig):
        if served:
            await serve(rig, filling=False)
        await rig.walk("home")
        await rig.after(wait_s / 4)
        assert rig.decisions == []
        await rig.after(wait_s)
        await rig.publish("home")
        await rig.after()
        await rig.walk("home")
        assert rig.finals("home") == [("uncertain", None), ("identified", 1)]


def test_a_home_that_holds_too_much_does_not_stop_the_others(scenario):
    @scenario
    async def _(rig):
        await rig.publish("known")
        await rig.walk("known")
        await rig.after()
        await rig.walk("nobodys", times=5)
        await rig.walk("known")
        assert rig.finals("known") == [("identified", 1)] * 2
        assert rig.finals("nobodys") == [("uncertain", None)] * 5


def test_a_backlog_pauses_for_a_refill_and_loses_nothing(scenario):
    @scenario
    async def _(rig):
        await serve(rig, filling=True)
        walking = asyncio.create_task(rig.walk("home", times=5))
        while not rig.assignment.paused:
            await rig.after()
        await rig.publish("home")
        await rig.after()
        await walking
        assert rig.finals("home") == [("identified", 1)] * 5


def test_junk_in_redis_costs_its_own_home_only(scenario):
    @scenario
    async def _(rig):
        for home in ("junk", "sound"):
            await rig.publish(home)
        await rig.cache.redis.hset(
            gallery_cache.home_key("junk"), "catalogue", b'{"format": 1, "names": 3}'
        )
        await rig.walk("junk")
        await rig.walk("sound")
        await rig.after()
        assert (rig.finals("junk"), rig.finals("sound")) == ([], [("identified", 1)])
