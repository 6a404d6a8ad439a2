"""`identify --together` on real simultaneous recordings. studies.together measures it in full."""

import json

import pytest

import gaitid
from gaitid.cli.main import main
from tests.shared import manifest_rows


def files(name, person, role):
    rows = manifest_rows(name)
    return [str(row["file"]) for row in rows if (row["person"], row["role"]) == (person, role)]


@pytest.fixture(scope="module")
def data_dir(tmp_path_factory):
    """Two people are enrolled on the thigh, and nobody on the markers."""
    folder = tmp_path_factory.mktemp("together")
    for person in ("p01", "p05"):
        gaitid.Home(folder).enroll(person, files("thigh", person, "enrol"))
    return folder


@pytest.fixture
def identify(data_dir, capsys):
    def run(*words):
        status = main(["--data-dir", str(data_dir), "identify", *words])
        out, errors = capsys.readouterr()
        lines = out.splitlines()
        return status, list(map(json.loads, lines)) if "--json" in words else lines, errors

    return run


def test_markers_are_named_from_the_thigh_of_the_same_walk_and_from_no_other(identify):
    thighs, named = files("thigh", "p01", "probe")[:6], []
    own, strangers = (files("markers", person, "probe") for person in ("p01", "p07"))
    for thigh, markers, other in zip(thighs, own, strangers, strict=False):
        _, (filmed, stranger, worn), _ = identify("--together", markers, other, thigh, "--json")
        assert (filmed["source"], filmed["basis"], filmed["final"]) == (markers, "sensors", True)
        assert filmed["person"] == worn["person"] and filmed["candidate"] == "p01"
        assert (stranger["outcome"], stranger["basis"]) == ("unknown", "walk")
        named.append(filmed["person"])
    assert set(named) - {None} == {"p01"}


def test_without_the_flag_nothing_passes_between_files(identify):
    both = [files(name, "p01", "probe")[0] for name in ("thigh", "markers")]
    assert [decision["person"] for decision in identify(*both, "--json")[1]] == ["p01", None]
    assert identify("--together", *both)[1][1].endswith(f"with {both[0]}")


def test_it_says_when_nothing_was_joined_and_a_bad_file_keeps_no_answer_back(identify):
    status, lines, errors = identify("--together", "gone.csv", files("thigh", "p01", "probe")[0])
    assert (status, len(lines)) == (1, 1)
    assert "No two walks were in step" in errors and "gone.csv" in errors
