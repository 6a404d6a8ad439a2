"""What the app makes of the Supervisor's answers before it becomes `gaitid up`."""

import os
import subprocess
import sys

import pytest

from gaitid.config.editing import edit_config
from gaitid.context import Context
from gaitid.devices.phones import push_urls
from gaitid.runtime.home_assistant_app import PHONES_URL, SupervisorApi, prepare
from gaitid.runtime.ports import free_port
from tests.home_assistant.supervisor import Supervisor

NETWORK = {
    "interfaces": [
        {"interface": "wlan0", "primary": False, "ipv4": None},
        {"interface": "eth1", "primary": False, "ipv4": {"address": ["127.0.9.9/24"]}},
        {"interface": "eth0", "primary": True, "ipv4": {"address": ["127.0.1.20/24"]}},
    ]
}


@pytest.fixture
def supervisor(tmp_path, monkeypatch):
    monkeypatch.setenv("GAITID_DATA_DIR", str(tmp_path / "data"))
    monkeypatch.setenv("GAITID_CONFIG", str(tmp_path / "config" / "config.toml"))
    with Supervisor(free_port()) as made:
        yield made


def start(supervisor):
    return prepare(SupervisorApi(f"127.0.0.1:{supervisor.port}", supervisor.token))


def broker():
    found = Context.load().config.mqtt.address()
    return found and (found.host, found.port, found.username, found.password)


def set_mqtt(**keys):
    edit_config(Context.load().config_file, lambda _: {("mqtt", k): v for k, v in keys.items()})


def test_the_broker_is_found_followed_and_kept_while_the_supervisor_has_none(supervisor, caplog):
    start(supervisor)
    assert broker() is None and "install Mosquitto" in caplog.text
    supervisor.offer_broker(1883, "addons", "first")
    start(supervisor)
    assert broker() == ("127.0.0.1", 1883, "addons", "first")
    assert "first" not in Context.load().config_file.read_text()
    supervisor.offer_broker(1884, "apps", "second")
    start(supervisor)
    supervisor.data.clear()
    start(supervisor)
    assert broker() == ("127.0.0.1", 1884, "apps", "second")


@pytest.mark.parametrize("adopted_before", [False, True])
def test_a_broker_of_the_users_own_is_left(supervisor, adopted_before):
    if adopted_before:
        supervisor.offer_broker(1883, "addons", "secret")
    start(supervisor)
    set_mqtt(host="localhost", port=1999, username=None, password_file=None)
    supervisor.offer_broker(1883, "addons", "secret")
    start(supervisor)
    assert broker() == ("localhost", 1999, None, None)


def test_a_user_who_disconnected_stays_so(supervisor):
    supervisor.offer_broker(1883, "addons", "secret")
    start(supervisor)
    set_mqtt(host=None)
    start(supervisor)
    assert broker() is None


def test_phones_are_given_the_machines_address_and_the_published_port(supervisor, monkeypatch):
    supervisor.data["/network/info"] = NETWORK
    supervisor.data["/addons/self/info"] = {"network": {"8421/tcp": None}}
    assert PHONES_URL not in start(supervisor)
    supervisor.data["/addons/self/info"] = {"network": {"8421/tcp": 9421}}
    monkeypatch.setenv(PHONES_URL, start(supervisor)[PHONES_URL])
    edit_config(Context.load().config_file, lambda _: {("phones", "host"): "0.0.0.0"})
    assert push_urls(Context.load().config.phones, "t") == ["http://127.0.1.20:9421/push/t"]


def test_the_option_sets_the_token_and_a_silent_supervisor_stops_nothing(supervisor, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data" / "options.json").write_text('{"api_token": "sixteen-letters-or-more"}')
    refused = SupervisorApi(f"127.0.0.1:{supervisor.port}", "not its token")
    assert prepare(refused) == {"GAITID_TOKEN": "sixteen-letters-or-more"}


def test_it_does_not_start_outside_the_supervisor(supervisor):
    command = [sys.executable, "-m", "gaitid.runtime.home_assistant_app", *supervisor.app_arguments]
    env = {name: value for name, value in os.environ.items() if name != "SUPERVISOR_TOKEN"}
    done = subprocess.run(command, env=env, capture_output=True, text=True, timeout=120)
    assert done.returncode == 1 and "run `gaitid up`" in done.stderr
