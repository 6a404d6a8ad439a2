import json

import pytest

import gaitid
from gaitid.cli.main import main
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import StreamInfo
from gaitid_producers.simulators.acceleration import simulate_rest
from tests import simulated


def test_recordings_of_every_kind_are_measured_with_nobody_enrolled(tmp_path, capsys):
    files = [
        simulated.write_capture(
            tmp_path / f"{kind}.gaitrec", StreamInfo("h", "s", "r", layout), simulated.walk(kind, 0)
        )
        for kind, layout in simulated.LAYOUTS.items()
    ] + [simulated.write_csv(tmp_path / "rest.csv", simulate_rest(10.0))]
    assert main(["--data-dir", str(tmp_path), "mobility", "--json", *map(str, files)]) == 0
    *walks, rest = printed = list(map(json.loads, capsys.readouterr().out.splitlines()))
    home = gaitid.Home(tmp_path)
    assert printed == [one.to_dict() for one in home.mobility(files)]
    assert [one["source"] for one in printed] == list(map(str, files))
    assert (rest["steps"], rest["walking_s"], rest["cadence_spm"]) == (0, 0, None)
    for kind, walk, decision in zip(simulated.LAYOUTS, walks, home.identify(files), strict=True):
        assert walk["cadence_spm"] == pytest.approx(decision.cadence_spm, abs=4)
        assert walk["speed_mps"] == decision.speed_mps
        assert (walk["speed_mps"] is None) == (kind is Kind.ACCELERATION)
