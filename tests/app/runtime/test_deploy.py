"""The deployment files, checked by the tools that need no container engine."""

import argparse
import importlib
import json
import re
import shlex
import shutil
import subprocess
import sys

import pytest
import yaml

from gaitid import __version__
from gaitid.config import Config, load_config
from gaitid.runtime.kafka_jars import KAFKA_VERSION
from gaitid.runtime.ports import free_port
from gaitid_streams.monitoring import serve_metrics
from tests.services import Broker
from tests.shared import ROOT, debian_program

DEPLOY = ROOT / "deploy"


def succeed(*command):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def parse_command(name, *arguments):
    parser = argparse.ArgumentParser()
    importlib.import_module(f"gaitid.cli.{name}").configure(parser)
    return parser.parse_args(arguments)


@pytest.fixture(scope="module")
def services():
    compose = debian_program("docker-compose", "docker-compose")
    return yaml.safe_load(succeed(compose, "--profile", "grafana", "config").stdout)["services"]


def test_compose_checks_health_publishes_on_loopback_and_mounts_what_exists(services):
    assert services["kafka"]["image"].endswith(f":{KAFKA_VERSION}")
    assert "ports" not in services["worker"] and "container_name" not in services["worker"]
    for service in services.values():
        assert service["healthcheck"]["test"]
        assert all("127.0.0.1" in str(port) for port in service.get("ports", ()))
        for volume in service.get("volumes", ()):
            source = volume["source"] if isinstance(volume, dict) else volume.partition(":")[0]
            assert not source.startswith("/") or (ROOT / source).exists()


def test_compose_and_prometheus_use_the_ports_that_the_commands_open(services):
    server, worker = (parse_command(*services[name]["command"]) for name in ("server", "worker"))
    assert services["server"]["healthcheck"]["test"][-1] == str(server.port)
    assert services["worker"]["healthcheck"]["test"][-1] == str(worker.metrics_port)
    jobs = yaml.safe_load((DEPLOY / "prometheus" / "compose.yml").read_text())["scrape_configs"]
    assert jobs[0]["static_configs"][0]["targets"] == [f"server:{server.port}"]
    assert jobs[1]["dns_sd_configs"][0]["port"] == worker.metrics_port


def test_compose_passes_every_secret_so_that_the_documented_mqtt_block_works(tmp_path, monkeypatch):
    source = "".join(path.read_text() for path in (ROOT / "app").rglob("*.py"))
    secrets = set(re.findall(r'"(GAITID_\w*(?:TOKEN|PASSWORD))"', source))
    assert "GAITID_MQTT_PASSWORD" in secrets
    with monkeypatch.context() as host:
        for name in secrets:
            host.setenv(name, f"{name}-of-the-host")
        composed = succeed(debian_program("docker-compose", "docker-compose"), "config").stdout
    passed = yaml.safe_load(composed)["services"]["server"]["environment"]
    for name in secrets:
        assert passed[name] == f"{name}-of-the-host"
        monkeypatch.setenv(name, passed[name])
    config = tmp_path / "config.toml"
    config.write_text('[mqtt]\nhost = "h"\nusername = "u"\npassword_file = "/etc/gaitid/absent"\n')
    assert load_config(config).mqtt.address().password == passed["GAITID_MQTT_PASSWORD"]


def test_kafka_starts_with_the_settings_of_compose(services, tmp_path):
    ports = {}
    for theirs in ("19092", "9092", "9093"):
        ports[theirs] = free_port(avoid=ports.values())
    settings = {
        name.removeprefix("KAFKA_").lower().replace("_", "."): re.sub(
            r"\w[\w.]*:(\d+)|(?<=//):(\d+)",
            lambda found: f"127.0.0.1:{ports[found[1] or found[2]]}",
            str(value),
        )
        for name, value in services["kafka"]["environment"].items()
        if name not in ("KAFKA_HEAP_OPTS", "KAFKA_LOG_DIRS")
    }
    with Broker(tmp_path, ports["9092"], ports["9093"], overrides=settings) as broker:
        assert broker.ensure_topics() == 4


@pytest.mark.parametrize("folder", [DEPLOY, ROOT])
def test_a_dockerfile_copies_what_exists_and_keeps_compiled_code_in_a_volume(folder, services):
    lines = (folder / "Dockerfile").read_text().splitlines()
    kept = (ROOT / ".dockerignore").read_text().split()
    for line in lines:
        if line.startswith("COPY ") and "--from" not in line:
            for source in line.split()[1:-1]:
                assert (ROOT / source).exists() and f"!{source}" in kept
    assert "    NUMBA_CACHE_DIR=/data/cache/numba" in lines
    for name, kept in (("server", ":/data:"), ("worker", ":/data/cache:")):
        assert any(kept in str(volume) for volume in services[name]["volumes"])


def dockerfile_command(folder):
    return json.loads((folder / "Dockerfile").read_text().splitlines()[-1].removeprefix("CMD "))


def test_the_image_runs_a_command_that_prints_no_token():
    assert parse_command(*dockerfile_command(DEPLOY)).no_link


def test_the_app_is_described_as_the_supervisor_needs_it():
    app = yaml.safe_load((ROOT / "config.yaml").read_text())
    assert yaml.safe_load((ROOT / "repository.yaml").read_text())["name"]
    assert app["version"] == __version__ and "image" not in app
    # The Supervisor takes every file of these names for an app.
    tracked = succeed("git", "ls-files", "--cached", "--others", "--exclude-standard").stdout
    assert re.findall(r"(?m)^(?:.*/)?config\.(?:.*\.)?(?:ya?ml|json)$", tracked) == ["config.yaml"]
    up = parse_command("up", *dockerfile_command(ROOT)[4:])
    assert (up.host, up.port) == ("0.0.0.0", app["ingress_port"])
    assert app["ports"] == {f"{Config().phones.port}/tcp": Config().phones.port, "8420/tcp": None}


def test_the_health_check_follows_readiness():
    problems = [None, "it is starting"]
    port = re.search(r":(\d+)/", serve_metrics("127.0.0.1", 0, lambda: problems[-1]))[1]
    check = [sys.executable, DEPLOY / "healthcheck.py", port]
    assert subprocess.run(check, capture_output=True).returncode == 1
    problems.pop()
    succeed(*check)


@pytest.mark.parametrize("name", ["prometheus.yml", "compose.yml"])
def test_promtool_accepts_the_config(name):
    promtool = debian_program("promtool", "prometheus")
    assert (
        "rules found" in succeed(promtool, "check", "config", DEPLOY / "prometheus" / name).stdout
    )


def test_systemd_accepts_the_unit(tmp_path):
    analyze = debian_program("systemd-analyze", "systemd")
    text = (DEPLOY / "gaitid.service").read_text()
    program, *arguments = shlex.split(re.search(r"^ExecStart=(.*)", text, re.MULTILINE)[1])
    assert parse_command(*arguments).no_link
    unit = tmp_path / "gaitid.service"
    unit.write_text(text.replace(program, shutil.which("true")))
    assert "gaitid.service" not in succeed(analyze, "verify", unit).stderr


def test_the_example_config_is_the_default_and_valid_when_uncommented(tmp_path):
    example = DEPLOY / "config.example.toml"
    assert load_config(example) == Config()
    full = tmp_path / "config.toml"
    full.write_text(re.sub(r"^# ", "", example.read_text(), flags=re.MULTILINE))
    assert {sensor.device for sensor in load_config(full).sensors.values()} == {
        "serial",
        "can",
        "mqtt",
        "phone",
    }
