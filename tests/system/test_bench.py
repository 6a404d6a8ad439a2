"""The benchmark runs and checks its decisions. Its figures are not judged here."""

import json

from gaitid.bench import workload
from gaitid_producers.files.recording import ReadOptions
from tests.shared import ROOT, shared_data


def test_a_small_run_gives_every_documented_figure(installation):
    done = installation.run("bench", "--scale", "0.01", "--rounds", 1, "--json", timeout=550)
    (figures,) = map(json.loads, done.stdout.splitlines())
    assert figures["decisions_checked"] > 100
    assert set(figures["walks"].values()) == {"simulated"}
    assert None not in figures.values()
    documented = (ROOT / "docs/performance.md").read_text()
    for name in ("pipeline", "quix", "core", "bare_faust"):
        documented += documented.replace("NAME", name)
    assert [key for key in figures if f"`{key}`" not in documented] == []
    assert figures["homes_showing_their_sensors"] == figures["homes"] == 10
    assert figures["homes_walks_in_history"] > 0


def test_a_manifest_gives_real_walking_in_every_stream():
    made = workload.from_manifest(shared_data("thigh", "manifest.csv"), ReadOptions())
    assert len(made.gallery.people) == workload.RESIDENTS
    assert len(made.scripts) > workload.RESIDENTS and all(
        script.expected for script in made.scripts
    )
