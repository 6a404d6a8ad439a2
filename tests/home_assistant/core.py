"""Home Assistant's own core, for its own Python: `python core.py FOLDER PORT USER`.

It keeps its states in FOLDER/states.json, and stops when its standard input closes. `hass` is not
used, since that would load analytics.
"""

import asyncio
import json
import logging
import os
import socket
import sys
from pathlib import Path

from homeassistant import auth, bootstrap, config_entries, core, loader
from homeassistant.components.network import util as network
from homeassistant.setup import async_setup_component

STRANGER_ALARM = {
    "alias": "Tell me about a stranger",
    "triggers": [
        {"trigger": "state", "entity_id": os.environ["WALK_ENTITY"], "not_from": "unavailable"}
    ],
    "conditions": "{{ trigger.to_state.attributes.event_type == 'unknown' }}",
    "actions": [{"event": "alarm"}],
}


async def main(folder, port, user):
    # It would find its own address by pointing a socket at a public one.
    network.async_get_source_ip = lambda target: "127.0.0.1"
    Path(folder, "configuration.yaml").touch()
    hass = core.HomeAssistant(folder)
    hass.config.skip_pip = True
    loader.async_setup(hass)
    hass.config_entries = config_entries.ConfigEntries(hass, {})
    await bootstrap.async_load_base_functionality(hass)
    hass.auth = await auth.auth_manager_from_config(hass, [], [])
    with socket.create_server(("127.0.0.1", 0)) as probe:
        http = {"server_host": ["127.0.0.1"], "server_port": probe.getsockname()[1]}
    trackers = ["device_tracker.gps", os.environ["TRACKER_ENTITY"]]
    config = {
        "http": http,
        "person": [{"id": "ada", "name": "Ada", "device_trackers": trackers}],
        "automation": [STRANGER_ALARM],
    }
    hass.states.async_set("device_tracker.gps", "Work", {"source_type": "gps"})

    @core.callback
    def write_states(event):
        states = {s.entity_id: {"state": s.state, **s.attributes} for s in hass.states.async_all()}
        Path(folder, "states.new").write_text(json.dumps(states, default=str))
        os.replace(Path(folder, "states.new"), Path(folder, "states.json"))

    hass.bus.async_listen("state_changed", write_states)
    for name in ("homeassistant", "http", "mqtt", "zone", "person", "automation"):
        assert await async_setup_component(hass, name, config), name
    await hass.async_start()
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        login = {"username": user, "password": os.environ["MQTT_PASSWORD"]}
        done = await hass.config_entries.flow.async_configure(
            flow["flow_id"], {"broker": "127.0.0.1", "port": int(port), **login}
        )
        assert done["type"] == "create_entry", done
    await asyncio.to_thread(sys.stdin.read)
    await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
asyncio.run(main(*sys.argv[1:]))
