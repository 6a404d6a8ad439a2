"""Starts gaitid as a Home Assistant app: asks the Supervisor about the home, then becomes `up`.

The app's Dockerfile gives the Supervisor's addresses. Nothing here has them as a default, so that
no other installation can come to trust one.
"""

from __future__ import annotations

import argparse
import contextlib
import http.client
import ipaddress
import json
import logging
import os
import sys
from pathlib import Path
from typing import Any

from gaitid.config import Config
from gaitid.config.editing import Changes, edit_config
from gaitid.config.private_files import create_once, write_private
from gaitid.config.values import PASSWORDS_FOLDER
from gaitid.context import Context
from gaitid_models.core.errors import GaitidError

INGRESS_FROM = "GAITID_INGRESS_FROM"
"""Names the one address whose requests need no token. It is no key of the config, so that a backup
which is restored on another machine trusts nobody there."""

PHONES_URL = "GAITID_PHONES_URL"
"""Where phones reach the phone port, which a container cannot tell from its own addresses."""

STATE_FILE, STATE_FORMAT = "home-assistant-app.json", 1
ANSWER_S = 20.0

_NEW_CONFIG = "# gaitid's settings. Its Settings page writes here, and you can add rarer ones.\n"

log = logging.getLogger("gaitid.app")


class SupervisorApi:
    """`address` is its host, with a port unless that is 80."""

    def __init__(self, address: str, token: str) -> None:
        self._address, self._token = address, token

    def get(self, path: str) -> dict[str, Any]:
        """The answer's data. It is empty after any failure, since gaitid can run without."""
        connection = http.client.HTTPConnection(self._address, timeout=ANSWER_S)
        try:
            connection.request("GET", path, headers={"Authorization": f"Bearer {self._token}"})
            answer = json.load(connection.getresponse())
            if answer["result"] == "ok":
                return dict(answer["data"])
            cause = answer["message"]
        except (OSError, http.client.HTTPException, ValueError, KeyError, TypeError) as error:
            cause = repr(error)
        finally:
            connection.close()
        log.warning("The Supervisor gave nothing for %s (%s).", path, cause)
        return {}


def adopt_broker(context: Context, service: dict[str, Any]) -> None:
    """Put the Supervisor's MQTT broker into the config, unless the user has chosen otherwise.

    The state file remembers what was put there last. A config that says anything else, even that
    there is no broker, has been changed by the user.
    """
    state_file, saved = context.data_dir / STATE_FILE, context.config.mqtt
    try:
        adopted = json.loads(state_file.read_text())["broker"]
    except (OSError, ValueError, KeyError, TypeError):
        adopted = [None, saved.username]
    if adopted != [saved.host, saved.username]:
        return
    if not service.get("host"):
        if not saved.host:
            log.warning("No MQTT broker is known; install Mosquitto, then restart this app.")
        return
    password, username = service.get("password"), service.get("username")
    password_file = context.data_dir / PASSWORDS_FOLDER / "mqtt-supervisor"
    keys = {
        "host": service["host"],
        "port": service.get("port"),
        "tls": service.get("ssl") or None,
        "username": username,
        "password_file": str(write_private(password_file, password)) if password else None,
    }

    def changes(config: Config) -> Changes:
        return {("mqtt", key): value for key, value in keys.items()}

    edit_config(context.config_file, changes)
    state = {"format": STATE_FORMAT, "broker": [service["host"], username]}
    write_private(state_file, json.dumps(state))


def phones_url(config: Config, network: dict[str, Any], app: dict[str, Any]) -> str | None:
    """The machine's address in the home's network, with the port that is published there."""
    port = (app.get("network") or {}).get(f"{config.phones.port}/tcp")
    interfaces = sorted(network.get("interfaces", ()), key=lambda one: not one.get("primary"))
    addresses = [a for one in interfaces for a in (one.get("ipv4") or {}).get("address") or ()]
    if not port or not addresses:
        return None
    scheme = "https" if config.phones.cert_file else "http"
    return f"{scheme}://{addresses[0].partition('/')[0]}:{port}"


def prepare(supervisor: SupervisorApi) -> dict[str, str]:
    """Bring the config up to date, and return what `up` needs in its environment."""
    if named := os.environ.get("GAITID_CONFIG"):
        create_once(Path(named), _NEW_CONFIG)
    context = Context.load()
    context.make_data_dir()
    adopt_broker(context, supervisor.get("/services/mqtt"))
    network, app = supervisor.get("/network/info"), supervisor.get("/addons/self/info")
    environment = {PHONES_URL: phones_url(context.config, network, app)}
    with contextlib.suppress(FileNotFoundError):
        options = json.loads((context.data_dir / "options.json").read_text())
        environment["GAITID_TOKEN"] = options.get("api_token")
    return {name: value for name, value in environment.items() if value}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Other options go to `up`.")
    parser.add_argument("--supervisor", required=True, metavar="HOST", help="of its API")
    parser.add_argument("--ingress-from", required=True, type=ipaddress.ip_address, metavar="IP")
    args, for_up = parser.parse_known_args()
    logging.basicConfig(level=logging.INFO, format="%(message)s")
    # None of gaitid's other processes has any use for this secret.
    if not (token := os.environ.pop("SUPERVISOR_TOKEN", None)):
        sys.exit("gaitid: This is for Home Assistant's Supervisor to start; run `gaitid up`.")
    try:
        os.environ.update(prepare(SupervisorApi(args.supervisor, token)))
    except GaitidError as error:
        sys.exit(f"gaitid: {error}")
    os.environ[INGRESS_FROM] = str(args.ingress_from)
    os.execv(sys.executable, [sys.executable, "-m", "gaitid", "up", "--no-link", *for_up])


if __name__ == "__main__":
    main()
