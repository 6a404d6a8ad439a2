"""A real server, Mosquitto and Home Assistant's own core. `make home-assistant` runs it."""

import contextlib
import json
import os
import subprocess
from pathlib import Path

import pytest

from tests.app.server.house import ADA, BEN, STRANGER, House, crossed, enrol, walked
from tests.app.server.mosquitto import PASSWORD, USER, Mosquitto
from tests.services import wait_for

CONFIG = """
[server]
silent_after_s = 2
[sensors.door]
kind = "floor"
forward_to = "Hall"
backward_to = "outside"
[mqtt]
host = "127.0.0.1"
username = "{user}"
port = {port}
"""

# Before 2025.10 an entity's id comes from its name, not from the id that gaitid suggests.
OLD_IDS = {
    "device_tracker.gaitid_ada": "device_tracker.ada",
    "device_tracker.gaitid_ben": "device_tracker.ben",
    "sensor.gaitid_ada_room": "sensor.ada_room",
    "event.gaitid_home_walk": "event.gaitid_walk",
    "binary_sensor.gaitid_home_anybody_home": "binary_sensor.gaitid_anybody_home",
}


class HomeAssistant:
    def __init__(self, folder, port):
        self._python = os.environ["HOME_ASSISTANT_PYTHON"]
        self._folder, self._port = folder, port
        asking = "from homeassistant.const import __version__ as v; print(v)"
        version = subprocess.check_output([self._python, "-c", asking], text=True).strip()
        print(f"Home Assistant {version}")
        self._ids = OLD_IDS if tuple(map(int, version.split(".")[:2])) < (2025, 10) else {}

    @contextlib.contextmanager
    def running(self):
        (self._folder / "states.json").write_text("{}")
        environment = {
            "MQTT_PASSWORD": PASSWORD,
            "WALK_ENTITY": self.id("event.gaitid_home_walk"),
            "TRACKER_ENTITY": self.id("device_tracker.gaitid_ada"),
        }
        script = Path(__file__).with_name("core.py")
        command = [self._python, script, self._folder, str(self._port), USER]
        with (
            (self._folder / "log").open("a") as log,
            subprocess.Popen(
                command, env=environment, stdin=subprocess.PIPE, stderr=log
            ) as process,
        ):
            self._process = process
            yield

    def id(self, entity):
        return self._ids.get(entity, entity)

    def log(self):
        return (self._folder / "log").read_text()

    def registered(self):
        """The entities that it has saved, which outlive a restart."""
        saved = json.loads((self._folder / ".storage" / "core.entity_registry").read_text())
        return [entity["entity_id"] for entity in saved["data"]["entities"]]

    def states(self):
        assert self._process.poll() is None, self.log()
        return json.loads((self._folder / "states.json").read_text())

    def get(self, entity, key="state"):
        return self.states().get(self.id(entity), {}).get(key)

    def expect(self, wanted):
        def found():
            return {entity: self.get(entity) for entity in wanted}

        wait_for(lambda: found() == wanted, lambda: f"{wanted}, not {found()}\n{self.log()}", 60)


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as made:
        yield made


def test_a_day_in_home_assistant(tmp_path_factory, kafka, redis, broker):
    assistant = HomeAssistant(tmp_path_factory.mktemp("assistant"), broker.port)
    config, secret = CONFIG.format(user=USER, port=broker.port), {"GAITID_MQTT_PASSWORD": PASSWORD}
    tracker, hall = "device_tracker.gaitid_ada", "binary_sensor.gaitid_hall_occupancy"
    anybody = "binary_sensor.gaitid_home_anybody_home"
    with House(tmp_path_factory.mktemp("gaitid"), config, kafka, redis, secret) as house:
        enrol(house.context, "Ada", ADA)
        ben = enrol(house.context, "Ben", BEN)
        house.serve()
        with assistant.running():
            assistant.expect({tracker: "unknown", hall: "off", "person.ada": "Work"})
            assistant.expect({"binary_sensor.gaitid_door_problem": "on", anybody: "unknown"})

            house.see(crossed(house.context, ADA, "forward"))
            assistant.expect({tracker: "home", "sensor.gaitid_ada_room": "Hall", hall: "on"})
            assistant.expect({anybody: "on", "person.ada": "home"})
            wait_for(lambda: assistant.get("event.gaitid_home_walk", "person") == "Ada")

            alarm = "automation.tell_me_about_a_stranger"
            assert assistant.get(alarm) == "on" and not assistant.get(alarm, "last_triggered")
            house.see(walked(house.context, STRANGER, "door"))
            wait_for(lambda: assistant.get(alarm, "last_triggered"), assistant.log)

            house.see(crossed(house.context, ADA, "backward"))
            house.api("/presence/Ben", "PUT", {"state": "away"})
            assistant.expect({tracker: "not_home", hall: "off", anybody: "off"})
            assistant.expect({"person.ada": "Work", "device_tracker.gaitid_ben": "not_home"})

        before = assistant.registered()
        house.run("forget", "Ben")
        wait_for(lambda: len(house.api("/presence")["presence"]) == 1)
        with assistant.running():
            assistant.expect({tracker: "not_home"})
            with house.context.open_store() as store:
                wait_for(lambda: not any(ben in topic for topic in store.retained.all()))
            wait_for(lambda: not any("ben" in entity for entity in assistant.states()))
            house.kill("server")
            assistant.expect({tracker: "unavailable"})
    gone = set(before) ^ set(assistant.registered())
    assert len(gone) == 2 and all("ben" in entity for entity in gone)
    assert (
        "ERROR" not in assistant.log() and ":homeassistant.components.mqtt" not in assistant.log()
    )
