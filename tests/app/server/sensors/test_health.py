"""The watch on the sample topics, through a real server."""

import time

import numpy as np
import pytest

from gaitid.server.sensors.health import MAX_SENSORS
from gaitid.server.sensors.signals import lay_still
from gaitid_models.core.samples import ACCELERATION, Samples, StreamInfo
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_streams import frames, topics
from tests.app.server.house import ADA, House, enrol, frame_messages, walked
from tests.services import wait_for

CONFIG = """
home = "reach"
[server]
silent_after_s = 0.5
[sensors.adas-phone]
owner = "Ada"
[sensors.far]
home = "reach-2"
"""


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    with House(tmp_path_factory.mktemp("health"), CONFIG, kafka, redis) as made:
        enrol(made.context, "Ada", ADA)
        yield made.serve()
    assert "Traceback" not in made.log()
    kafka.wipe()


def report(house, *sensors, home="reach"):
    samples = simulate_walk(ADA, 0.5)
    house.send([one for sensor in sensors for one in frame_messages(home, sensor, samples)])


def test_nothing_on_any_topic_stops_the_server(house):
    keys = (None, b"", b"\xff/\xff", b"reach", b"reach/adas-phone")
    values = (None, b"", b"{}", b"[" * 100_000, b"\x80", b"\xff" * 40)
    names = (*topics.SAMPLES.values(), topics.DECISIONS, topics.SIGHTINGS, topics.WALKS)
    house.send(
        [(topic, key, value) for topic in names for key in keys for value in values if key or value]
    )
    house.send([(topics.PRESENCE, b"\xff", value) for value in values])
    house.see(walked(house.context, ADA, "other", replay=True))
    assert house.api("/status")["parts"]["kafka"] is None
    assert "Skipping records that cannot be read, first gaitid." in house.log()


def test_a_phone_that_is_carried_out_of_reach_takes_its_wearer_and_brings_her_back(house):
    house.see(walked(house.context, ADA, "adas-phone", owner="Ada"))
    assert house.where("Ada") == ("home", None)
    wait_for(
        lambda: report(house, "adas-phone") or house.api("/sensors")["sensors"][0]["last_seen"]
    )
    with house.context.open_store() as store:
        wait_for(lambda: report(house, "adas-phone") or store.presence.wearables_in_reach())
    wait_for(lambda: house.where("Ada") == ("away", None), house.log)
    assert "adas-phone stopped reporting" in house.api("/presence")["presence"][0]["doubt"]
    wait_for(lambda: report(house, "adas-phone") or house.where("Ada") == ("home", None))


def heartbeat(sensor, seq=0):
    info = StreamInfo("reach", sensor, "stream", ACCELERATION)
    frame = frames.Frame(info, seq, Samples.empty(), sent_at=time.time())
    return (
        topics.SAMPLES[ACCELERATION.kind],
        topics.sensor_key("reach", sensor),
        frames.encode(frame),
    )


def described(house, sensor):
    return next((one for one in house.api("/sensors")["sensors"] if one["id"] == sensor), None)


def test_a_phone_lay_still_if_its_last_samples_did_whatever_a_tap_or_a_heartbeat_adds():
    walk = simulate_walk(ADA, 6.0)
    table = np.random.default_rng(0).normal([0, 0, 9.81], 0.02, (300, 3))
    table[-20:] += 2.0
    laid = Samples.of(np.arange(len(walk) + 300) / 100, np.vstack([walk.values, table]))
    for samples, still in ((walk, False), (laid, True)):
        messages = [*frame_messages("reach", "phone", samples), heartbeat("phone")]
        assert lay_still([value for _, _, value in messages]) == still


def test_a_sensor_whose_producer_alone_is_heard_was_never_heard_itself(house):
    house.send([heartbeat("unused")])
    found = wait_for(lambda: described(house, "unused"))
    assert found["last_seen"] is None and found["status"] in ("waiting", "silent")
    house.api("/sensors/unused", "DELETE")


def test_a_sensor_is_warned_of_once_the_enrolments_have_moved_away_from_it(house):
    for old, new in (("default", "ankle"), ("ankle", "default")):
        house.api("/placements/move", "POST", {"kind": "acceleration", "from": old, "to": new})
        assert bool(described(house, "adas-phone")["warning"]) == (new == "ankle")


def test_the_limit_on_sensors_is_each_homes_own_and_metrics_name_none(house):
    def heard(home):
        return [s for s in house.api(f"/sensors?home={home}")["sensors"] if s["last_seen"]]

    report(house, *(f"s{number}" for number in range(MAX_SENSORS + 5)))
    wait_for(lambda: len(heard("reach")) >= MAX_SENSORS)
    report(house, "one-more", home="reach-2")
    wait_for(lambda: heard("reach-2"))
    assert len(heard("reach")) <= MAX_SENSORS + 1
    metrics = house.request("/metrics", signed=False).body.decode()
    assert "gaitid_sensors{" in metrics and "adas" not in metrics.lower()
