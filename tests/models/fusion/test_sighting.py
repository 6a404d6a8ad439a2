import json

import jsonschema
import orjson
import pytest

from gaitid_models.fusion.associator import join_recordings
from gaitid_models.fusion.sighting import read_sighting
from gaitid_streams.schemas import json_schema
from tests.models.fusion.walks import door, phone


def test_sightings_follow_their_schema_and_read_back():
    for sighting in join_recordings([door(), phone(), door(person=1, sensor="stairs")]):
        jsonschema.validate(json.loads(orjson.dumps(sighting)), json_schema("sighting"))
        assert read_sighting(orjson.dumps(sighting.to_dict() | {"later": 1})) == sighting


@pytest.mark.parametrize(
    "change", [{"schema": 2}, {"walks": []}, {"walk_id": "x"}, {"outcome": "x"}, {"revision": -1}]
)
def test_anything_else_is_refused(change):
    (sighting,) = join_recordings([door()])
    with pytest.raises(ValueError, match="not a sighting"):
        read_sighting(orjson.dumps(sighting.to_dict() | change))
