"""An installation under test, and the promise that it must keep."""

import asyncio
import collections
import contextlib
import json
import sqlite3
import time
import urllib.request

from aiokafka.errors import KafkaError
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis, RedisError

from gaitid import processes
from gaitid.bench.mqtt_sink import MqttSink
from gaitid.people.galleries import catalogue_of
from gaitid_models.core.errors import GaitidError
from gaitid_streams import admin, health, topics
from gaitid_streams.gallery_cache import home_key
from gaitid_streams.log_reader import open_log
from gaitid_streams.sightings.partition import HomePartition
from tests.app.server.house import House
from tests.chaos.household import check_household
from tests.chaos.traffic import HOMES, TrafficFeed, enrol, make_traffic
from tests.services import read_topic, wait_for

# Frequent checkpoints put more of them near each fault. A test may hold a sensor back for a while,
# which must not count as its silence. Learning changes galleries, which the promise excludes.
CONFIG = """
[worker]
checkpoint_s = 1.0
silence_s = 300
[learning]
enabled = false
batch_s = 1
[sensors]
acceleration-0.kind = "acceleration"
door.kind = "floor"
"""
SETTINGS = {"strictness": -0.5}
SENSORS = {
    "acceleration-0": {"owner": "Ada", "room": "Kitchen"},
    "door": {"forward_to": "Hall", "backward_to": "outside"},
}


class ChaosHouse(House):
    """Homes whose residents are enrolled for all three kinds."""

    def __init__(self, folder, config=CONFIG, homes=HOMES, **options):
        super().__init__(folder, config, **options)
        self.homes = homes
        self.mqtt, self._undisturbed = None, []
        self._agents = collections.defaultdict(
            lambda: HomePartition(0, lambda *record: self._undisturbed.append(record[-1]))
        )
        enrol(self.context, homes)

    def set_up_on_the_page(self):
        """From then on, every check also covers these settings and the events sent over MQTT."""
        self.mqtt = MqttSink().__enter__()
        broker = {"host": "127.0.0.1", "port": self.mqtt.server_address[1]}
        self.api("/settings", "PATCH", SETTINGS | {"mqtt": broker})
        for sensor, settings in SENSORS.items():
            self.api(f"/sensors/{sensor}", "PATCH", settings)
        self.wait_published()
        return self

    def close(self):
        super().close()
        if self.mqtt:
            self.mqtt.__exit__()

    def wait_published(self):
        """Until Redis has every home as the store and the config have it."""
        with self.context.open_store() as store, self.redis_client() as client:
            for home in self.homes:
                wanted = catalogue_of(store, self.context.config, home).encode()
                wait_for(
                    lambda h=home, w=wanted: client.hget(home_key(h), "catalogue") == w,
                    f"the catalogue of {home}",
                )

    @contextlib.contextmanager
    def walking(self, seed, share=0.5):
        """Enter with all sensors in mid-walk and a checkpoint written. The block goes on with the
        feed that it is given; the end sends the rest and checks the promise."""
        traffic = make_traffic(self.context, seed, homes=self.homes)
        with TrafficFeed(self.kafka, traffic.frames) as feed:
            feed.traffic = traffic
            feed.deliver(share - 0.15)
            self.wait_checkpointed()
            feed.deliver(share)
            yield feed
        self.check(traffic)

    def wait_stored(self, traffic):
        wanted = traffic.finals.keys()
        wait_for(
            lambda: wanted <= self.history().keys(),
            lambda: f"{len(wanted - self.history().keys())} decisions:\n{self.log()[-6000:]}",
            interval_s=0.25,
        )

    def check(self, traffic):
        """The topics and the store hold what an undisturbed run gives."""
        self.wait_stored(traffic)
        self.settled_at = time.time()
        self.wait_ready()
        self.wait_checkpointed()
        seen = {}
        for event in self.events_since(traffic):
            first = seen.setdefault(event["id"], event)
            assert first == event, f"{first}\ncame again as {event}"
            assert {event["person"], event["candidate"]} <= {None, *self.homes[event["home"]]}
        finals = {id_: event for id_, event in seen.items() if event["final"]}
        for id_ in finals.keys() | traffic.finals.keys():
            got, expected = finals.get(id_), traffic.finals.get(id_)
            assert got == expected, f"got {got}\ninstead of {expected}"
        history = self.history()
        for id_, final in traffic.finals.items():
            assert history[id_] == [(final["outcome"], final["candidate_id"])]
        self.check_sightings(traffic)
        check_household(self, traffic)
        if self.mqtt:
            self.check_settings_and_mqtt(traffic)

    def check_sightings(self, traffic):
        """They are what a second agent that never stopped makes of the same reports."""
        walks = {final["walk_id"]: final["sensor"] for final in traffic.finals.values()}
        for record in read_topic(self.kafka, topics.HOMES):
            if record.offset >= (agent := self._agents[record.partition]).next_offset:
                agent.handle(record.offset, record.key, record.value)
        events = map(json.loads, self._undisturbed)
        expected = {event["id"]: event for event in events if event["walk_id"] in walks}
        assert {event["walk_id"] for event in expected.values()} == walks.keys()

        def published():
            found = [event for event in self.sightings() if event["walk_id"] in walks]
            return {event["id"] for event in found} >= expected.keys() and found

        for event in wait_for(published, lambda: f"sightings:\n{self.log()[-6000:]}"):
            assert event == expected.get(event["id"])
        joined = [{walk["sensor"] for walk in event["walks"]} for event in expected.values()]
        assert {"door", "phone"} in joined

    def check_settings_and_mqtt(self, traffic):
        assert SETTINGS.items() <= self.api("/settings").items()
        assert "Ada" in {final["owner"] for final in traffic.finals.values()}
        told = collections.Counter(json.loads(payload)["id"] for _, payload in self.mqtt.events)
        assert [id_ for id_, times in told.items() if times > 1] == []

    def sightings(self):
        return [json.loads(record.value) for record in read_topic(self.kafka, topics.SIGHTINGS)]

    def query(self, sql):
        with contextlib.closing(sqlite3.connect(self.data_dir / "gaitid.db", timeout=60)) as store:
            return store.execute(sql).fetchall()

    def wait_read_by_server(self):
        async def last_offsets():
            async with open_log(self.kafka) as log:
                names = [topics.DECISIONS, topics.SIGHTINGS, topics.WALKS, topics.BOUTS]
                read = await log.partitions(names)
                return {(*tp, end - 1) for tp, end in (await log.ends(read)).items() if end}

        last, marks = asyncio.run(last_offsets()), "SELECT topic, part, position FROM bookmarks"
        wait_for(lambda: last <= set(self.query(marks)), "the server to read everything")

    def events_since(self, traffic):
        """The decisions on the traffic's sensors that were published after it began."""
        sensors = {topics.sensor_key(f.info.home, f.info.sensor) for f in traffic.frames}
        began_ms = 1000 * min(frame.sent_at for frame in traffic.frames)
        return [
            json.loads(record.value)
            for record in read_topic(self.kafka, topics.DECISIONS)
            if record.key in sensors and record.timestamp >= began_ms
        ]

    def history(self):
        """The stored final decisions: by id, the outcome and candidate of each row."""
        rows = {}
        for id_, *rest in self.query("SELECT id, outcome, candidate FROM decisions WHERE final"):
            rows.setdefault(id_, []).append(tuple(rest))
        return rows

    def wait_checkpointed(self):
        def done():
            with contextlib.suppress(GaitidError, KafkaError):
                return not any(asyncio.run(admin.consumer_lag(self.kafka)).values())
            return False

        wait_for(done, lambda: f"a checkpoint of everything:\n{self.log()[-6000:]}", interval_s=0.4)

    def redis_client(self):
        return Redis.from_url(self.redis.url, **self.redis.client_options())

    def partitions_by_worker(self):
        """How many partitions each worker that reports itself well has, by pid."""

        async def read():
            from gaitid_streams.gallery_cache import connect

            async with connect(self.redis) as client:
                return await health.read_workers(client)

        with contextlib.suppress(RedisError):
            well = [report for report in asyncio.run(read()) if not report.problem]
            return {int(r.worker.rpartition("-")[2]): len(r.partitions) for r in well}
        return {}

    def wait_partitions(self, pids):
        """Until exactly these workers share all the partitions."""

        def shared():
            found = self.partitions_by_worker()
            return found.keys() == set(pids) and all(found.values()) and sum(found.values()) == 16

        wait_for(shared, lambda: f"{pids} in {self.partitions_by_worker()}", interval_s=0.25)

    def worker_metric(self, name, **labels):
        """A metric's sum over the running workers, asked directly."""
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        total = 0.0
        for worker in processes.running(self.data_dir, "worker"):
            with opener.open(worker.details["metrics_url"], timeout=60) as page:
                families = text_string_to_metric_families(page.read().decode())
            samples = (sample for family in families for sample in family.samples)
            total += sum(
                s.value for s in samples if s.name == name and labels.items() <= s.labels.items()
            )
        return total
