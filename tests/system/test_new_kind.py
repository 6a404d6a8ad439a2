"""A kind is a package and one line, as docs/development.md says: the toy in insole/ proves it."""

import json
import shutil
from pathlib import Path

import numpy as np

import gaitid_models
from gaitid_producers.files.formats.capture import CaptureWriter
from tests.app.server.house import House
from tests.services import Broker, Cache, wait_for


def models_with_the_insole(folder):
    """A copy of the models, with their compiled kernels, to put first on the path."""
    models = shutil.copytree(Path(gaitid_models.__file__).parent, folder / "gaitid_models")
    shutil.copytree(Path(__file__).with_name("insole"), models / "insole")
    kinds, last = models / "core" / "kinds.py", '    MARKERS = "markers"\n'
    kinds.write_text(kinds.read_text().replace(last, last + '    INSOLE = "insole"\n'))
    return str(folder)


def recording(path, peak_kpa):
    """Sixteen seconds of walking, as one JSON frame."""
    time_s = np.arange(0, 16, 0.02)
    kpa = peak_kpa * np.sin(2 * np.pi * time_s / 1.1).clip(min=0)
    stream = {"home": "home", "sensor": "shoe", "stream": path.stem, "kind": "insole"}
    samples = {"time_s": time_s.tolist(), "values": kpa[:, None].tolist()}
    with CaptureWriter(path) as capture:
        capture.write(json.dumps({"format": 1, "seq": 0, **stream, **samples}).encode())
    return path


def test_a_new_kind_is_enrolled_and_recognised_through_the_worker(tmp_path):
    env = {"PYTHONPATH": models_with_the_insole(tmp_path / "source")}
    with (
        Broker(tmp_path / "kafka") as kafka,
        Cache(tmp_path / "redis") as redis,
        House(tmp_path, "[kafka]\npartitions = 1\n", kafka, redis, env) as house,
    ):
        house.run("enroll", "Ada", recording(tmp_path / "enrolment.gaitrec", 200))
        house.spawn("worker")
        house.serve().wait_ready()
        walks = [recording(tmp_path / f"{kpa}.gaitrec", kpa) for kpa in (204, 300)]
        house.run("replay", "--speed", "max", *walks)

        def history():
            found = house.api("/decisions")["decisions"]
            return len(found) == 2 and all(walk["has_strides"] for walk in found) and found

        found = wait_for(history, house.log)
        assert {(walk["kind"], walk["outcome"], walk["person"]) for walk in found} == {
            ("insole", "identified", "Ada"),
            ("insole", "unknown", None),
        }
        assert house.api(f"/walks/{found[0]['walk_id']}")["evidence"]["picture"]["panels"] == []
        assert house.api("/kinds")["kinds"]["insole"]["title"] == "Insole"
        assert house.api("/people/Ada")["enrolments"][0]["enough"]
        assert "Traceback" not in house.log()
