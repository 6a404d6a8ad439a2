import contextlib
import http.client
import json
import re
import signal
import socket
import ssl
import subprocess
from urllib.parse import urlsplit

import numpy as np
import pytest

from gaitid import processes
from gaitid.cli.main import main
from gaitid.config import load_config
from gaitid.devices.labels import sensor_label
from gaitid.runtime.ports import free_port
from gaitid.runtime.producers import plan_producers
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_producers.devices.phone.messages import MAX_REQUEST_BYTES
from gaitid_producers.simulators import markers
from gaitid_producers.simulators.acceleration import simulate_walk
from gaitid_producers.simulators.serial_port import SimulatedPort
from tests.producers.devices.phone.app import IOS, pushes
from tests.producers.frames import frames_of, samples_of
from tests.services import Installation, wait_for
from tests.shared import debian_program

WALK = simulate_walk(0, 6)


def request(url, body=None, **headers):
    parts = urlsplit(url)
    connection = http.client.HTTPConnection(parts.netloc, timeout=60)
    try:
        connection.request("GET" if body is None else "POST", parts.path, body, headers)
        response = connection.getresponse()
        return response.status, response.read().decode()
    finally:
        connection.close()


def producer_of(home):
    return wait_for(lambda: processes.running(home.data_dir, "producer"), home.log)[0]


def samples_read(metrics_url):
    return float(
        re.search(r"^gaitid_producer_samples_total\S* (.*)", request(metrics_url)[1], re.M)[1]
    )


def stop(process):
    process.send_signal(signal.SIGTERM)
    assert process.wait(60) == 0


def test_a_serial_board_is_spooled_until_kafka_can_be_reached(tmp_path, kafka):
    with SimulatedPort() as port, Installation(tmp_path) as home:
        home.configure(f'[sensors.sash]\nplacement = "hip"\nserial.port = "{port.path}"')
        ((_, command, _),) = plan_producers(home.context)
        process = home.spawn(*command[command.index("produce") :])
        metrics_url = producer_of(home).details["metrics_url"]
        while "sends text lines" not in home.log():
            assert process.poll() is None, home.log()
            port.rest(0.2)
        # The producer may be a second behind, or holding samples back until it trusts its clock.
        enough = samples_read(metrics_url) + 350
        port.play(WALK[199:350])  # After a pause, one line goes to confirm the counter's leap.
        wait_for(lambda: port.rest(0.2) or samples_read(metrics_url) >= enough, interval_s=0)
        wait_for(lambda: list(home.data_dir.glob("spool/home/sash/*.spool")))
        label, page = sensor_label(home.data_dir, "home", "sash"), request(metrics_url)[1]
        assert f'producer_kafka_up{{home="home",sensor="{label}"}} 0.0' in page
        assert "sash" not in page + request(metrics_url.replace("metrics", "readyz"))[1]
        assert request(metrics_url.replace("metrics", "readyz"))[0] == 503
        stop(process)
        assert home.log().count("spooling them to disk") == 1

        home.env["GAITID_KAFKA"] = kafka.address.servers
        process = home.spawn("produce", "serial", port.path)
        wait_for(lambda: len({frame.info.stream for frame in frames_of(kafka, "sash")}) == 2)
        stop(process)
    frames = frames_of(kafka, "sash")
    spooled = [frame for frame in frames if frame.info == frames[0].info]
    assert [frame.seq for frame in frames[: len(spooled)]] == list(range(len(spooled)))
    assert spooled[-1].end and frames[-1].end and frames[-1].info.placement == "hip"
    samples = samples_of(spooled)
    start = np.abs(samples.values - WALK.values[200]).sum(axis=1).argmin()
    walked = samples[start : start + 150]
    assert walked.values == pytest.approx(WALK.values[200:350], abs=0.001)
    assert (np.diff(samples.time_s) > 0).all()
    assert np.diff(walked.time_s) == pytest.approx(0.01, rel=0.06)


def test_phones_push_with_their_own_tokens(tmp_path, kafka, capsys):
    config = f"phones.port = {free_port()}\n[sensors.droid.phone]\n[sensors.apple.phone]"
    with Installation(tmp_path, config, kafka) as home:

        def urls(*options):
            assert (
                main(["--data-dir", str(home.data_dir), "produce", "phone", "--json", *options])
                == 0
            )
            return [json.loads(line)["url"] for line in capsys.readouterr().out.splitlines()]

        ((_, command, _),) = plan_producers(home.context)
        process = home.spawn(*command[command.index("produce") :])
        assert producer_of(home).details["phones"]["host"] == "127.0.0.1"
        droid, apple = urls("--url")
        base, _, token = apple.rpartition("/")
        test = json.dumps({"deviceId": "x", "payload": [{"name": "test"}]})
        assert request(droid)[0] == request(droid, test)[0] == 200
        for index in (1, 0, 3, 2, 2, 5, 4):
            assert request(droid, json.dumps(pushes(WALK)[index]))[0] == 200
            body = json.dumps(pushes(WALK, IOS, -1)[index])
            assert request(base, body, Authorization=f"Bearer {token}")[0] == 200
        assert request(base, test)[0] == request(apple + "x", test)[0] == 401
        assert request(apple, "{")[0] == 400
        assert request(apple, "{}", **{"Content-Encoding": "gzip"})[0] == 400
        assert request(apple, b"", **{"Content-Length": str(MAX_REQUEST_BYTES + 1)})[0] == 413
        (renewed,) = urls("--new-token", "--sensor", "apple")
        assert (request(apple, test)[0], request(renewed, test)[0]) == (401, 200)
        stop(process)
        assert token not in home.log() and "Traceback" not in home.log()
        assert (home.data_dir / "phones/apple.json").stat().st_mode & 0o777 == 0o600
    for sensor in ("droid", "apple"):
        np.testing.assert_allclose(
            samples_of(frames_of(kafka, sensor)).values, WALK.values, atol=1e-4
        )


def test_a_producer_that_fails_to_start_announces_no_sensor(tmp_path, kafka):
    with socket.create_server(("127.0.0.1", 0)) as taken, Installation(tmp_path, "", kafka) as home:
        port = taken.getsockname()[1]
        done = home.run("produce", "phone", "--sensor", "unborn", "--port", port, check=False)
    assert done.returncode == 1 and "cannot be served" in done.stderr
    assert not frames_of(kafka, "unborn") and not list(home.data_dir.glob("spool/*/*/*.spool"))


def test_phones_can_push_over_tls(tmp_path, kafka):
    pem, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    make = "req -x509 -newkey ed25519 -nodes -subj /CN=gaitid -addext subjectAltName=IP:127.0.0.1"
    command = [debian_program("openssl", "openssl"), *make.split(), "-out", pem, "-keyout", key]
    subprocess.run(command, check=True, capture_output=True)
    config = f'phones = {{port = 0, cert_file = "{pem}", key_file = "{key}"}}'
    with Installation(tmp_path, config, kafka) as home:
        process = home.spawn("produce", "phone", "--json", stdout=subprocess.PIPE)
        with process.stdout:
            url = urlsplit(json.loads(process.stdout.readline())["url"])
        tls = ssl.create_default_context(cafile=pem)
        with contextlib.closing(http.client.HTTPSConnection(url.netloc, context=tls)) as connection:
            connection.request("POST", url.path, json.dumps(pushes(WALK)[0]))
            assert (url.scheme, connection.getresponse().status) == ("https", 200)


def test_markers_from_standard_input(tmp_path, kafka):
    walk = markers.simulate_walk(0, 3)
    lines = [
        json.dumps(
            {"time_s": time_s, "markers": dict(zip(markers.LAYOUT.markers, row, strict=True))}
        )
        for time_s, row in zip(
            walk.time_s, walk.values.reshape(len(walk), -1, 3).tolist(), strict=True
        )
    ]
    with Installation(tmp_path, kafka=kafka) as home:
        done = home.run("produce", "markers", "--sensor", "lab", "--json", input="\n".join(lines))
    assert json.loads(done.stdout)["samples"] == len(walk)
    frames = frames_of(kafka, "lab", Kind.MARKERS)
    assert len(samples_of(frames)) == len(walk) and frames[-1].end


def test_a_floor_on_a_serial_can_adapter(tmp_path, kafka):
    with SimulatedPort() as port, Installation(tmp_path, kafka=kafka) as home:
        options = (
            "--interface",
            "slcan",
            "--tiles",
            "1x1",
            "--base-id",
            "0x120",
            "--sensor",
            "slcan-mat",
        )
        process = home.spawn("produce", "can", port.path, *options)

        def stepped_on():
            port.write(b"t12080100000000000000\r")
            return len(samples_of(frames_of(kafka, "slcan-mat", Kind.FLOOR)))

        wait_for(stepped_on, home.log, interval_s=0.5)
        stop(process)
    assert samples_of(frames_of(kafka, "slcan-mat", Kind.FLOOR)).values[0].tolist() == [0, 0, 1]


@pytest.mark.parametrize(
    ("arguments", "says"),
    [
        ((), "No device is named"),
        (("serial", "no-such-port"), "There is no serial port"),
        (("serial", "port", "--unit", "furlongs"), "is not known"),
        (("serial", "port", "--lan"), "--lan does not apply"),
        (("serial", "port", "--sensor", "a b"), "cannot be a sensor id"),
        (("--sensor", "absent"), "no device for the sensor"),
        (("phone", "--method", "magic"), "no acceleration method"),
        (("can", "--interface", "string"), "no CAN interface"),
        (("markers", "absent.c3d"), "absent.c3d"),
    ],
)
def test_a_mistake_gets_one_sentence(tmp_path, capsys, arguments, says):
    assert main(["--data-dir", str(tmp_path), "produce", *arguments]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert says in line


@pytest.mark.parametrize(
    ("table", "says"),
    [
        ('serial = {port = "p", buad = 9600}', "did you mean baud"),
        ('port = "p"', r"under \[sensors.a.serial\]"),
        ("serial = {}", "sensors.a.serial.port is missing"),
        ('serial = {port = "p", columns = [1, 1, 2]}', "three different"),
        ('serial.port = "p"\nphone = {}', "one device"),
        ('kind = "markers"\nphone = {}', "remove kind"),
        ('method = "stride-match"\ncan = {}', "no floor method"),
        ('method = "stride-match:speed=9"', "no option 'speed'"),
        ('placement = "left hip"', "cannot be a placement"),
    ],
)
def test_a_mistake_in_the_config_names_its_key(tmp_path, table, says):
    (tmp_path / "config.toml").write_text(f"[sensors.a]\n{table}")
    with pytest.raises(GaitidError, match=says):
        load_config(tmp_path / "config.toml")
