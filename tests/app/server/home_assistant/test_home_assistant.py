"""What Home Assistant hears from a real server through Mosquitto, also across crashes."""

import datetime
import json
import re
import time

import pytest

from gaitid.store.progress import PendingEvent
from gaitid_streams import topics
from tests.app.mobility.walking import bout, message
from tests.app.server.house import (
    ADA,
    BEN,
    STRANGER,
    House,
    config_text,
    crossed,
    enrol,
    sighted,
    walked,
)
from tests.app.server.mosquitto import PASSWORD, USER, Listener, Mosquitto
from tests.services import wait_for

AVAILABILITY = "gaitid/+/status"
WEARABLES = """
[sensors.watch]
kind = "acceleration"
owner = "Ada"
[sensors.ankle]
kind = "acceleration"
placement = "ankle"
owner = "Ada"
"""


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with Mosquitto(tmp_path_factory.mktemp("mosquitto")) as made:
        yield made


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis, broker):
    mqtt = f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\nusername = "{USER}"'
    secret = {"GAITID_MQTT_PASSWORD": PASSWORD}
    with House(
        tmp_path_factory.mktemp("ha"),
        config_text(f"[server]\nsilent_after_s = 2\n{mqtt}\n{WEARABLES}"),
        kafka,
        redis,
        secret,
    ) as made:
        enrol(made.context, "Ada", ADA)
        yield made.serve()
    assert "Traceback" not in made.log() and PASSWORD not in made.log()


@pytest.fixture
def assistant(house, broker):
    with Listener(broker) as listener:
        listener.expect(AVAILABILITY, "online")
        yield listener


def state_topics(config):
    return [config["components"][part]["state_topic"] for part in ("tracker", "room")]


def test_a_person_is_discovered_at_enrolment_kept_by_a_rename_and_removed_by_forget(
    house, broker, assistant
):
    person = enrol(house.context, "a/#", BEN)
    config = assistant.device("a/#")
    platforms = [component["platform"] for component in config["components"].values()]
    assert (platforms, config["origin"]["name"]) == (["device_tracker", "sensor"], "gaitid")
    assistant.expect(state_topics(config)[0], "None")
    assert all(re.fullmatch(r"[\w/-]+", m.topic, re.ASCII) for m in assistant.messages)

    house.api(f"/people/{person}", "PATCH", {"name": "<b>Zoë</b>"})
    assert (
        assistant.device("<b>Zoë</b>")["device"]["identifiers"] == config["device"]["identifiers"]
    )

    house.run("forget", "<b>Zoë</b>")
    for topic in state_topics(config):
        assistant.expect(topic, "")
    with Listener(broker) as newcomer:
        assert not [m.topic for m in newcomer.messages if person in m.topic]


def test_walks_move_the_tracker_and_fire_events_that_are_not_retained(house, broker, assistant):
    tracker, room = state_topics(assistant.device("Ada"))
    house.see(crossed(house.context, ADA, "forward"))
    assistant.expect(tracker, "home")
    assistant.expect(room, "Hall")
    house.see(crossed(house.context, ADA, "backward"))
    assistant.expect(tracker, "not_home")
    house.see(crossed(house.context, ADA, "forward", replay=True))
    house.see(walked(house.context, STRANGER))
    wait_for(lambda: len(assistant.events()) >= 3)
    heard = [(event["event_type"], event["person"]) for event in assistant.events()]
    assert heard == [("identified", "Ada"), ("identified", "Ada"), ("unknown", None)]
    assert assistant.payloads(tracker)[-1] == "not_home"
    entity = assistant.device("gaitid")["components"]["walk"]
    assert entity["event_types"] == ["identified", "unknown"]
    with Listener(broker) as newcomer:
        assert newcomer.events() == []


def test_rooms_anybody_and_sensors_follow_walks_and_what_is_set_by_hand(house, assistant):
    def entity(device, part):
        return assistant.device(device)["components"][part]["state_topic"]

    hall, anybody = entity("gaitid Hall", "occupancy"), entity("gaitid", "anybody")
    house.see(crossed(house.context, ADA, "forward"))
    for topic, state in (
        (hall, "ON"),
        (anybody, "ON"),
        (entity("gaitid Study", "occupancy"), "OFF"),
    ):
        assistant.expect(topic, state)
    said = house.api("/presence/Ada", "PUT", {"state": "away"})
    assert (said["state"], said["by_hand"], said["doubt"]) == ("away", True, None)
    for topic in (hall, anybody):
        assistant.expect(topic, "OFF")
    house.api("/presence/Ada", "PUT", {"state": "asleep"}, status=400)
    house.api("/presence/Nobody", "PUT", {"state": "home"}, status=404)
    assistant.expect(entity("gaitid door", "problem"), "ON")


def test_other_trackers_are_a_cue_that_our_tracker_does_not_hand_back(house, assistant):
    config = assistant.device("Ada")
    tracker, room = state_topics(config)

    def attributes():
        topic = config["components"]["tracker"]["json_attributes_topic"]
        return json.loads(wait_for(lambda: assistant.payloads(topic))[-1])

    house.api("/presence/Ada", "PUT", {"state": "home"})
    wait_for(lambda: attributes().get("in_zones") == ["zone.home"])
    report = attributes()["report_topic"]
    for topic, payload in ((report, b"\xff"), (report.replace("/report", "x/report"), "not_home")):
        assistant.client.publish(topic, payload)
    assistant.client.publish(report, "not_home")
    assistant.expect(tracker, "not_home")
    assert attributes()["in_zones"] == []
    assistant.client.publish(report, "home")
    assistant.expect(room, "home")
    assistant.expect(tracker, "None")
    assert "in_zones" not in attributes() and house.where("Ada") == ("home", None)
    assistant.client.publish(report, "unknown")
    assistant.expect(room, "None")


def test_a_sighting_names_the_floors_stranger_before_any_alarm(house, assistant):
    phone, door = walked(house.context, ADA, "phone"), crossed(house.context, STRANGER, "forward")
    early = walked(house.context, ADA, "phone", final=False, walk_id=phone.id)
    house.send([early.messages()[0]])
    wait_for(lambda: house.api("/decisions?early=true&sensor=phone")["decisions"])
    house.see(door)
    joint = sighted(door, phone, person=phone.decision.candidate_id)
    house.send([(joint.topic, joint.key, joint.value), phone.messages()[0]])
    wait_for(lambda: len(assistant.events()) >= 2)
    told = {e["walk_id"]: (e["person"], e["basis"] == "sensors") for e in assistant.events()}
    assert told == {door.id: ("Ada", True), phone.id: ("Ada", False)}
    assert house.api(f"/walks/{door.id}")["decision"]["sighting"]["person"] == "Ada"


def test_a_stranger_with_a_wearable_is_its_carrier_and_raises_one_alert(house, broker, assistant):
    carrier = assistant.device("gaitid watch")["components"]["carrier"]["state_topic"]
    assert "carrier" not in assistant.device("gaitid door")["components"]
    assistant.expect(carrier, "nobody")
    house.see(walked(house.context, ADA, "watch", ago_s=55))
    assistant.expect(carrier, "Ada")
    walks = [walked(house.context, STRANGER, "watch", ago, strides=30) for ago in range(45, -1, -9)]
    house.see(*walks)
    assistant.expect(carrier, "stranger")
    wait_for(lambda: walks[-1].id in [event["walk_id"] for event in assistant.events()])
    (alert,) = wait_for(lambda: [a for a in assistant.events("alert") if a["sensor"] == "watch"])
    assert alert["event_type"] in assistant.device("gaitid")["components"]["alert"]["event_types"]
    assert alert["message"] == "A stranger is walking with watch, which belongs to Ada."
    with Listener(broker) as newcomer:
        assert newcomer.events("alert") == []


def test_a_sensor_that_can_name_nobody_has_a_problem(assistant):
    problem = assistant.device("gaitid ankle")["components"]["problem"]
    assistant.expect(problem["state_topic"], "ON")
    attributes = json.loads(assistant.payloads(problem["json_attributes_topic"])[-1])
    assert "can name nobody" in attributes["problems"][-1]


def test_walking_figures_are_sent_until_the_person_switches_them_off(house, broker, assistant):
    topic = assistant.device("Ada's walking")["components"]["steps"]["state_topic"]
    house.send([message(bout(house.context.home, "ankle", time.time(), steps=16))])
    wait_for(lambda: json.loads(assistant.payloads(topic)[-1])["steps"])
    figures = json.loads(assistant.payloads(topic)[-1])
    assert (figures["steps"], figures["cadence"], figures["speed"]) == (16, 120, None)
    assert figures["day_began"] <= figures["last_walk"]
    house.api("/people/Ada/mobility", "PUT", {"enabled": False})
    assistant.expect(topic, "")
    with Listener(broker) as newcomer:
        assert "Ada" in newcomer.devices() and "Ada's walking" not in newcomer.devices()
    house.api("/people/Ada/mobility", "PUT", {"enabled": True})


def test_a_notice_waits_for_a_stopped_home_assistant_and_is_sent_once(house, assistant):
    entity = assistant.device("Ada's walking")["components"]["notice"]
    tracker = state_topics(assistant.device("Ada"))[0]
    assistant.client.publish("homeassistant/status", "offline", qos=1).wait_for_publish()
    house.api("/presence/Ada", "PUT", {"state": "home"})
    assistant.expect(tracker, "home")
    with house.context.open_store() as store:
        ada = store.people.get(house.context.home, "Ada").id
        store.mobility.notices.add(ada, "no_walk", datetime.date.today(), time.time())
        for state, payload in (("away", "not_home"), ("home", "home")):
            house.api("/presence/Ada", "PUT", {"state": state})
            assistant.expect(tracker, payload)
        assert store.mobility.notices.unsent()
        assistant.client.publish("homeassistant/status", "online")
        wait_for(lambda: not store.mobility.notices.unsent())
    (notice,) = map(json.loads, wait_for(lambda: assistant.payloads(entity["state_topic"])))
    assert notice["event_type"] in entity["event_types"] and "Ada" in notice["message"]


def test_whoever_is_forgotten_while_home_assistant_is_stopped_goes_when_it_returns(
    house, assistant
):
    person = enrol(house.context, "Lodger", BEN)
    ids = [part["unique_id"] for part in assistant.device("Lodger")["components"].values()]
    theirs = {m.topic for m in assistant.messages if m.topic.endswith(f"{person}/config")}
    (topic,) = (topic for topic in theirs if "mobility" not in topic)
    house.api(f"/people/{person}", "DELETE")
    assistant.expect(topic, "")
    assistant.messages.clear()
    assistant.client.publish("homeassistant/status", "online")
    assistant.expect(topic, "")
    nameless, _ = assistant.payloads(topic)
    assert [part["unique_id"] for part in json.loads(nameless)["components"].values()] == ids
    assert "Lodger" not in nameless
    with house.context.open_store() as store:
        wait_for(lambda: theirs.isdisjoint(store.retained.all()))


def test_home_assistant_coming_online_gets_the_configs_again_then_the_states(assistant):
    tracker = state_topics(assistant.device("Ada"))[0]
    assistant.messages.clear()
    assistant.client.publish("homeassistant/status", "online")
    wait_for(lambda: assistant.payloads(tracker))
    assert assistant.messages[1].topic.endswith("/config") and "Ada" in assistant.devices()


def test_everything_comes_back_after_a_restart_of_the_broker(house, broker):
    broker.kill()
    wait_for(lambda: house.api("/status")["parts"]["mqtt"])
    house.see(crossed(house.context, ADA, "forward"))
    broker.start()
    wait_for(lambda: not house.api("/status")["parts"]["mqtt"])
    with Listener(broker) as assistant:
        assistant.expect(AVAILABILITY, "online")
        assistant.expect(state_topics(assistant.device("Ada"))[1], "Hall")


def test_a_killed_server_repeats_nothing_and_catches_up_without_stale_events(
    house, kafka, assistant
):
    context = house.context
    gone = enrol(context, "Gone", BEN)
    assistant.device("Gone")
    first = house.see(walked(context, STRANGER))
    wait_for(assistant.events)
    key = f"{context.home}/{gone}".encode()
    wait_for(lambda: [r for r in kafka.read(topics.PRESENCE) if r.key == key])
    before = len(house.api("/decisions")["decisions"])

    house.kill("server")
    assistant.expect(AVAILABILITY, "offline")
    stale, theirs = walked(context, STRANGER, ago_s=600), walked(context, BEN)
    house.send([*first.messages(), *stale.messages(), *theirs.messages()])
    house.run("forget", "Gone")
    house.serve()
    last = house.see(first, walked(context, STRANGER))

    wait_for(lambda: len(assistant.events()) >= 2)
    assert [event["walk_id"] for event in assistant.events()] == [first.id, last.id]
    assert len(house.api("/decisions")["decisions"]) == before + 2
    wait_for(lambda: "Gone" not in assistant.devices())
    wait_for(lambda: [r.value for r in kafka.read(topics.PRESENCE) if r.key == key][-1] is None)


def test_after_a_crash_only_the_events_that_the_broker_never_had_are_sent(house, assistant):
    walks = [house.see(walked(house.context, STRANGER, "porch")) for _ in range(2)]
    assistant.expect("gaitid/+/last_event", walks[1].decision.id)
    house.kill("server")
    # As if it had died with both in its outbox, and only the first on the wire.
    with house.context.open_store() as store:
        for walk in walks:
            store.outbox.put(PendingEvent(walk.id, walk.decision.id, time.time() + 1))
        last_event = f"gaitid/{store.id}/last_event"
    assistant.client.publish(last_event, walks[0].decision.id, retain=True)
    assistant.expect(last_event, walks[0].decision.id)
    assistant.messages.clear()
    house.serve()
    assistant.expect(last_event, walks[1].decision.id)
    assert [event["walk_id"] for event in assistant.events()] == [walks[1].id]


def test_bookmarks_from_a_kafka_that_was_wiped_lose_nothing(house, kafka, assistant):
    house.see(walked(house.context, STRANGER))
    house.server.terminate()
    assert house.server.wait(60) == 0
    assistant.expect(AVAILABILITY, "offline")
    kafka.wipe()
    walks = [walked(house.context, STRANGER) for _ in range(2)]
    house.send([message for walk in walks for message in walk.messages()])
    with house.context.open_store() as store:
        # As in a new topic: one bookmark lies on another record, and one beyond the end.
        shifts = {topics.SIGHTINGS: 0, topics.DECISIONS: 2, topics.WALKS: 1000, topics.BOUTS: 0}
        for mark in store.bookmarks.all():
            store.bookmarks.set(mark._replace(offset=mark.offset + shifts[mark.topic]))
    house.serve()
    wait_for(lambda: all(map(house.has, walks)), house.log)
    wait_for(lambda: "Ada" in [json.loads(r.value)["person"] for r in kafka.read(topics.PRESENCE)])
