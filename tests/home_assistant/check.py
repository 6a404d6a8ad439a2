"""A real server, Mosquitto and Home Assistant's own core. `make home-assistant` runs it."""

import contextlib
import datetime
import json
import os
import re
import shutil
import subprocess
import time
import warnings
from pathlib import Path

import pytest
import yaml

from tests.app.mobility.walking import bout, message
from tests.app.server.house import ADA, BEN, STRANGER, House, crossed, enrol, walked
from tests.app.server.mosquitto import PASSWORD, USER, Mosquitto
from tests.services import wait_for
from tests.shared import ROOT

CONFIG = """
[server]
silent_after_s = 2
[sensors.door]
kind = "floor"
forward_to = "Hall"
backward_to = "outside"
[sensors.phone]
kind = "acceleration"
owner = "Ada"
[sensors.ankle]
kind = "acceleration"
placement = "ankle"
owner = "Ada"
[mqtt]
host = "127.0.0.1"
username = "{user}"
port = {port}
"""

CURRENT_PYTHON = (3, 14, 2)
"""The least that Home Assistant 2026.12 installs on."""

TRACKER, GPS = "device_tracker.gaitid_ada", "device_tracker.gps"
HALL, ANYBODY = "binary_sensor.gaitid_hall_occupancy", "binary_sensor.gaitid_home_anybody_home"
ALERT, NOTICE = "event.gaitid_home_alert", "event.gaitid_ada_walking_notice"
CARRIER = "sensor.gaitid_phone_carried_by"
STEPS, CADENCE, SPEED, LAST_WALK = (
    f"sensor.gaitid_ada_walking_{name}" for name in ("steps_today", "cadence", "speed", "last_walk")
)

# Before 2025.10 an entity's id comes from its name, not from the id that gaitid suggests.
OLD_IDS = {
    "device_tracker.gaitid_ada": "device_tracker.ada",
    "device_tracker.gaitid_ben": "device_tracker.ben",
    "sensor.gaitid_ada_room": "sensor.ada_room",
    **{
        entity: entity.replace("gaitid_ada", "ada_s")
        for entity in (STEPS, CADENCE, SPEED, LAST_WALK, NOTICE)
    },
    ALERT: "event.gaitid_alert",
    "event.gaitid_home_walk": "event.gaitid_walk",
    "binary_sensor.gaitid_home_anybody_home": "binary_sensor.gaitid_anybody_home",
}


def automations(id_of):
    """The documented one, and one or two from each blueprint."""

    def blueprint(name, **inputs):
        return {"use_blueprint": {"path": f"gaitid/{name}.yaml", "input": inputs}}

    def notify(message):
        return [{"action": "notify.notify", "data": {"message": message}}]

    page = (ROOT / "docs" / "home-assistant.md").read_text()
    documented = re.search(r"```yaml\n(.*?)```", page, re.S)[1].replace(ALERT, id_of(ALERT))
    # Our own tracker is among the others on purpose: the blueprint must pass over it.
    trackers = {"resident": id_of(TRACKER), "trackers": [GPS, id_of(TRACKER)]}
    return [
        *yaml.safe_load(documented)["automation"],
        blueprint("stranger", alert=id_of(ALERT)),
        blueprint("room", room=HALL, actions=notify("{{ person }} came in")),
        blueprint("room", room=HALL, people=["ada"], actions=notify("It is {{ person }}")),
        blueprint("mobility", notices=[id_of(NOTICE)]),
        blueprint("trackers", **trackers, patience={"seconds": 1}),
    ]


class HomeAssistant:
    def __init__(self, folder, port):
        self._python = os.environ["HOME_ASSISTANT_PYTHON"]
        self._folder, self._port = folder, port
        asking = "import sys, homeassistant.const as c; print(c.__version__, *sys.version_info[:3])"
        version, *python = subprocess.check_output([self._python, "-c", asking], text=True).split()
        print(f"Home Assistant {version}")
        if tuple(map(int, python)) < CURRENT_PYTHON:
            warnings.warn(
                f"Python {'.'.join(python)} can only install an old Home Assistant, {version}. To "
                "check the current one, delete build/home-assistant and set HA_PYTHON to a Python "
                f"{'.'.join(map(str, CURRENT_PYTHON))} or later.",
                stacklevel=1,
            )
        self._ids = OLD_IDS if tuple(map(int, version.split(".")[:2])) < (2025, 10) else {}
        shutil.copytree(ROOT / "deploy/blueprints", folder / "blueprints/automation/gaitid")
        ada = {"id": "ada", "name": "Ada", "device_trackers": [GPS, self.id(TRACKER)]}
        config = {"person": [ada], "automation": automations(self.id)}
        (folder / "configuration.json").write_text(json.dumps(config))

    @contextlib.contextmanager
    def running(self):
        (self._folder / "states.json").write_text("{}")
        script = Path(__file__).with_name("core.py")
        command = [self._python, script, self._folder, str(self._port), USER]
        with (
            (self._folder / "log").open("a") as log,
            subprocess.Popen(
                command, env={"MQTT_PASSWORD": PASSWORD}, stdin=subprocess.PIPE, stderr=log
            ) as process,
        ):
            self._process, self._notified = process, []
            self.set_gps("Work")
            yield

    def set_gps(self, place):
        attributes = {"source_type": "gps", "in_zones": ["zone.home"] if place == "home" else []}
        self._process.stdin.write(json.dumps([GPS, place, attributes]).encode() + b"\n")
        self._process.stdin.flush()

    def expect_notifications(self, *new):
        """These and no others have been sent since the last call."""
        self._notified = sorted([*self._notified, *new])
        wait_for(
            lambda: sorted(self.get("notifications")) == self._notified,
            lambda: f"{self._notified}, not {self.get('notifications')}\n{self.log()}",
        )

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

        wait_for(lambda: found() == wanted, lambda: f"{wanted}, not {found()}\n{self.log()}")


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path) as made:
        yield made


@pytest.fixture
def assistant(tmp_path_factory, broker):
    made = HomeAssistant(tmp_path_factory.mktemp("assistant"), broker.port)
    yield made
    assert "ERROR" not in made.log() and ":homeassistant.components.mqtt" not in made.log()
    assert "WARNING:homeassistant.components.sensor" not in made.log()


@pytest.fixture
def house(tmp_path_factory, kafka, redis, broker):
    config, secret = CONFIG.format(user=USER, port=broker.port), {"GAITID_MQTT_PASSWORD": PASSWORD}
    with House(tmp_path_factory.mktemp("gaitid"), config, kafka, redis, secret) as made:
        yield made
    assert "Traceback" not in made.log()


def test_a_day_in_home_assistant(house, assistant):
    enrol(house.context, "Ada", ADA)
    ben = enrol(house.context, "Ben", BEN)
    house.serve()
    with assistant.running():
        assistant.expect({TRACKER: "unknown", HALL: "off", "person.ada": "Work"})
        assistant.expect({"binary_sensor.gaitid_door_problem": "on", ANYBODY: "unknown"})
        ada_comes_home(house, assistant)
        her_gps_is_a_cue_that_never_comes_back(house, assistant)
        a_stranger_takes_her_phone(house, assistant)
        her_walking_is_counted_and_a_change_is_told(house, assistant)
        a_restart_repeats_nothing(house, assistant)

    before = assistant.registered()
    house.run("forget", "Ben")
    wait_for(lambda: len(house.api("/presence")["presence"]) == 1)
    with assistant.running():
        assistant.expect({TRACKER: "not_home"})
        with house.context.open_store() as store:
            wait_for(lambda: not any(ben in topic for topic in store.retained.all()))
        wait_for(lambda: not any("ben" in entity for entity in assistant.states()))
        assistant.expect({"notifications": []})
    gone = set(before) ^ set(assistant.registered())
    assert gone and gone == {entity for entity in before if "ben" in entity}


def ada_comes_home(house, assistant):
    house.see(crossed(house.context, ADA, "forward"))
    assistant.expect({TRACKER: "home", "sensor.gaitid_ada_room": "Hall", HALL: "on"})
    assistant.expect({ANYBODY: "on", "person.ada": "home", "zone.home": "1"})
    wait_for(lambda: assistant.get("event.gaitid_home_walk", "person") == "Ada")
    assistant.expect_notifications("notify: Ada came in", "notify: It is Ada")
    house.see(crossed(house.context, BEN, "forward"))
    assistant.expect_notifications("notify: Ben came in")


def her_gps_is_a_cue_that_never_comes_back(house, assistant):
    house.see(crossed(house.context, ADA, "backward"))
    house.api("/presence/Ben", "PUT", {"state": "away"})
    assistant.expect({TRACKER: "not_home", HALL: "off", ANYBODY: "off", "zone.home": "0"})
    assistant.expect({"person.ada": "Work", "device_tracker.gaitid_ben": "not_home"})

    assistant.set_gps("home")
    assistant.expect({"sensor.gaitid_ada_room": "home", ANYBODY: "on", TRACKER: "unknown"})
    assistant.set_gps("Work")
    assistant.expect({"person.ada": "Work", TRACKER: "not_home", ANYBODY: "off"})


def a_stranger_takes_her_phone(house, assistant):
    assistant.expect({CARRIER: "nobody"})
    house.see(walked(house.context, ADA, "phone", ago_s=55))
    assistant.expect({CARRIER: "Ada"})
    house.see(*(walked(house.context, STRANGER, "phone", s, strides=30) for s in range(45, -1, -9)))
    assistant.expect({CARRIER: "stranger"})
    told = "A stranger is walking with phone, which belongs to Ada."
    assistant.expect_notifications(f"notify: {told}", f"persistent_notification: {told}")
    problems = assistant.get("binary_sensor.gaitid_ankle_problem", "problems")
    assert "can name nobody" in problems[-1]


def her_walking_is_counted_and_a_change_is_told(house, assistant):
    with house.context.open_store() as store:
        ada, figures = store.people.get("home", "Ada").id, (0.8, 1.0, 1.2)
        store.mobility.notices.add(
            ada, "speed", datetime.date.today(), time.time(), "lower", figures
        )
        (notice,) = store.mobility.notices.of(ada)
    assistant.expect({STEPS: "unknown", SPEED: "unknown"})
    house.send([message(bout("home", "ankle", time.time(), steps=40, speed=1.1))])
    assistant.expect({STEPS: "40", SPEED: "1.1"})
    assert float(assistant.get(CADENCE)) == 120
    assert assistant.get(STEPS, "state_class") == "total"
    assert assistant.get(STEPS, "last_reset") <= assistant.get(LAST_WALK) < "3000"
    assistant.expect_notifications(f"persistent_notification: {notice.text}")


def a_restart_repeats_nothing(house, assistant):
    house.api("/presence/Ada", "PUT", {"state": "away"})
    house.see(crossed(house.context, BEN, "forward"))
    assistant.expect_notifications("notify: Ben came in")
    house.kill("server")
    assistant.expect({TRACKER: "unavailable"})
    house.serve()
    assistant.expect({TRACKER: "not_home", HALL: "on"})
    house.see(crossed(house.context, BEN, "backward"))
    assistant.expect({HALL: "off"})
    assistant.expect_notifications()
