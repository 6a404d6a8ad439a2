"""What every kind's spec promises."""

import dataclasses
import subprocess
import sys

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.core.registry import live_picture
from gaitid_models.core.samples import Layout, Samples
from tests.simulated import LAYOUTS


def test_the_specs_load_no_numeric_library():
    code = "import sys, gaitid_models.core.registry; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize("kind", LAYOUTS)
def test_a_layout_comes_back_from_its_details(kind):
    layout = LAYOUTS[kind]
    assert Layout.checked({"kind": str(kind), **layout.details}) == layout


@pytest.mark.parametrize(
    ("described", "complaint"),
    [
        ({}, "'kind'"),
        ({"kind": ["floor"]}, "'kind'"),
        ({"kind": "floor", "pitch_m": 0.04}, "'grid'"),
        ({"kind": "floor", "pitch_m": "0.04", "grid": [4, 4]}, "'pitch_m'"),
        ({"kind": "floor", "pitch_m": 0.04, "grid": [4096, 4096]}, "'grid'"),
        ({"kind": "floor", "pitch_m": 0.04, "grid": [True, 4]}, "'grid'"),
        ({"kind": "markers", "markers": "LHEE"}, "'markers'"),
        ({"kind": "markers", "markers": ["LHEE", ""]}, "'markers'"),
    ],
)
def test_a_bad_layout_names_its_field(described, complaint):
    with pytest.raises(ValueError, match=complaint):
        Layout.checked(described)


@pytest.mark.parametrize("kind", LAYOUTS)
def test_the_live_picture_shows_the_latest_samples(kind):
    layout = LAYOUTS[kind]
    drawn = live_picture(layout, Samples.of([1.0, 2.0], np.ones((2, layout.columns))), 2.0)
    assert drawn.get("cells") == [[1, 1, 0.0]] or drawn["time_s"] == [-1.0, 0.0]
    nothing = live_picture(layout, Samples.empty(layout.columns), 2.0)
    assert not nothing.get("cells") and not nothing.get("lines")


@pytest.mark.parametrize("kind", Kind)
def test_all_the_code_that_a_spec_names_is_there(kind):
    spec = kind.spec
    optional = [getattr(spec, f.name) for f in dataclasses.fields(spec) if f.type == "str | None"]
    for target in (spec.segmenter, *spec.methods.values(), *filter(None, optional)):
        assert callable(kind.load(target))


def test_a_kind_without_a_live_picture_has_its_columns_drawn(monkeypatch):
    kind = Kind.ACCELERATION
    monkeypatch.setitem(vars(kind), "spec", dataclasses.replace(kind.spec, live_picture=None))
    drawn = live_picture(LAYOUTS[kind], Samples.of([1.0], [[4, 5, 6]]), 1.0)
    assert {line["name"]: line["values"] for line in drawn["lines"]} == {
        "1": [4],
        "2": [5],
        "3": [6],
    }
