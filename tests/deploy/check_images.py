"""Builds both images with buildah, and does the main job inside each. `make image` runs this.

No engine and no registry is used. The base is a stand-in for python:3.11-slim, made of Debian's
packages, and the containers share this machine's network and process ids. It needs root.
"""

import contextlib
import json
import os
import signal
import ssl
import subprocess
import time
import urllib.request

import psutil
import pytest
import yaml

from gaitid import processes
from gaitid.runtime.ports import free_port
from gaitid.runtime.stack import readiness
from tests.app.server.mosquitto import PASSWORD, USER, Listener, Mosquitto
from tests.deploy.replaying import assert_same, enrol_household, final_decisions, replayed
from tests.home_assistant.supervisor import Supervisor
from tests.installation import Installation, wait_for
from tests.shared import DATA, ROOT, debian_program

STORAGE = ROOT / "build" / "images"
"""A store of its own, so that the stand-in is never taken for the real base."""

BASE = "docker.io/library/python:3.11-slim"
BUNDLE = "/etc/ssl/certs/ca-certificates.crt"
SERVICE_USER = 10001
START_S = 1800

pytestmark = pytest.mark.timeout(7200)


def buildah_command(*arguments):
    store = ["--root", STORAGE / "root", "--runroot", STORAGE / "run"]
    return list(map(str, [debian_program("buildah", "buildah"), *store, *arguments]))


def buildah(*arguments):
    done = subprocess.run(buildah_command(*arguments), capture_output=True, text=True, cwd=ROOT)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout.strip()


@pytest.fixture(scope="module")
def base(tmp_path_factory):
    if BASE in buildah("images", "--format", "{{.Name}}:{{.Tag}}").split():
        return
    tar = tmp_path_factory.mktemp("base") / "base.tar"
    include = "--include=python3,python3-venv,python-is-python3,ca-certificates,tzdata"
    mmdebstrap = debian_program("mmdebstrap", "mmdebstrap")
    subprocess.run(
        [mmdebstrap, "--quiet", "--variant=minbase", include, "bookworm", tar], check=True
    )
    container = buildah("from", "scratch")
    buildah("add", container, tar, "/")
    # The builds trust whom this machine trusts, which matters behind a mirror of the packages.
    buildah("copy", container, ssl.get_default_verify_paths().cafile or BUNDLE, BUNDLE)
    variables = ["PATH=/usr/local/bin:/usr/sbin:/usr/bin", f"REQUESTS_CA_BUNDLE={BUNDLE}"]
    buildah("config", *(f"--env={variable}" for variable in variables), container)
    buildah("commit", "--rm", "--format=docker", container, BASE)


class Image:
    def __init__(self, dockerfile, name, folder):
        options = ["--isolation=chroot", "--format=docker", "--layers", "--pull-never"]
        buildah("bud", *options, "--file", dockerfile, "--tag", name, ".")
        self._name, self._folder = name, folder
        self.config = json.loads(buildah("inspect", "--type=image", name))["Docker"]["config"]

    @contextlib.contextmanager
    def container(self, volumes, env):
        """Gives a function that makes a command line for a new container, as a restart would."""
        name = buildah("from", "--pull-never", self._name)
        volumes = [*volumes, f"{self._folder}/walks:{self._folder}/walks:ro"]
        volumes += [f"{DATA}:{DATA}:ro"] if DATA.exists() else []
        options = [f"--volume={one}" for one in volumes] + [f"--env={one}" for one in env]
        try:
            yield lambda *words: buildah_command(
                "run", "--isolation=chroot", *options, name, "--", *words
            )
        finally:
            buildah("rm", name)

    @contextlib.contextmanager
    def running(self, inside, arguments, log, port, stop_s):
        """Run the entry point until it is ready, and stop it as an engine would."""
        with log.open("w") as file:
            command = inside(*self.config["Entrypoint"], *arguments)
            process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=file, stderr=file)
        try:
            wait_for(
                lambda: process.poll() is not None or not readiness(f"http://127.0.0.1:{port}"),
                log.read_text,
                START_S,
                interval_s=1,
            )
            assert process.poll() is None, log.read_text()
            subprocess.run(inside("python", "/usr/local/bin/healthcheck.py", port), check=True)
            yield
        finally:
            began = time.monotonic()
            if process.poll() is None:
                first_inside(process).send_signal(signal.SIGTERM)
            status = process.wait(START_S)
        assert status == 0 and time.monotonic() - began < stop_s, log.read_text()
        assert "Traceback" not in log.read_text() and "killing it" not in log.read_text()


def first_inside(process):
    """The entry point's process, below those of buildah."""
    children = psutil.Process(process.pid).children(recursive=True)
    return next(child for child in children if "python" in child.exe())


def printed_by(inside):
    def run(*arguments):
        done = subprocess.run(inside("gaitid", *arguments), capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def compiled_in(folder):
    return {path: path.stat().st_mtime_ns for path in folder.rglob("*.nb[ci]")}


@pytest.fixture
def household(tmp_path):
    """A data directory with people in it, recordings to try, and this machine's decisions."""
    native = Installation(tmp_path)
    (tmp_path / "walks").mkdir()
    probes = enrol_household(native.data_dir, tmp_path / "walks")
    expected = final_decisions(native.run("identify", "--json", *probes).stdout)
    return native.data_dir, probes, expected


def test_the_app_finds_the_broker_decides_and_starts_again_without_compiling(
    base, household, tmp_path
):
    data, probes, expected = household
    image, port = Image("Dockerfile", "gaitid-app", tmp_path), free_port()
    stop_s = yaml.safe_load((ROOT / "config.yaml").read_text())["timeout"]
    (tmp_path / "config").mkdir()
    volumes, log = [f"{data}:/data", f"{tmp_path}/config:/config"], tmp_path / "app.log"

    with Mosquitto(tmp_path) as broker, Supervisor(port) as supervisor, Listener(broker) as heard:
        supervisor.offer_broker(broker.port, USER, PASSWORD)

        @contextlib.contextmanager
        def app():
            with (
                image.container(volumes, [f"SUPERVISOR_TOKEN={supervisor.token}"]) as inside,
                image.running(inside, supervisor.app_arguments, log, port, stop_s),
            ):
                yield printed_by(inside)
            assert not processes.running(data) and "Downloading" not in log.read_text()

        with app() as run:
            assert_same(replayed(run, probes, expected), expected)
            heard.device("p0")
        compiled = compiled_in(data / "cache")
        assert compiled and "Compiling" in log.read_text()

        with app():
            cookie = {"Cookie": f"ingress_session={supervisor.session}"}
            people = f"{supervisor.url}{supervisor.prefix}/api/v1/people"
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            with opener.open(urllib.request.Request(people, headers=cookie)) as answer:
                assert json.load(answer)["people"][0]["name"] == "p0"
        assert compiled_in(data / "cache") == compiled and "Compiling" not in log.read_text()


def test_the_server_and_a_worker_run_as_in_compose(base, household, tmp_path, kafka, redis):
    data, probes, expected = household
    image = Image("deploy/Dockerfile", "gaitid", tmp_path)
    cache, no_data = tmp_path / "worker-cache", tmp_path / "no-data"
    (no_data / "cache").mkdir(parents=True)
    cache.mkdir()
    for path in (cache, data, *data.rglob("*")):
        os.chown(path, SERVICE_USER, SERVICE_USER)
    env = [f"GAITID_KAFKA={kafka.address.servers}", f"GAITID_REDIS={redis.address.url}"]
    port, log = free_port(), tmp_path / "worker.log"

    @contextlib.contextmanager
    def worker():
        metrics = free_port(avoid=[port])
        with (
            image.container([f"{no_data}:/data:ro", f"{cache}:/data/cache"], env) as inside,
            image.running(inside, ["worker", "--metrics-port", metrics], log, metrics, 15),
        ):
            yield

    serve = ["serve", "--no-link", "--port", port]
    with (
        worker(),
        image.container([f"{data}:/data"], env) as inside,
        image.running(inside, serve, tmp_path / "server.log", port, 15),
    ):
        assert_same(replayed(printed_by(inside), probes, expected), expected)
    compiled = compiled_in(cache)
    with worker():
        pass
    assert compiled and compiled_in(cache) == compiled and "Compiling" not in log.read_text()
