import json
import re

import numpy as np
import pytest

from gaitid.cli.main import main
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk

PAIRS = [f"p{p}_{n}.csv,p{p},{role}" for p in range(3) for n, role in enumerate(["enrol", "probe"])]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("walks")
    files = {
        f"p{person}_{seed}.csv": simulate_walk(person, seconds, seed=seed, rate_hz=50)
        for person in range(3)
        for seed, seconds in enumerate([40, 9])
    }
    for name, samples in (files | {"rest.csv": simulate_rest(5)}).items():
        rows = np.column_stack([samples.time_s, samples.values])
        np.savetxt(path / name, rows, "%.3f", ",", header="time_s,ax,ay,az", comments="")
    (path / "floor.csv").write_text("time_s,x,y,state\n0.0,1,1,1\n0.5,1,1,0\n")
    return path


@pytest.fixture
def evaluate(folder, tmp_path, capsys):
    def run(rows, *options):
        manifest = folder / "manifest.csv"
        manifest.write_text("\n".join(["file,person,role,activity", *rows]), encoding="utf-8")
        status = main(["--data-dir", str(tmp_path), "evaluate", str(manifest), *map(str, options)])
        return status, *capsys.readouterr()

    return run


def test_json_is_one_object_and_households_leave_a_stranger(evaluate):
    status, out, _ = evaluate([*PAIRS, "rest.csv,p0,other,sitting"], "--json")
    report = json.loads(out)
    assert (status, out.count("\n")) == (0, 1)
    assert [household["size"] for household in report["households"]] == [1, 2]
    assert report["households"][1]["top1"] == report["rank1"] == 1
    assert report["households"][1]["other"]["sitting"]["decided"] == 0
    assert report["eer"] == {"rate": 0, "low": 0, "high": 0, "genuine": 3, "impostor": 6}
    assert report["papers"] == []


def test_living_alone_an_owner_and_housemates_are_reported_with_the_worst_pair(evaluate, folder):
    (folder / "others.csv").write_text("file,person,role\np2_0.csv,p0,enrol\n")
    (folder / "twin.csv").write_bytes((folder / "p0_1.csv").read_bytes())
    twin = [*PAIRS[:4], "twin.csv,twin,probe"]
    options = "--seeds", 1, "--housemates", folder / "others.csv"
    report = json.loads(evaluate(twin, "--json", *options)[1])
    for protocol, size in [("alone", 1), ("owner", 1), ("mixed", 2)]:
        figures, pair = report[protocol], report[protocol]["worst_pair"]
        assert (figures["size"], figures["stranger_probes"], figures["let_in"]) == (size, 4, 0.25)
        assert (pair["stranger"], pair["resident"], pair["let_in"]) == ("twin", "p0", 1)
    assert report["verdict"].startswith("Not safe")
    assert re.search(r"alone +twin +p0 +1 +1", evaluate(twin, *options)[1])


def test_a_papers_method_brings_its_table_to_the_terminal(evaluate):
    options = "--method", "hypersphere:spheres=24", "--seeds", 1, "--repeats", 1
    status, out, _ = evaluate(PAIRS, *options)
    assert status == 0
    assert re.search(r"top-1 +1.000 +1.000", out)
    assert "24 spheres" in out
    assert "Ankle paper" not in out


def test_the_report_is_written_though_the_printing_fails(evaluate, tmp_path, monkeypatch):
    def closed(_):
        raise OSError(5, "The output is closed")

    monkeypatch.setattr("gaitid.cli.evaluate.print_json", closed)
    report = tmp_path / "report.html"
    status, *_ = evaluate(PAIRS, "--json", "--seeds", 1, "--html", report)
    assert status == 1 and "<img" in report.read_text()


def test_the_report_is_self_contained_and_escapes_names(evaluate, tmp_path):
    rows = [row.replace(",p0,", r",<b>$\x$,") for row in PAIRS]
    page = tmp_path / "new" / "report.html"
    options = "--html", page, "--papers", "--seeds", 1, "--repeats", 1
    assert evaluate([*rows, "rest.csv,p1,other,<script>"], *options)[0] == 0
    html = page.read_text(encoding="utf-8")
    assert re.findall(r'(?:src|href)="(.{14})', html) == ["data:image/png"] * 4
    assert "&lt;script&gt;" in html
    assert "<script" not in html
    assert "Knee paper" in html
    assert "Ankle paper" in html


def test_one_person_is_measured_as_far_as_that_goes(evaluate, tmp_path):
    rows = [*PAIRS[:2], "rest.csv,p0,probe"]
    status, out, err = evaluate(rows, "--json", "--papers", "--html", tmp_path / "report.html")
    (household,) = json.loads(out)["households"]
    assert status == 0
    assert (household["top1"], household["no_decision"], household["let_in"]) == (0.5, 0.5, None)
    assert "No probe is a stranger's" in err
    assert "rest.csv" in err


def test_a_probe_that_copies_an_enrolment_is_pointed_out(evaluate, folder):
    (folder / "copy.csv").write_bytes((folder / "p0_0.csv").read_bytes())
    assert "too good" not in evaluate(PAIRS)[2]
    assert re.search(r"too good.*copy\.csv", evaluate([*PAIRS, "copy.csv,p0,probe"])[2])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (PAIRS[::2], [], "No recording has the role probe"),
        (PAIRS[1::2], [], "No recording has the role enrol"),
        ([PAIRS[0], PAIRS[3]], [], "Nobody has both"),
        (["rest.csv,p0,enrol", PAIRS[1]], [], "No walking was found in any enrol"),
        ([*PAIRS, "floor.csv,p0,probe"], [], "its own manifest"),
        (["gone.csv,p0,enrol"], [], "gone.csv"),
        (PAIRS, ["--sizes", "4"], "household of 4"),
        (PAIRS, ["--method", "footstep"], "choose from"),
        (PAIRS, ["--html", "."], "cannot replace"),
    ],
)
def test_what_cannot_be_measured_gets_one_sentence(evaluate, rows, options, message):
    status, out, err = evaluate(rows, *options)
    assert (status, out, err.count("\n")) == (1, "", 1)
    assert message in err
