"""The job that every way of shipping gaitid must do: from recordings, through Kafka, to names."""

import json

import pytest

from gaitid import Home
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import StreamInfo
from tests import simulated
from tests.installation import wait_for
from tests.shared import DATA, manifest_rows

RESIDENTS, STRANGERS, PROBES_EACH = 4, 2, 2


def enrol_household(data_dir, folder):
    """Enrol people of all three kinds. Returns their and some strangers' other recordings."""
    probes = []
    for name, enrolled, probed in _real() if DATA.exists() else _simulated(folder):
        if enrolled:
            Home(data_dir).enroll(name, enrolled)
        probes += probed
    return list(map(str, probes))


def final_decisions(printed):
    """From the lines that `identify` or `decisions` prints with --json, by file and start.

    Not by id, which hashes a walk's start to the last bit, and so can differ between processors.
    """
    decisions = map(json.loads, printed.splitlines())
    return {(one["source"], round(one["start"], 1)): one for one in decisions if one["final"]}


def replayed(run, probes, expected, timeout_s=600):
    """The final decisions of a replay. `run` runs a gaitid command and returns what it prints."""

    def all_made():
        made = final_decisions(run("decisions", "--json"))
        return len(made) >= len(expected) and made

    run("replay", "--speed", "max", *probes)
    return wait_for(all_made, f"{len(expected)} final decisions", timeout_s, interval_s=2)


def assert_same(found, expected):
    """Another processor rounds differently, which may move a score but no outcome."""
    assert found.keys() == expected.keys(), found.keys() ^ expected.keys()
    assert {one["kind"] for one in expected.values() if one["person"]} == set(Kind)
    for walk, one in expected.items():
        for key in ("outcome", "person", "candidate", "strides"):
            assert found[walk][key] == one[key], (one["source"], key)
        assert found[walk]["score"] == pytest.approx(one["score"], abs=0.01), one["source"]
    apart = max(
        abs(found[i]["score"] - one["score"]) for i, one in expected.items() if one["score"]
    )
    print(f"\n{len(found)} decisions have the same outcomes. Scores differ by up to {apart:.2g}.")


def _real():
    for name in ("thigh", "floor", "markers"):
        rows = manifest_rows(name)
        people = sorted({row["person"] for row in rows if row["role"] == "enrol"})
        for number, person in enumerate(people[: RESIDENTS + STRANGERS]):
            enrolled, probed = (
                [row["file"] for row in rows if (row["person"], row["role"]) == (person, role)]
                for role in ("enrol", "probe")
            )
            yield f"p{number}", enrolled if number < RESIDENTS else [], probed[:PROBES_EACH]


def _simulated(folder):
    def saved(kind, name, samples):
        info = StreamInfo("home", kind.value, name, simulated.LAYOUTS[kind])
        return [simulated.write_capture(folder / f"{kind}-{name}.gaitrec", info, samples)]

    for kind in Kind:
        for number in range(RESIDENTS + STRANGERS):
            enrolled = saved(kind, f"enrol{number}", simulated.enrolment(kind, number))
            probed = saved(kind, f"probe{number}", simulated.walk(kind, number))
            yield f"p{number}", enrolled if number < RESIDENTS else [], probed
