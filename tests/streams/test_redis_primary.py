"""The gallery cache and doctor on a real cluster, behind a real Sentinel, and on a replica."""

import asyncio
import contextlib
import dataclasses

import pytest
from redis import RedisError

from gaitid.context import Context
from gaitid.doctor.services import check_redis
from gaitid.runtime.ports import free_port
from gaitid.runtime.redis import RedisNode
from gaitid_streams import gallery_cache, health
from gaitid_streams.catalogue import Catalogue
from gaitid_streams.connection import REDIS_PREFIX, RedisAddress
from gaitid_streams.gallery_cache import CachedHome, GalleryCache
from tests.services import DEADLINE_S, Cache, wait_for

PASSWORD = "test-redis-password"
CATALOGUE = Catalogue(7, 0.0, {}, {}, [])


def home(version):
    return CachedHome.of("store", CATALOGUE, {"key": bytes([version])})


async def use_everything(cache, version):
    await cache.mark_served("store", filling=True)
    await cache.await_homes(["one"])
    await cache.want("store", "one", "key")
    async with cache.redis.pubsub(ignore_subscribe_messages=True) as changes:
        await changes.subscribe(gallery_cache.CHANGES)
        await changes.get_message(timeout=DEADLINE_S)
        await cache.write("one", home(version))
        assert (await changes.get_message(timeout=DEADLINE_S))["data"] == b"one"
    assert await cache.read("one") == home(version)
    assert await cache.stamps(["one", "two"]) == {"one": home(version).stamp}
    assert all(await cache.status()) and await cache.take_wanted("store") == [("one", "key")]
    assert await health.read_workers(cache.redis) == []


def works_across(address, change):
    """One client goes on working after `change`, once Redis has settled."""

    async def scenario():
        async with gallery_cache.connect(address) as client, asyncio.timeout(DEADLINE_S):
            await use_everything(GalleryCache(client), 1)
            await asyncio.to_thread(change)
            while True:
                with contextlib.suppress(RedisError):
                    return await use_everything(GalleryCache(client), 2)
                await asyncio.sleep(0.05)

    asyncio.run(scenario())
    with gallery_cache.connect_blocking(address) as client:
        assert gallery_cache.served_version(client, "store", "one") == CATALOGUE.version


@pytest.fixture
def doctor(tmp_path, monkeypatch):
    def finding(url):
        monkeypatch.setenv("GAITID_REDIS", url)
        first, *_ = asyncio.run(check_redis(Context.load(tmp_path), 0))
        return f"{first.status}: {first.message}"

    return finding


def run(node, *command):
    with node.client() as client:
        return client.execute_command(*command)


def replica_of(primary, folder):
    overrides = {"replicaof": f"127.0.0.1 {primary.node.port}", "masterauth": PASSWORD}
    return Cache(folder, overrides=overrides)


def test_a_cluster_is_reached_through_any_node_and_followed_when_the_slot_moves(tmp_path, doctor):
    buses = [free_port(), free_port()]
    asked, owner = (
        Cache(tmp_path / str(bus), overrides={"cluster-enabled": "yes", "cluster-port": bus})
        for bus in buses
    )
    with asked, owner:
        assert "problem: " in (said := doctor(asked.address.url)) and "serves the slot" in said
        slot = run(asked, "CLUSTER", "KEYSLOT", REDIS_PREFIX)
        run(owner, "CLUSTER", "ADDSLOTS", slot)
        run(asked, "CLUSTER", "ADDSLOTSRANGE", 0, slot - 1, slot + 1, 16383)
        run(asked, "CLUSTER", "MEET", "127.0.0.1", owner.node.port, buses[1])
        for node in (asked, owner):
            wait_for(lambda n=node: b"cluster_state:ok" in run(n, "CLUSTER", "INFO"), "a cluster")
        assert doctor(asked.address.url).startswith("ok")

        def move_slot():
            run(owner, "FLUSHALL")
            for node in (asked, owner):
                run(node, "CLUSTER", "SETSLOT", slot, "NODE", run(asked, "CLUSTER", "MYID"))
            run(asked, "CLUSTER", "BUMPEPOCH")

        works_across(asked.address, move_slot)
        assert run(asked, "EXISTS", gallery_cache.home_key("one"))


class SentinelNode(RedisNode):
    """It has no password of its own."""

    def prepare(self):
        command = super().prepare()
        lines = [f"bind 127.0.0.1\nport {self.port}"]
        for name, port in self.overrides.items():
            lines += [f"sentinel monitor {name} 127.0.0.1 {port} 1"]
            lines += [f"sentinel auth-pass {name} {PASSWORD}"]
            lines += [f"sentinel down-after-milliseconds {name} 1000"]
        (self.folder / "redis.conf").write_text("\n".join(lines))
        return [*command, "--sentinel"]


def test_a_sentinel_is_followed_through_a_failover(tmp_path, doctor):
    primary = Cache(tmp_path / "primary", overrides={"repl-diskless-sync-delay": 0})
    with primary, replica_of(primary, tmp_path / "replica") as replica:
        wait_for(lambda: run(replica, "ROLE")[3] == b"connected", "the replica")
        assert "is not the primary" in doctor(replica.address.url)
        sentinel = Cache(tmp_path / "sentinel")
        watched = {"ours": primary.node.port, "other": free_port()}
        sentinel.node = SentinelNode(**dataclasses.asdict(sentinel.node) | {"overrides": watched})
        with sentinel:
            assert "watches other, ours; name one" in doctor(sentinel.address.url)
            down, up = (f"127.0.0.1:{port}" for port in (free_port(), sentinel.node.port))
            url = f"redis://:{PASSWORD}@{down}/1?primary=ours&fallback={up}"
            assert doctor(url).startswith("ok")
            assert "refuses the login" in doctor(f"redis://:wrong@{up}?primary=ours")
            works_across(RedisAddress(url), primary.kill)


def test_a_unix_socket_works_and_the_templates_of_earlier_releases_are_deleted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("unix")
    with Cache(folder, overrides={"unixsocket": "s"}) as cache:
        run(cache, "HSET", "gaitid:home:one", "gallery:key", "template")
        works_across(RedisAddress(f"unix://{folder}/s", PASSWORD), lambda: None)
        assert not run(cache, "EXISTS", "gaitid:home:one")
