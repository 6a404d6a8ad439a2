"""One `gaitid up`, which is never restarted, set up through its API."""

import contextlib
import json
import socket
import time

import numpy as np
import pytest

from gaitid import processes
from gaitid.config import load_config
from gaitid.runtime.ports import free_port
from gaitid_models.core.samples import Samples
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.simulators.serial_port import SimulatedPort
from gaitid_producers.transport.broker import BrokerAddress
from tests.app.devices.test_produce import request
from tests.app.server.house import ADA, BEN, House, config_text, enrol, frame_messages
from tests.app.server.mosquitto import PASSWORD, USER, Listener, Mosquitto
from tests.producers.devices.mqtt.test_wearable import batches, publish
from tests.producers.devices.phone.app import pushes
from tests.services import wait_for

COMMENT = "# Written by hand."
TEST_PUSH = json.dumps({"deviceId": "x", "payload": [{"name": "test"}]})


@pytest.fixture(scope="module")
def house(tmp_path_factory, kafka, redis):
    config = config_text(f"{COMMENT}\nphones.port = {free_port()}")
    with House(tmp_path_factory.mktemp("settings"), config, kafka, redis) as made:
        enrol(made.context, "Ada", ADA)
        enrol(made.context, "Ben", BEN)
        yield made.start()
        assert COMMENT in (made.data_dir / "config.toml").read_text()
        assert "Traceback" not in made.log()


@pytest.fixture(autouse=True)
def no_devices_left(house):
    yield
    for name, sensor in house.context.config.sensors.items():
        if sensor.device:
            remove(house, name)


def add(house, name, device, status=201, **more):
    return house.api("/sensors", "POST", {"id": name, "device": device, **more}, status)


def remove(house, name):
    house.api(f"/sensors/{name}", "DELETE")
    assert name not in listed(house)


def listed(house):
    return {sensor["id"]: sensor for sensor in house.api("/sensors")["sensors"]}


def finding(house, name, words):
    def found():
        findings = house.api(f"/sensors/{name}")["findings"]
        return next((one for one in findings if words in one["message"]), None)

    return wait_for(found, lambda: f"{words!r} in {house.api(f'/sensors/{name}')}")


def final_decision(house, sensor, send):
    """Of the walk that `send` makes."""

    def finals():
        return house.api(f"/decisions?sensor={sensor}")["decisions"]

    before = len(finals())
    send()
    return wait_for(lambda: len(found := finals()) > before and found[0], house.log)


def walk_and_stand(person, seed):
    """The standing ends the walk, so that no test waits for the stream to fall silent."""
    walk = simulate_walk(person, 10.0, seed=seed)
    still = np.tile(walk.values.mean(axis=0), (len(walk) // 2, 1))
    return Samples.join([walk, Samples.of(walk.time_s[: len(still)] + 10, still)])


def push_walk(url, person, seed):
    for push in pushes(walk_and_stand(person, seed), start_s=time.time() - 15, session=str(seed)):
        assert request(url, json.dumps(push))[0] == 200


def test_a_phone_s_url_works_at_once_and_its_walks_follow_the_settings(house):
    phone = add(house, "adas-phone", "phone", owner="Ada", room="Hall")
    url = phone["push_url"]
    named = final_decision(house, "adas-phone", lambda: push_walk(url, ADA, 1))
    assert (named["person"], named["is_owner"], named["room"]) == ("Ada", True, "Hall")
    assert phone["qr"].startswith("data:image/svg+xml") and phone["lan"] is False
    assert url.rpartition("/")[2] not in json.dumps(house.api("/settings/sensors"))

    metrics = house.get("/metrics")[1]
    assert f'sensor="{phone["metrics_label"]}"' in metrics and "adas" not in metrics

    (producer,) = house.pids("producer")
    second = add(house, "second", "phone")["push_url"]
    assert request(second, TEST_PUSH)[0] == 200
    renewed = house.api("/sensors/second/token", "POST")["push_url"]
    assert (request(second, TEST_PUSH)[0], request(renewed, TEST_PUSH)[0]) == (401, 200)
    remove(house, "second")
    assert request(renewed, TEST_PUSH)[0] == 401
    assert not (house.data_dir / "phones" / "second.json").exists()

    house.api("/sensors/adas-phone", "PATCH", {"placement": "pocket"})
    fault = finding(house, "adas-phone", "It is set as worn at “pocket”")
    assert fault["status"] == "problem"
    assert fault["mend"] == {"action": "set_placement", "placement": None}
    assert "move_enrolments" not in str(house.api("/sensors/adas-phone"))  # Others still use them.
    mended = {"placement": None, "owner": "Ben", "room": "Study"}
    assert "placement" not in str(house.api("/sensors/adas-phone", "PATCH", mended)["findings"])
    again = final_decision(house, "adas-phone", lambda: push_walk(url, ADA, 2))
    assert (again["owner"], again["placement"], again["room"]) == ("Ben", "default", "Study")
    assert house.pids("producer") == [producer]

    remove(house, "adas-phone")
    wait_for(lambda: not house.pids("producer"))


def test_a_serial_board_is_started_changed_and_stopped(house):
    with SimulatedPort() as board:
        add(house, "belt", "serial", settings={"port": "no-such-port", "protocol": "auto"})
        assert finding(house, "belt", "There is no serial port")["status"] == "problem"
        changed = house.api("/sensors/belt", "PATCH", {"settings": {"port": board.path}})
        assert changed["settings"]["port"] == board.path
        wait_for(lambda: board.rest(0.3) or listed(house)["belt"]["status"] == "ok")
        assert "share" in add(house, "twin", "serial", 409, settings={"port": board.path})["error"]
        assert "protocol" not in (house.data_dir / "config.toml").read_text()
        remove(house, "belt")
    wait_for(lambda: not house.pids("producer"))


def test_a_broker_is_tried_and_saved_and_brings_a_wearable_s_walk(house, tmp_path):
    assert "No MQTT broker is set" in add(house, "clip", "mqtt", 400)["error"]
    broker = Mosquitto(tmp_path)
    login = {"host": "127.0.0.1", "port": broker.port, "username": USER, "password": PASSWORD}
    assert "cannot be reached" in house.api("/settings/mqtt/test", "POST", login)["message"]
    broker.start()
    try:
        assert not house.api("/settings/mqtt/test", "POST", login | {"password": "wrong"})["ok"]
        saved = house.api("/settings", "PATCH", {"mqtt": login})
        assert saved["mqtt"]["has_password"] and house.api("/settings/mqtt/test", "POST", {})["ok"]
        assert PASSWORD not in json.dumps(saved) + (house.data_dir / "config.toml").read_text()
        elsewhere = {"host": "localhost"}
        assert "again" in house.api("/settings/mqtt/test", "POST", elsewhere, 400)["error"]
        house.api("/settings", "PATCH", {"mqtt": elsewhere}, 400)
        with Listener(broker) as home_assistant:
            home_assistant.device("Ada")
            house.api("/settings", "PATCH", {"mqtt": {"home_assistant": False}})
            home_assistant.expect("gaitid/+/status", "offline")
        with Listener(broker) as newcomer:
            assert not newcomer.devices() and not newcomer.payloads("gaitid/+/person/#")
            assert not any(b"Ada" in message.payload for message in newcomer.messages)
            house.api("/settings", "PATCH", {"mqtt": {"home_assistant": True}})
            newcomer.device("Ada")

        add(house, "clip", "mqtt", settings={"topic": "esp/1"})
        payloads = [payload for _, payload in batches(walk_and_stand(BEN, 3))]
        address = BrokerAddress("127.0.0.1", broker.port, USER, PASSWORD)
        walk = final_decision(house, "clip", lambda: publish(address, "esp/1", payloads))
        assert walk["person"] == "Ben"
    finally:
        broker.kill()
    assert "MQTT       The MQTT broker at" in house.run("status").stdout

    house.api("/settings", "PATCH", {"mqtt": {"host": None}})
    assert "mqtt" not in house.api("/status")["parts"]
    assert not list((house.data_dir / "passwords").iterdir())
    assert "No MQTT broker is set" in finding(house, "clip", "does not start")["message"]
    (checked,) = house.api("/sensors/clip/check", "POST")["findings"]
    assert "does not start" in checked["message"]
    remove(house, "clip")


def test_a_sensor_that_was_only_heard_can_be_removed_or_given_a_room(house):
    for name in ("stray", "guest"):
        house.send(frame_messages(house.context.home, name, simulate_walk(ADA, 2.0)))
    wait_for(lambda: {"stray", "guest"} <= listed(house).keys())
    remove(house, "stray")
    assert house.api("/sensors/guest", "PATCH", {"room": "Attic"})["kind"] == "acceleration"
    assert listed(house)["guest"]["room"] == "Attic"
    house.kill("server")
    house.wait_ready()
    wait_for(lambda: listed(house)["guest"]["last_seen"])
    assert "stray" not in listed(house)


def test_a_change_by_hand_takes_effect_and_a_mistake_changes_nothing(house):
    path = house.data_dir / "config.toml"
    sound = path.read_text()
    path.write_text(f"strictness = 1.5\nworker.count = 2\n{sound}")
    settings = house.api("/settings")
    assert (settings["strictness"], settings["restart_needed"]) == (1.5, ["worker"])
    path.write_text(f"strictnes = 2\n{sound}")
    settings = house.api("/settings")
    assert settings["strictness"] == 1.5 and "did you mean strictness" in settings["problem"]
    assert "strictnes " in house.api("/settings", "PATCH", {"learning": False}, 400)["error"]
    path.write_text(sound)
    path.chmod(0o444)
    assert "read-only" in house.api("/settings", "PATCH", {"learning": False}, 409)["error"]
    path.chmod(0o600)
    change = {"learning": False, "strictness": -1, "embed_origin": "http://HA.local:8123/"}
    settings = house.api("/settings", "PATCH", change)
    assert (settings["problem"], settings["embed_origin"]) == (None, "http://ha.local:8123")
    assert (load_config(path).learning.enabled, load_config(path).strictness) == (False, -1)
    assert house.api("/settings", "PATCH", dict.fromkeys(change))["learning"] is True


def test_the_phone_port_opens_only_when_asked_and_must_be_free(house):
    assert not processes.running(house.data_dir, "producer")  # So nothing listens beyond loopback.
    assert house.api("/settings")["phones"]["lan"] is False
    assert house.api("/settings", "PATCH", {"phones": {"lan": True}})["phones"]["lan"] is True
    assert house.context.config.phones.host == "0.0.0.0"
    assert house.api("/settings", "PATCH", {"phones": {"lan": False}})["phones"]["lan"] is False
    with contextlib.closing(socket.create_server(("127.0.0.1", 0))) as taken:
        house.api("/settings", "PATCH", {"phones": {"port": taken.getsockname()[1]}}, 409)


@pytest.mark.parametrize(
    ("body", "status", "says"),
    [
        ({"id": "kitchen"}, 409, "already"),
        ({"id": "Kitchen"}, 409, "kitchen already"),
        ({"id": "../up"}, 400, "cannot be a sensor id"),
        ({"device": "watch"}, 400, "choose from phone"),
        ({"ownr": "Ada"}, 400, "takes no 'ownr'"),
        ({"room": "a\x1bb"}, 400, "printable"),
        ({"placement": "left hip"}, 400, "cannot be a placement"),
        ({"settings": {"token_file": "token"}}, 400, "takes no 'token_file'"),
        ({"settings": {"platform": {"a": None}}}, 400, "settings.platform cannot be"),
        ({"device": "serial"}, 400, "settings.port is missing"),
        ({"device": "can", "settings": {"tiles": [1, None]}}, 400, "a list of 2"),
        ({"device": "can", "settings": {"interface": "string"}}, 400, "no CAN interface"),
    ],
)
def test_a_wrong_sensor_gets_a_sentence_and_changes_nothing(house, body, status, says):
    before = (house.data_dir / "config.toml").read_text()
    answer = house.api("/sensors", "POST", {"id": "new", "device": "phone", **body}, status)
    assert says in answer["error"]
    assert (house.data_dir / "config.toml").read_text() == before


def test_the_form_is_offered_every_device_and_no_secret_setting(house):
    devices = {device["name"]: device for device in house.api("/devices")["devices"]}
    assert devices["serial"]["schema"]["required"] == ["port"]
    assert devices["can"]["kind"] == "floor"
    assert list(devices["phone"]["schema"]["properties"]) == ["platform", "source"]
    assert all(port["sensor"] is None for port in house.api("/ports")["ports"])
