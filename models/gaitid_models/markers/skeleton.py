"""Tells a body tracker's joints from a laboratory's markers, by their names and their noise."""

from __future__ import annotations

import functools

import numpy as np

from gaitid_models.core.strides import Stride
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.swings import jitters

# Telling them apart. Chosen by hand.
ROUGH_M = 0.0025
"""A leg that jitters more is cut and matched as a tracker's. A laboratory's stays below 1 mm."""
RIGID_M = 0.0001
"""A length that varies less is that of a fitted rig, which may be the same for everybody."""

_SKIN = {side + landmark for side in "LR" for landmark in ("ASI", "PSI", "GTR")}


@functools.lru_cache(maxsize=256)
def is_skeleton(names: tuple[str, ...]) -> bool:
    """Whether canonical names are a tracker's: joint centres, with no markers on the pelvis.

    OpenCap adds such markers to its joints, and is known by its neck.
    """
    return not {"LHIP", "RHIP"}.isdisjoint(names) and ("NECK" in names or _SKIN.isdisjoint(names))


def is_tracked(stride: Stride) -> bool:
    """Whether a stride is noisy, or a skeleton's whose bones were measured and not fitted."""
    names, positions_m = tuple(stride.data["markers"]), stride.data["positions_m"]
    leg = find_legs(names)[0]
    top, end = leg.pairs[0]
    if jitters(np.subtract(positions_m[:, end], positions_m[:, top], dtype=float), ROUGH_M):
        return True
    if not is_skeleton(names):
        return False
    if leg.side + "KNE" in names:
        end = names.index(leg.side + "KNE")
    if leg.side + "HIP" in names:
        top = names.index(leg.side + "HIP")
    return bool(np.linalg.norm(positions_m[:, end] - positions_m[:, top], axis=1).std() > RIGID_M)
