import contextlib
import json

import numpy as np

from gaitid.cli.main import main
from gaitid.context import Context
from gaitid.runtime.ports import free_port
from gaitid_models.core.samples import Samples
from tests.app.server.house import ADA, enrol
from tests.producers.devices.serial.boards import G, board, printed, signal, witmotion
from tests.producers.frames import frames_of, samples_of
from tests.services import Installation, wait_for

XYZ = "{x:.3f},{y:.3f},{z:.3f}\r\n"
STILL, SWING = signal(2), signal(3)[201:]
CLIPPED = Samples(SWING.time_s, np.clip(SWING.values * [1, 1, 4] - [0, 0, 28], -2 * G, 2 * G))


def doctor(data_dir, capsys, *arguments):
    """The exit status, and each subject's findings as text."""
    status = main(["--data-dir", str(data_dir), "doctor", "--json", "--seconds", "1", *arguments])
    found = {}
    for finding in map(json.loads, capsys.readouterr().out.splitlines()):
        subject = finding["sensor"] or finding["check"]
        found[subject] = found.get(subject, "") + f"{finding['status']}: {finding['message']}\n"
    return status, found


def test_each_fault_of_a_device_is_named(tmp_path, capsys):
    cases = {
        "sound": (board(printed(STILL, XYZ)), "", "ok: "),
        "baud": (board(printed(STILL, XYZ), baud=9600), "baud = 115200", "set baud to 9600"),
        "slow": (board(witmotion(STILL), rate_hz=10), "", "Hz is too low for gait"),
        "clips": (board(printed(CLIPPED, XYZ)), "", "warning: The signal is clipping at 2.0 g"),
        "unit": (board(printed(STILL, XYZ, 1 / G)), 'unit = "m/s2"', "set the unit to g"),
    }
    config = '[sensors.gone.serial]\nport = "no-such-port"\n[sensors.pocket.phone]\n'
    config += '[sensors.hall.can]\ninterface = "virtual"\nchannel = "doctor"\nheartbeat_s = 0.1\n'
    with contextlib.ExitStack() as boards:
        for name, (plugged, more, _) in cases.items():
            port = boards.enter_context(plugged)
            config += f'[sensors.{name}.serial]\nport = "{port.path}"\n{more}\n'
        (tmp_path / "config.toml").write_text(config)
        status, found = doctor(tmp_path, capsys)
    assert status == 1
    for name, (_, _, says) in cases.items():
        assert says in found[name]
    assert "problem" not in found["sound"] and "warning" not in found["sound"]
    assert "problem: There is no serial port" in found["gone"]
    assert "problem: No tile is heard" in found["hall"]
    assert "Nothing listens" in found["pocket"] and "No phone can reach" in found["pocket"]
    assert "gaitid is not running" in found["server"]


def test_a_port_that_a_producer_holds_is_judged_by_its_frames(tmp_path, kafka, capsys, monkeypatch):
    monkeypatch.setenv("GAITID_KAFKA", kafka.address.servers)
    with board(printed(STILL, XYZ, 1 / G)) as port, Installation(tmp_path, kafka=kafka) as home:
        home.spawn("produce", "serial", port.path, "--unit", "m/s2", "--sensor", "held")
        wait_for(lambda: len(samples_of(frames_of(kafka, "held"))), home.log, interval_s=0.5)
        status, found = doctor(home.data_dir, capsys, port.path)
    assert status == 1
    said = found["held"]
    assert said.startswith("problem: The unit is likely wrong") and said.count("\n") == 1


def test_services_that_do_not_answer(tmp_path, capsys, monkeypatch):
    for service in ("KAFKA", "REDIS"):
        monkeypatch.setenv(f"GAITID_{service}", f"127.0.0.1:{free_port()}")
    status, found = doctor(tmp_path, capsys)
    assert status == 1
    assert "does not answer" in found["kafka"] and "does not answer" in found["redis"]


def test_a_running_installation_has_no_problem(gaitid, capsys):
    status, found = doctor(gaitid.data_dir, capsys, "--home", "doctor")
    assert status == 0, found
    assert all(found[part].startswith("ok") for part in ("kafka", "redis", "workers", "server"))


def test_a_dead_mqtt_broker_is_named_with_its_wearable(tmp_path, capsys):
    config = f'mqtt = {{host = "127.0.0.1", port = {free_port()}}}\n[sensors.clip.mqtt]'
    (tmp_path / "config.toml").write_text(config)
    status, found = doctor(tmp_path, capsys)
    assert status == 1
    assert all("problem: The MQTT broker at" in found[subject] for subject in ("mqtt", "clip"))


def test_a_placement_added_after_enrolling_is_a_problem_and_a_rename_is_none(tmp_path, capsys):
    config = '[sensors.a]\nowner = "Ada"\n[sensors.b]\nplacement = "hip"\n'
    (tmp_path / "config.toml").write_text(config + '[sensors.c]\nowner = "Cleo"')
    context = Context.load(tmp_path)
    enrol(context, "Ada", ADA)
    with context.open_store() as store:
        store.people.rename("home", "Ada", "Adele")
    status, found = doctor(tmp_path, capsys)
    assert status == 1 and "enrolled" not in found["a"]
    assert "problem: It is set as worn at “hip”. People have only enrolled with a" in found["b"]
    assert "move-placement" not in found["b"]  # The sensors a and c still use those enrolments.
    assert "Its owner Cleo is not enrolled" in found["c"]
    (tmp_path / "config.toml").write_text('[sensors.b]\nplacement = "hip"\n')
    _, found = doctor(tmp_path, capsys)
    assert "gaitid people move-placement acceleration default hip" in found["b"]


def test_an_old_sqlite_is_named_before_there_is_a_store(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr("sqlite3.sqlite_version_info", (3, 34, 1))
    status, found = doctor(tmp_path, capsys)
    assert status == 1 and "needs SQLite 3.35 or later, and this Python has 3.34.1" in found["data"]
