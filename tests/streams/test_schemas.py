import json

import pytest

from gaitid_streams.schemas import EVENTS, json_schema
from tests.shared import ROOT


@pytest.mark.parametrize("name", EVENTS)
def test_the_published_schema_is_that_of_the_type(name):
    published = json.loads((ROOT / "docs" / f"{name}.schema.json").read_text())
    assert published == json_schema(name), "run `make schemas`"
