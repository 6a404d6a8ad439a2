"""enroll, people, forget and identify, which need no broker, and the Python API over them."""

import json
import stat
import subprocess
import sys

import numpy as np
import pytest

import gaitid
from gaitid.cli.main import COMMANDS, main
from gaitid.context import Context
from gaitid.people.galleries import lookalikes
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import StreamInfo
from gaitid_producers.simulators.acceleration import simulate_rest
from tests import simulated

KIND = Kind.ACCELERATION


@pytest.fixture
def cli(tmp_path, capsys, monkeypatch):
    """Runs a command in a folder with files, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)
    for variable in ("GAITID_KAFKA", "GAITID_REDIS", "GAITID_CONFIG"):
        monkeypatch.delenv(variable, raising=False)
    for person in (0, 1):
        simulated.write_csv(f"enrol{person}.csv", simulated.enrolment(KIND, person))
        simulated.write_csv(f"walk{person}.csv", simulated.walk(KIND, person))
    simulated.write_csv("rest.csv", simulate_rest(10.0))

    def run(*words):
        try:
            status = main(["--data-dir", "data", *words])
        except SystemExit as exit:
            status = exit.code
        out, errors = capsys.readouterr()
        return (
            status,
            [json.loads(x) for x in out.splitlines()] if "--json" in words else out,
            errors,
        )

    return run


def one_sentence(result, words):
    status, _, errors = result
    assert status != 0 and errors.count("\n") == 1 and words in errors, errors


def test_enrol_identify_forget(cli, tmp_path):
    assert "That is enough" in cli("enroll", "Zoë", "enrol0.csv")[1]
    assert "not enough" in cli("enroll", "Ben", "walk1.csv")[1]
    assert [person["name"] for person in cli("people", "--json")[1]] == ["Zoë", "Ben"]
    (decision,) = cli("identify", "walk0.csv", "--json")[1]
    assert (decision["person"], decision["source"], decision["replay"]) == (
        "Zoë",
        "walk0.csv",
        False,
    )
    assert cli("forget", "ZOË")[0] == 0
    assert cli("identify", "walk0.csv", "--json")[1][0]["candidate"] == "Ben"
    assert not any("Zoë".encode() in path.read_bytes() for path in tmp_path.glob("data/gaitid.db*"))
    assert stat.S_IMODE((tmp_path / "data").stat().st_mode) == 0o700


def test_enrolling_a_walk_twice_counts_it_once(cli):
    first = cli("enroll", "Ada", "enrol0.csv", "--json")[1][0]
    again = cli("enroll", "ada", "enrol0.csv", "--json")[1][0]
    assert again["strides"] == 0 and again["gallery_version"] == first["gallery_version"]
    assert cli("people", "--json")[1][0]["strides"] == first["strides"] > 0


@pytest.mark.parametrize(
    ("words", "explanation"),
    [
        (("enroll", "Ada", "rest.csv"), "No walking"),
        (("enroll", "Ada", "enrol0.csv", "missing.csv"), "missing.csv"),
        (("enroll", " ", "enrol0.csv"), "name"),
        (("enroll", "Ada"), "--sensor"),
        (("enroll", "Ada", "--sensor", "hip"), "gaitid up"),
        (("enroll", "Ada", "enrol0.csv", "--placement", "left leg"), "placement"),
        (("forget", "Ada"), "Nobody called"),
        (("identify", "walk0.csv", "--method", "magic"), "choose from"),
        (("replay", "walk0.csv"), "gaitid up"),
        (("replay", "walk0.csv", "--speed", "0"), "above zero"),
        (("decisions",), "gaitid up"),
        (("record",), "gaitid up"),
        (("enrol", "Ada"), "try enroll"),
        (("--config", "missing.toml", "people"), "missing.toml"),
    ],
)
def test_a_mistake_gets_one_sentence_and_changes_nothing(cli, words, explanation):
    one_sentence(cli(*words), explanation)
    assert cli("people", "--json")[1] == []


def test_a_bad_file_does_not_keep_back_the_others(cli):
    cli("enroll", "Ada", "enrol0.csv")
    result = cli("identify", "missing.csv", "walk0.csv", "--json")
    one_sentence(result, "missing.csv")
    assert [decision["person"] for decision in result[1]] == ["Ada"]


def test_homes_and_placements_have_galleries_of_their_own(cli):
    cli("enroll", "Ada", "enrol0.csv", "--placement", "ankle")
    _, (decision,), errors = cli("identify", "walk0.csv", "--json")
    assert decision["candidate"] is None and "--placement ankle" in errors
    ankle = ("identify", "walk0.csv", "--placement", "ankle", "--json")
    assert cli(*ankle)[1][0]["person"] == "Ada"
    assert cli("--home", "next-door", *ankle)[1][0]["candidate"] is None


def test_a_sensor_brings_its_settings(cli, tmp_path):
    cli("people")
    settings = '[sensors.hip]\nplacement = "hip"\nowner = "Ben"\nmethod = "hypersphere"\n'
    (tmp_path / "data/config.toml").write_text(settings)
    cli("enroll", "Ada", "enrol0.csv", "--sensor", "hip")
    cli("enroll", "Ben", "enrol1.csv", "--sensor", "hip")
    (decision,) = cli("identify", "walk0.csv", "--sensor", "hip", "--json")[1]
    assert (decision["placement"], decision["method"]) == ("hip", "hypersphere")
    assert (decision["candidate"], decision["owner"], decision["is_owner"]) == ("Ada", "Ben", False)


@pytest.mark.parametrize("kind", Kind)
def test_a_recording_of_any_kind_enrols_and_reads_when_cut_short(cli, tmp_path, kind):
    info = StreamInfo("elsewhere", "sensor", "r", simulated.LAYOUTS[kind])
    path = simulated.write_capture(tmp_path / "a.gaitrec", info, simulated.enrolment(kind, 0))
    assert cli("enroll", "Ada", str(path), "--json")[1][0]["enrolments"][0]["kind"] == kind
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    status, decisions, errors = cli("identify", str(path), "--json")
    assert status == 0 and decisions[0]["person"] == "Ada" and "skipped" in errors


def test_one_person_under_two_names_is_a_lookalike(cli):
    simulated.write_csv("twin.csv", simulated.walk(KIND, 0, seed=9))
    for name, file in (("Ada", "enrol0.csv"), ("Ben", "enrol1.csv"), ("Twin", "twin.csv")):
        cli("enroll", name, file)
    with Context.load("data").open_store() as store:
        pairs = {frozenset((one.person, one.taken_for)) for one in lookalikes(store, "home")}
    assert pairs == {frozenset(("Ada", "Twin"))}


def test_the_python_api_decides_as_the_command_does(cli):
    home = gaitid.Home("data")
    assert home.enroll("Ada", "enrol0.csv").enough and home.people()[0].name == "Ada"
    (decision,) = home.identify(["walk0.csv"])
    assert [decision.to_dict()] == cli("identify", "walk0.csv", "--json")[1]
    table, recognizer = np.loadtxt("walk0.csv", delimiter=",", skiprows=1), home.recognizer()
    pushed = [*recognizer.push(table[:, 0], table[:, 1:]), *recognizer.finish()]
    assert (pushed[-1].person, pushed[-1].score) == ("Ada", decision.score)
    with pytest.raises(gaitid.GaitidError, match="row of 3"):
        recognizer.push(table[:, 0], table)
    home.forget("Ada")
    assert home.people() == [] and all(hasattr(gaitid, name) for name in gaitid.__all__)


@pytest.mark.parametrize("command", COMMANDS)
def test_every_command_has_help(command, capsys):
    with pytest.raises(SystemExit) as exit:
        main([command, "--help"])
    assert exit.value.code == 0 and f"gaitid {command}" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("gaitid.cli.main", {"numpy"}),
        ("gaitid.cli.identify", {"faust", "aiokafka", "sklearn", "scipy", "matplotlib"}),
        (
            "gaitid.devices.producing, gaitid_producers.devices.outlet, "
            "gaitid_producers.devices.serial.device, "
            "gaitid_producers.devices.can.device",
            {"faust", "sklearn", "numba"},
        ),
    ],
)
def test_light_paths_import_nothing_heavy(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    assert not unwanted & set(
        subprocess.check_output([sys.executable, "-c", code], text=True).split()
    )
