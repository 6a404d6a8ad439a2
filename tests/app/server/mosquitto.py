"""Debian's Mosquitto, and a client that stands where Home Assistant would."""

import getpass
import json
import subprocess

from paho.mqtt.client import CallbackAPIVersion, Client, topic_matches_sub

from gaitid.runtime.ports import free_port
from tests.services import listening, wait_for
from tests.shared import debian_program

USER, PASSWORD = "gait", "mqtt-test-password"


class Mosquitto:
    """It keeps nothing across a restart."""

    def __init__(self, folder):
        self._program = debian_program("mosquitto", "mosquitto")
        self.port = free_port()
        passwords, self._config = folder / "passwords", folder / "mosquitto.conf"
        tool = debian_program("mosquitto_passwd", "mosquitto")
        subprocess.run([tool, "-b", "-c", passwords, USER, PASSWORD], check=True)
        self._config.write_text(
            f"listener {self.port} 127.0.0.1\nuser {getpass.getuser()}\n"
            f"password_file {passwords}\nlog_dest none\n"
        )

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()

    def start(self):
        self._process = subprocess.Popen([self._program, "-c", self._config])
        wait_for(lambda: listening(self.port), "Mosquitto")

    def kill(self):
        self._process.kill()
        self._process.wait()


class Listener:
    def __init__(self, broker):
        self.messages = []
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(USER, PASSWORD)
        self.client.on_message = lambda _, __, message: self.messages.append(message)
        self.client.connect("127.0.0.1", broker.port)

    def __enter__(self):
        """Returns once the retained messages have come."""
        self.client.subscribe("#")
        self.client.publish("marker", "x")
        self.client.loop_start()
        wait_for(lambda: self.payloads("marker"), "the subscription")
        return self

    def __exit__(self, *_):
        self.client.disconnect()
        self.client.loop_stop()

    def payloads(self, pattern):
        return [m.payload.decode() for m in self.messages if topic_matches_sub(pattern, m.topic)]

    def expect(self, pattern, payload):
        wait_for(lambda: self.payloads(pattern)[-1:] == [payload], f"{payload!r} on {pattern}")

    def devices(self):
        """The discovered devices, by name."""
        latest = {m.topic: m.payload for m in self.messages if m.topic.endswith("/config")}
        configs = [json.loads(payload) for payload in latest.values() if payload]
        return {config["device"]["name"]: config for config in configs}

    def device(self, name):
        return wait_for(lambda: self.devices().get(name), f"the device {name}")

    def events(self, entity="walk"):
        return [json.loads(payload) for payload in self.payloads(f"gaitid/+/home/+/{entity}")]
