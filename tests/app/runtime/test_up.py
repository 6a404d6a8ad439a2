import json
import signal
import socket
import subprocess
import urllib.parse
import urllib.request

import psutil
import pytest
import yaml

from gaitid.runtime.ports import free_port
from gaitid_models.core.samples import ACCELERATION, StreamInfo
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.simulators.serial_port import SimulatedPort
from gaitid_producers.transport.publisher import Publisher
from tests import simulated
from tests.services import Installation, alive, listening, wait_for
from tests.shared import ROOT, debian_program


def test_status_describes_a_running_installation(gaitid):
    gaitid.wait_ready()
    status = gaitid.status()
    assert (status["kafka"], status["redis"]) == (gaitid.kafka.servers, gaitid.redis.url)
    assert status["url"] == gaitid.url and status["ready"]
    roles = {process["role"] for process in status["processes"] if alive(process["pid"])}
    assert roles >= {"up", "kafka", "redis", "worker", "server"}
    shown = gaitid.run("status").stdout
    assert gaitid.kafka.servers in shown
    assert urllib.parse.urlsplit(status["redis"]).password not in shown + gaitid.log()


def test_the_lag_counts_the_frames_that_no_worker_has_read(tmp_path, clean_kafka, clean_redis):
    info = StreamInfo("home", "hip", "r", ACCELERATION)
    sent = simulated.frames_of(info, simulate_walk(0, 5.0))
    with Publisher(clean_kafka.address) as publisher:
        for frame in sent:
            publisher.send(frame)
    with Installation(tmp_path, kafka=clean_kafka, redis=clean_redis) as home:
        assert home.status()["lag"] == len(sent) > 0
        home.spawn("worker")
        wait_for(lambda: home.status()["lag"] == 0, "the worker to read them")


def test_status_says_when_nothing_runs(installation):
    done = installation.run("status", "--json", check=False)
    assert done.returncode == 1 and "start it with `gaitid up`" in done.stderr
    assert json.loads(done.stdout)["processes"] == []


def test_a_second_up_is_refused_and_harms_nothing(gaitid):
    before = gaitid.pids("kafka")
    done = gaitid.run("up", check=False)
    assert done.returncode == 1
    assert f"already running on {gaitid.data_dir} as process {gaitid.up.pid}" in done.stderr
    assert gaitid.pids("kafka") == before


def test_everything_listens_on_loopback_only(gaitid):
    children = psutil.Process(gaitid.up.pid).children(recursive=True)
    sockets = [s for child in children for s in child.net_connections()]
    assert {s.laddr.ip for s in sockets if s.status == psutil.CONN_LISTEN} == {"127.0.0.1"}


@pytest.fixture
def taken_port():
    with socket.create_server(("127.0.0.1", 0)) as squatter:
        yield squatter.getsockname()[1]


def test_a_taken_port_is_refused_before_anything_starts(installation, taken_port):
    done = installation.run("up", "--port", taken_port, check=False)
    assert done.returncode == 1
    assert done.stderr.count("\n") == 1 and f"Port {taken_port} of 127.0.0.1" in done.stderr
    assert installation.pids() == []


def test_a_kafka_that_cannot_start_ends_up_with_its_log(tmp_path):
    java = tmp_path / "java"
    java.write_text("#!/bin/sh\necho 'version \"21\"; Error: no room for the heap' >&2\nexit 1\n")
    java.chmod(0o700)
    with Installation(tmp_path, "[worker]\ncount = 0", env={"GAITID_JAVA": str(java)}) as broken:
        done = broken.run("up", "--port", 0, check=False)
        assert done.returncode == 1
        assert "no room for the heap" in done.stderr and "kafka.log" in done.stderr
        assert broken.pids() == []


def test_up_runs_what_is_configured_and_ctrl_c_stops_it_all(tmp_path, taken_port):
    prometheus = debian_program("prometheus", "prometheus")
    with SimulatedPort() as board, Installation(tmp_path) as home:
        home.configure(
            f"[server]\nport = {taken_port}\n[worker]\ncount = 2\n"
            f"[sensors.belt.serial]\nport = '{board.path}'\n"
        )
        home.up = home.spawn("up")
        wait_for(lambda: f"gaitid is ready. Open {home.url}" in home.log() or home.wait_ready())
        assert "/sign-in?token=" in home.log() and f"Port {taken_port} cannot" in home.log()
        wait_for(lambda: len(home.pids("worker")) == 2)
        killed = home.kill("producer")
        wait_for(lambda: set(home.pids("producer")) - {killed}, "a new producer")
        wait_for(lambda: board.play(simulate_walk(1, 7.0)) or home.decisions(), "a decision")

        check_scraping(prometheus, home, tmp_path)

        children = [child.pid for child in psutil.Process(home.up.pid).children(recursive=True)]
        home.up.send_signal(signal.SIGINT)
        assert home.up.wait(120) == 0
        assert len(children) == 6 and not any(map(alive, children))
        assert not list((home.data_dir / "run").glob("*.json"))
        assert "Traceback" not in home.log()


def check_scraping(prometheus, home, folder):
    """Debian's Prometheus, with the shipped config, reads every process through the one port."""
    config = yaml.safe_load((ROOT / "deploy/prometheus/prometheus.yml").read_text())
    config["global"]["scrape_interval"] = "2s"
    config["rule_files"] = [str(ROOT / "deploy/prometheus/alerts.yml")]
    config["scrape_configs"][0]["static_configs"][0]["targets"] = [home.url.removeprefix("http://")]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))
    port = free_port()
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))

    def query(expression):
        url = f"http://127.0.0.1:{port}/api/v1/query?query={urllib.parse.quote(expression)}"
        try:
            with opener.open(url, timeout=30) as answer:
                return json.load(answer)["data"]["result"]
        except OSError:  # It answers 503 while it starts.
            return []

    options = ["--config.file=prometheus.yml", "--storage.tsdb.path=tsdb"]
    command = [prometheus, *options, f"--web.listen-address=127.0.0.1:{port}"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as scraper:
        try:
            wait_for(lambda: listening(port), "Prometheus")
            for expression in (
                'up{job="gaitid"} == 1',
                "count(gaitid_process_up == 1) == 4",
                "sum(gaitid_decisions_total) > 0",
                "sum(gaitid_frames_total) > 0",
                "sum(gaitid_cycles_total) > 0",
                'gaitid_frames_rejected_total{reason="malformed"}',
                "sum(gaitid_decision_latency_seconds_count) > 0",
                "count(gaitid_consumer_lag) == 16",
                'gaitid_gallery_version{home="home"}',
            ):
                wait_for(lambda e=expression: query(e), expression, interval_s=0.5)
        finally:
            scraper.kill()
