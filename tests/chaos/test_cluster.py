"""Three brokers with replication."""

import asyncio
import contextlib

from gaitid.runtime.kafka import new_cluster_id
from gaitid.runtime.ports import free_port
from gaitid_streams import admin, topics
from gaitid_streams.connection import KafkaAddress
from tests.chaos.site import CONFIG, ChaosHouse
from tests.services import Broker, Cache, wait_for


@contextlib.contextmanager
def cluster(folder):
    ports = []
    while len(ports) < 6:
        ports.append(free_port(avoid=ports))
    overrides = {
        "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{ports[3 + n]}" for n in range(3)),
        "offsets.topic.replication.factor": 3,
    }
    options = {"cluster_id": new_cluster_id(), "overrides": overrides}
    brokers = [
        Broker(folder / f"broker-{n}", ports[n], ports[3 + n], node_id=n, **options)
        for n in range(3)
    ]
    try:
        for broker in brokers:
            broker.launch()
        for broker in brokers:
            broker.wait_listening()
        yield brokers
    finally:
        for broker in brokers:
            broker.kill()


def describe(address, what):
    async def ask():
        async with admin.connected(address, 30) as client:
            return await getattr(client, f"describe_{what}")()

    with contextlib.suppress(admin.KafkaUnavailable):
        return asyncio.run(ask())
    return None


def test_losing_the_leader_loses_nothing(tmp_path):
    with cluster(tmp_path) as brokers, Cache(tmp_path / "redis") as redis:
        address = KafkaAddress(",".join(broker.address.servers for broker in brokers))
        wait_for(lambda: len((describe(address, "cluster") or {}).get("brokers", ())) == 3)
        with ChaosHouse(
            tmp_path, CONFIG, redis=redis, env={"GAITID_KAFKA": address.servers}
        ) as site:
            site.start()
            assert not site.pids("kafka") and not site.pids("redis")
            with site.walking("leader") as feed:
                found = {t["topic"]: t["partitions"] for t in describe(address, "topics")}
                assert all(len(p["replicas"]) == 3 for parts in found.values() for p in parts)
                # The worst one to lose: it coordinates the workers, and leads samples of each kind.
                leader = found["__consumer_offsets"][0]["leader"]
                for name in topics.SAMPLES.values():
                    assert leader in {partition["leader"] for partition in found[name]}
                feed.allow(1.0)
                feed.wait_sent(0.6)
                brokers[leader].kill()
