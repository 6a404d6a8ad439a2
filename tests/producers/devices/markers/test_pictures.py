import csv

import numpy as np
import pytest

from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Layout
from gaitid_producers.devices.markers.pictures import picture_problem
from gaitid_producers.files import ReadOptions, open_recordings
from gaitid_producers.simulators.markers import LAYOUT
from tests.producers.devices.markers.writers import positions_mm, trc_text
from tests.shared import shared_data

_NAMES = (name.replace("ASI", "HIP").replace("PSI", "PEL") for name in LAYOUT.markers)
JOINTS = Layout(Kind.MARKERS, markers=tuple(_NAMES))
HIPS = [JOINTS.markers.index(name) for name in ("LHIP", "RHIP")]
_rng = np.random.default_rng(0)
_room = _rng.normal(positions_mm() / 1000, 0.005)
_room[:, :, :2] -= _room[0, HIPS, :2].mean(axis=0)
# In metres from a lens 1 m above the floor, with y down. The walker goes away at an angle.
CAMERA = _room @ np.array([[0.6, 0, 0.8], [-0.8, 0, 0.6], [0, -1, 0]]) + [-0.5, 1, 2.5]
MIDDLE, DISTANCE = CAMERA[:, HIPS].mean(axis=1, keepdims=True), CAMERA[:, :, 2:]
FRACTIONS = 0.5 + CAMERA[:, :, :2] / DISTANCE * [0.55, 0.98]
PIXELS = FRACTIONS * [1920, 1080]
FROM_HIPS = 0.55 * (CAMERA - MIDDLE)[:, :, 2:] / MIDDLE[:, :, 2:]
CONFIDENCE = _rng.uniform(0.4, 1, DISTANCE.shape)
FIXED = np.broadcast_to(FROM_HIPS[:1], DISTANCE.shape)

PICTURES = {
    "pixels": (PIXELS, 0 * DISTANCE, "2-D"),
    "pixels and a confidence": (PIXELS, CONFIDENCE, "2-D"),
    "pixels and metres": (PIXELS, DISTANCE, "2-D"),
    "scaled to a height, with a depth for each joint": (PIXELS / 300, FIXED, "2-D"),
    "pixels and millimetres": (PIXELS, 1000 * DISTANCE, "pixels or fractions"),
    "fractions and a confidence": (FRACTIONS, CONFIDENCE, "pixels or fractions"),
    "MediaPipe": (FRACTIONS, FROM_HIPS, "pixels or fractions"),
    "MediaPipe in pixels": (PIXELS, 1920 * FROM_HIPS, "pixels or fractions"),
    "MediaPipe with y up": (FRACTIONS * [1, -1] + [0, 1], FROM_HIPS, "pixels or fractions"),
    "MediaPipe on its side": (FRACTIONS[:, :, ::-1], FROM_HIPS, "pixels or fractions"),
}


@pytest.mark.parametrize("name", PICTURES)
def test_a_picture_is_known_within_two_seconds(name):
    *parts, words = PICTURES[name]
    positions = np.concatenate(parts, axis=2)
    positions[:20] = np.nan
    positions[50:60, 3] = 0
    assert words in picture_problem(JOINTS, positions)


@pytest.mark.parametrize("size", [0.55, 1, 1000])
@pytest.mark.parametrize(
    "positions",
    [_room, CAMERA, CAMERA + [1, 1.5, 0], CAMERA - MIDDLE, CAMERA[:1].repeat(60, axis=0)],
    ids=["a room", "a camera", "a high camera", "from the hips", "frozen"],
)
def test_lengths_are_no_picture(positions, size):
    for frames in (0, 1, 30, None):
        assert picture_problem(JOINTS, size * positions[:frames]) is None


@pytest.mark.parametrize("name", ["skeleton", "skeleton-views", "markers", "full-body"])
def test_real_bodies_are_no_picture_even_at_a_childs_size(name):
    manifest = shared_data(name, "manifest.csv")
    for row in list(csv.DictReader(manifest.read_text().splitlines()))[::25]:
        (recording,) = open_recordings(manifest.parent / row["file"])
        positions = recording.read().values.reshape(-1, len(recording.layout.markers), 3)
        assert picture_problem(recording.layout, 0.55 * positions[:60]) is None


@pytest.mark.parametrize("unit", [None, "mm"])
def test_a_file_of_pixels_is_refused_whatever_it_or_the_user_says(tmp_path, unit):
    positions = np.concatenate(PICTURES["pixels"][:2], axis=2)
    (tmp_path / "walk.trc").write_text(trc_text(positions, JOINTS.markers, unit="m"))
    with pytest.raises(GaitidError, match="2-D points.*pose_world_landmarks"):
        open_recordings(tmp_path / "walk.trc", ReadOptions(unit=unit))
