"""An installation under test, and the promise that it must keep."""

import asyncio
import contextlib
import json
import sqlite3
import time
import urllib.request

from aiokafka.errors import KafkaError
from prometheus_client.parser import text_string_to_metric_families
from redis import Redis, RedisError

from gaitid import processes
from gaitid_models.errors import GaitidError
from gaitid_streams import admin, health, topics
from tests.chaos.traffic import HOMES, Feed, enrol, make_traffic
from tests.services import Installation, read_topic, wait_for

# Frequent checkpoints put more of them near each fault. A test may hold a sensor back for a while,
# which must not count as its silence.
CONFIG = "[worker]\ncheckpoint_s = 1.0\nsilence_s = 300\n"


class Site(Installation):
    """Homes whose residents are enrolled for all three kinds."""

    def __init__(self, folder, config=CONFIG, homes=HOMES, **options):
        super().__init__(folder, config, **options)
        self.homes = homes
        enrol(self.context, homes)

    @contextlib.contextmanager
    def walking(self, seed, share=0.5):
        """Enter with all sensors in mid-walk and a checkpoint written. The block goes on with the
        feed that it is given; the end sends the rest and checks the promise."""
        traffic = make_traffic(self.context, seed, homes=self.homes)
        with Feed(self.kafka, traffic.frames) as feed:
            feed.traffic = traffic
            feed.deliver(share - 0.15)
            self.wait_checkpointed()
            feed.deliver(share)
            yield feed
        self.check(traffic)

    def check(self, traffic):
        """The topic and the history hold the final decisions of an undisturbed run."""
        wanted = traffic.finals.keys()
        wait_for(
            lambda: wanted <= self.history().keys(),
            lambda: f"{len(wanted - self.history().keys())} decisions:\n{self.log()[-6000:]}",
            interval_s=0.25,
        )
        self.settled_at = time.time()
        self.wait_ready()
        self.wait_checkpointed()
        seen = {}
        for event in self.events_since(traffic):
            first = seen.setdefault(event["id"], event)
            assert first == event, f"{first}\ncame again as {event}"
            assert {event["person"], event["candidate"]} <= {None, *self.homes[event["home"]]}
        finals = {id_: event for id_, event in seen.items() if event["final"]}
        for id_ in finals.keys() | wanted:
            got, expected = finals.get(id_), traffic.finals.get(id_)
            assert got == expected, f"got {got}\ninstead of {expected}"
        history = self.history()
        for id_, final in traffic.finals.items():
            assert history[id_] == [(final["outcome"], final["candidate_id"])]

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
        with contextlib.closing(sqlite3.connect(self.data_dir / "gaitid.db", timeout=60)) as store:
            query = "SELECT id, outcome, candidate FROM decisions WHERE final"
            for id_, *rest in store.execute(query):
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
