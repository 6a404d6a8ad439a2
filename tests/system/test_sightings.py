"""A simulated walker with a phone crosses a floor, through real Kafka and a killed worker."""

import signal

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_models.fusion.sighting import read_sighting
from gaitid_producers.simulators import floor
from gaitid_producers.simulators.crossing import simulate_crossing
from gaitid_producers.transport.publisher import Publisher
from gaitid_streams import topics
from tests import simulated
from tests.services import Broker, Cache, Installation, wait_for

CONFIG = "[kafka]\npartitions = 1\n[worker]\ncheckpoint_s = 3600\n"


def test_a_late_phone_names_a_floors_walk_once_though_the_worker_is_killed_between(tmp_path):
    with (
        Broker(tmp_path / "kafka") as kafka,
        Cache(tmp_path / "redis") as redis,
        Installation(tmp_path, CONFIG, kafka, redis) as site,
    ):

        def send(sensor, layout, samples):
            with Publisher(site.kafka) as publisher:
                for frame in simulated.frames_of(StreamInfo("home", sensor, "r", layout), samples):
                    publisher.send(frame)

        def sightings(count):
            found = [read_sighting(record.value) for record in kafka.read(topics.SIGHTINGS)]
            return found if len(found) >= count else None

        def replace(worker, how):
            worker.send_signal(how)
            worker.wait()
            return site.spawn("worker")

        walks = simulated.one_after_another(
            simulate_crossing(0, seed=n).phone for n in range(8, 14)
        )
        site.run("enroll", "Ada", simulated.write_csv(tmp_path / "ada.csv", walks))
        site.spawn("serve", "--port", 0)
        worker = site.spawn("worker")
        wait_for(lambda: site.problem() is None, site.log)
        crossing = simulate_crossing(0, seed=3)

        # The first worker leaves the floor's walk in a checkpoint.
        send("door", floor.LAYOUT, crossing.floor)
        wait_for(lambda: sightings(1), site.log)
        worker = replace(worker, signal.SIGTERM)
        # The second leaves none, so the third decides on the phone's walk and joins it again.
        send("phone", ACCELERATION, crossing.phone)
        wait_for(lambda: sightings(3), site.log)
        replace(worker, signal.SIGKILL)
        wait_for(lambda: len(kafka.read(topics.HOMES)) == 3, site.log)
        send("stairs", floor.LAYOUT, floor.simulate_pass(7, start_s=100.0))

        found = wait_for(lambda: sightings(4), site.log)
        assert [(s.walk.sensor, s.revision, s.person, len(s.walks)) for s in found] == [
            ("door", 0, None, 1),
            ("phone", 0, "Ada", 2),
            ("door", 1, "Ada", 2),
            ("stairs", 0, None, 1),
        ]
        finals = [decision for decision in site.decisions() if decision["final"]]
        assert {d["walk_id"] for d in finals} == {s.walk_id for s in found} and len(finals) == 3
        assert not any(d["person"] for d in finals if d["kind"] == Kind.FLOOR)
