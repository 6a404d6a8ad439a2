import numpy as np
import pytest

from gaitid_models.floor.footstep import imprints
from gaitid_models.floor.footstep.posing import _highest
from gaitid_models.numerics.lanes import WIDTH


@pytest.mark.parametrize("levels", [1, 5, 10_000])
@pytest.mark.parametrize(("count", "wanted"), [(462, 40), (40, 12), (12, 12)])
def test_the_highest_are_those_of_a_stable_sort(levels, count, wanted):
    values = np.random.default_rng(count).integers(0, levels, count).astype(np.float32)
    places = np.empty(wanted, np.intp)
    _highest(values, places)
    assert places.tolist() == np.argsort(-values, kind="stable")[:wanted].tolist()


def test_no_pose_lets_its_lanes_read_beyond_the_canvas():
    corners = np.array([[x, y, 0, 1] for x in (-99, 99) for y in (-99, 99)], dtype=float)
    pixels, _ = imprints._touched_pixels(corners, (0.0, 0.0, 0.03, 1.0, 0.0))
    shifted = pixels[..., None] + imprints.SHIFT_PIXELS
    assert shifted.min() >= 0 and shifted.max() + WIDTH <= imprints.PIXELS
