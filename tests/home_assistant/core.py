"""Home Assistant's own core, for its own Python: `python core.py FOLDER PORT USER`.

It reads its configuration from FOLDER/configuration.json, and keeps its states in
FOLDER/states.json, with the notifications sent so far as the state of `notifications`. Each line
of standard input sets a state, as a JSON list of entity, state and attributes. It stops when that
input closes. `hass` is not used, since that would load analytics.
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

COMPONENTS = ("homeassistant", "http", "mqtt", "zone", "person", "automation")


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
    config = json.loads(Path(folder, "configuration.json").read_text())
    with socket.create_server(("127.0.0.1", 0)) as probe:
        config["http"] = {"server_host": ["127.0.0.1"], "server_port": probe.getsockname()[1]}
    notifications = []

    @core.callback
    def write_states(event):
        states = {s.entity_id: {**s.attributes, "state": s.state} for s in hass.states.async_all()}
        states["notifications"] = {"state": notifications}
        Path(folder, "states.new").write_text(json.dumps(states, default=str))
        os.replace(Path(folder, "states.new"), Path(folder, "states.json"))

    @core.callback
    def notify(call):
        notifications.append(f"{call.domain}: {call.data['message']}")
        write_states(None)

    hass.bus.async_listen("state_changed", write_states)
    for name in COMPONENTS:
        assert await async_setup_component(hass, name, config), name
    hass.services.async_register("notify", "notify", notify)
    hass.services.async_register("persistent_notification", "create", notify)
    await hass.async_start()
    if not hass.config_entries.async_entries("mqtt"):
        flow = await hass.config_entries.flow.async_init("mqtt", context={"source": "user"})
        form = {"broker": "127.0.0.1", "port": int(port)}
        form |= {"username": user, "password": os.environ["MQTT_PASSWORD"]}
        if "other_settings" in flow["data_schema"].schema:  # Newer releases fold these away.
            form["other_settings"] = {"set_client_cert": False, "set_ca_cert": "off"}
        done = await hass.config_entries.flow.async_configure(flow["flow_id"], form)
        assert done["type"] == "create_entry", done
    while line := await asyncio.to_thread(sys.stdin.readline):
        hass.states.async_set(*json.loads(line))
    await hass.async_stop()


logging.basicConfig(level=logging.WARNING)
asyncio.run(main(*sys.argv[1:]))
