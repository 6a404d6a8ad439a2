"""Each shipped file of fitted numbers says truly what made it."""

import functools
import importlib.util
from pathlib import Path

import pytest

import gaitid_models
from studies import provenance
from tests.shared import shared_data

MODELS = Path(gaitid_models.__file__).parent
WEIGHTS = sorted(
    path
    for pattern in ("*.npz", "*.json")
    for path in MODELS.rglob(pattern)
    if not path.name.endswith(provenance.SUFFIX)
)
each_file = pytest.mark.parametrize("weights", WEIGHTS, ids=lambda p: str(p.relative_to(MODELS)))


@functools.cache
def checksum_of(name):
    return provenance.set_checksum(shared_data(name))


@each_file
def test_the_record_is_of_this_file_and_names_a_study(weights):
    record = provenance.read_provenance(weights)
    assert record.sha256 == provenance.file_checksum(weights), f"refit with `{record.command}`"
    python, flag, study, *_ = record.command.split()
    assert (python, flag) == ("python", "-m") and importlib.util.find_spec(study)
    assert record.sets or record.note


@each_file
def test_the_recorded_sets_are_the_public_recordings(weights):
    sets = provenance.read_provenance(weights).sets
    assert sets == {name: checksum_of(name) for name in sets}


def test_a_sets_checksum_follows_its_contents_and_names(tmp_path):
    walk = tmp_path / "walk.csv"
    walk.write_text("1")
    first = provenance.set_checksum(tmp_path)
    walk.write_text("2")
    second = provenance.set_checksum(tmp_path)
    walk.rename(tmp_path / "other.csv")
    assert len({first, second, provenance.set_checksum(tmp_path)}) == 3
    with pytest.raises(FileNotFoundError):
        provenance.set_checksum(tmp_path / "missing")
