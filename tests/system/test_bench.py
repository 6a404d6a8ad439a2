"""The benchmark runs and checks what it causes. Its figures are not judged here."""

import json

import pytest

from gaitid.bench import throughput, workload, yardsticks
from gaitid.bench.crowd import Crowd
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_producers.files.recording import ReadOptions
from gaitid_streams import topics
from tests.shared import ROOT, shared_data


def test_a_small_run_gives_every_documented_figure(installation):
    done = installation.run("bench", "--scale", "0.01", "--rounds", 1, "--json", timeout=550)
    (figures,) = map(json.loads, done.stdout.splitlines())
    assert min(figures[f"{name}_checked"] for name in ("decisions", "sightings", "bouts")) > 100
    assert set(figures["walks"].values()) == {"simulated"}
    assert None not in figures.values()
    documented = (ROOT / "docs/performance.md").read_text()
    for name in ("pipeline", "quix", "core", "bare_faust", "replay"):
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


@pytest.fixture(scope="module")
def crowd():
    return Crowd(workload.simulated(Kind.ACCELERATION, strides=100), "test", 8)


def play(crowd, monkeypatch, change):
    """The plain loop, with each record's value passed through `change`."""

    def agents(homes, send):
        return yardsticks.Agents(
            homes, lambda topic, *rest: send(topic, *rest[:2], change(topic, rest[2]))
        )

    monkeypatch.setattr(throughput, "Agents", agents)
    throughput.plain_loop(crowd, [timed.frame for timed in crowd.schedule(crowd.sensors)])


def test_the_walkers_are_live_owned_joined_and_learned_from(crowd, monkeypatch):
    sent = {topics.DECISIONS: [], topics.SIGHTINGS: []}

    def keep(topic, value):
        sent.get(topic, []).append(value)
        return value

    play(crowd, monkeypatch, keep)
    decisions, sightings = ([*map(json.loads, values)] for values in sent.values())
    assert all(one["owner"] and not one["replay"] for one in decisions)
    joined = {one["walks"][0]["sensor"] for one in sightings if len(one["walks"]) > 1}
    assert joined >= {"sensor-00", "sensor-01", "sensor-04", "sensor-05"}
    assert any(one["walks"][0]["established"] for one in sightings)


@pytest.mark.parametrize(
    ("topic", "field"),
    [(topics.DECISIONS, "score"), (topics.SIGHTINGS, "confidence"), (topics.BOUTS, "cadence_spm")],
)
def test_a_wrong_record_fails_the_run(crowd, monkeypatch, topic, field):
    def spoil(its_topic, value):
        return json.dumps(json.loads(value) | {field: 0.5}) if its_topic == topic else value

    with pytest.raises(GaitidError, match=topic.removeprefix("gaitid.")):
        play(crowd, monkeypatch, spoil)
