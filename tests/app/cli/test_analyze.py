"""`gaitid analyze` on simulated walks."""

import json

import numpy as np
import pytest

from gaitid.cli.main import main
from gaitid_producers.simulators import acceleration
from gaitid_producers.simulators.markers import LAYOUT
from tests.producers.devices.markers.writers import positions_mm, trc_text

MARKERS = ("LASI", "LHEE", "RASI", "RHEE")


@pytest.fixture(scope="module")
def manifest(tmp_path_factory):
    """Three people under two conditions. The last lifts the right heel a fifth higher."""
    folder, rows = tmp_path_factory.mktemp("study"), ["file,person,condition"]
    for person in range(3):
        for seed in range(10):
            positions = positions_mm(person, 2.2, seed=seed)
            positions = positions[:, [LAYOUT.markers.index(name) for name in MARKERS]]
            positions[:, 3, 2] *= 1.2 if person == 2 else 1
            (folder / f"{person}_{seed}.trc").write_text(trc_text(positions, MARKERS))
            rows.append(f"{person}_{seed}.trc,<p{person}>,{('shod', '$bare$')[seed % 2]}")
    (folder / "manifest.csv").write_text("\n".join(rows))
    return folder / "manifest.csv"


@pytest.fixture
def analyze(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*args):
        status = main(["--data-dir", str(tmp_path / "data"), "analyze", *map(str, args)])
        return status, *capsys.readouterr()

    return run


def test_json_has_every_marker_under_every_condition(analyze, manifest, tmp_path):
    status, out, _ = analyze(manifest, "--json")
    found = json.loads(out)
    assert status == 0 and not list(tmp_path.glob("*.html"))
    assert (found["conditions"], found["cycles"]) == (["shod", "$bare$"], "middle")
    assert [row["marker"] for row in found["results"]] == 2 * list(MARKERS)
    for row in found["results"]:
        assert row["curves"] == 15 and row["rejected"] and row["pairs_told_apart"] > 0.6
        assert row["fmad"] == pytest.approx(np.mean([*row["fmad_by_person"].values()]), rel=1e-3)
    for row in (row for row in found["asymmetry"] if row["left"] == "LHEE"):
        people = row["by_person"]
        assert max(people, key=lambda person: people[person]["difference"]) == "<p2>"
        assert people["<p2>"]["p_value"] < 0.05
    assert analyze(manifest, "--json")[1] == out


def test_the_report_has_plots_and_tables(analyze, manifest, tmp_path):
    status, out, _ = analyze(manifest, "--by", "none")
    page = (tmp_path / "analysis.html").read_text()
    assert status == 0 and page.count("<img") == 5 and page.count("<table") == 8
    assert "&lt;p2&gt;" in page and "<p2>" not in page
    assert "Pairs of people told apart" in out


def test_acceleration_cycles(analyze, tmp_path):
    for person in range(3):
        walk = acceleration.simulate_walk(person, 14)
        rows, header = np.column_stack([walk.time_s, walk.values]), "time_s,ax_mps2,ay_mps2,az_mps2"
        np.savetxt(tmp_path / f"{person}.csv", rows, "%.4f", ",", header=header, comments="")
    (tmp_path / "list.csv").write_text("file,person\n0.csv,a\n1.csv,b\n2.csv,c\n")
    _, out, err = analyze("list.csv", "--json")
    found = json.loads(out)
    assert (found["kind"], found["cycles"], found["asymmetry"]) == ("acceleration", "all", [])
    assert all(row["rejected"] for row in found["results"]) and "optimistic" in err


@pytest.mark.parametrize(
    ("args", "cause"),
    [
        (["--by", "shoe"], "no column 'shoe'"),
        (["--permutations", "5"], "19 to"),
        (["--html", "."], "cannot replace"),
    ],
)
def test_bad_options_give_one_sentence(analyze, manifest, args, cause):
    status, out, err = analyze(manifest, *args)
    assert status != 0 and out == "" and cause in err


def test_one_person_is_too_few(analyze, manifest, tmp_path):
    rows = [f"{manifest.parent}/0_{seed}.trc,a" for seed in range(3)]
    (tmp_path / "one.csv").write_text("\n".join(["file,person", *rows]))
    status, _, err = analyze("one.csv")
    assert status != 0 and "needs 2 people" in err
