"""The names of MediaPipe Pose's landmarks, where a table only numbers them."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from gaitid_models.core.samples import Array

# The number of each left landmark. The right one's is the next.
_LEFT = {"shoulder": 11, "elbow": 13, "wrist": 15}
_LEFT |= {"hip": 23, "knee": 25, "ankle": 27, "heel": 29, "foot_index": 31}
_NAMES = {at: f"left_{part}" for part, at in _LEFT.items()}
_NAMES |= {at + 1: f"right_{part}" for part, at in _LEFT.items()}


def landmark_names(labels: Sequence[str], positions: Array) -> list[str] | None:
    """Labels such as `p24` by name, if positions (frames, labels, 3) bear out that numbering."""
    found = [re.fullmatch(r"\D*(\d{1,3})\D*", label) for label in labels]
    numbers = [int(match[1]) if match else -1 for match in found]
    # Tables count from 0 or from 1, and some leave out the face.
    first = int(0 not in numbers and (1 in numbers or 33 in numbers))
    legs = [first + _LEFT["hip"] + n for n in range(6)]
    if any(numbers.count(number) != 1 for number in legs):
        return None
    if not _are_legs(positions[:, [numbers.index(number) for number in legs]]):
        return None
    return [_NAMES.get(n - first, label) for n, label in zip(numbers, labels, strict=True)]


def _are_legs(positions: Array) -> bool:
    """Whether six points lie as two hips, two knees and two ankles do."""
    positions = positions[np.isfinite(positions).all(axis=(1, 2)) & positions.any(axis=(1, 2))]
    if not len(positions):
        return False
    hips, knees, ankles = positions[:, 0:2], positions[:, 2:4], positions[:, 4:6]
    thighs, shanks, legs, pelvis = (
        np.linalg.norm(one - other, axis=2)
        for one, other in ((hips, knees), (knees, ankles), (hips, ankles), (hips, hips[:, ::-1]))
    )
    bone = np.median([thighs, shanks])
    alike = np.median(np.abs([thighs, shanks] - bone), axis=1).max() < 0.25 * bone
    return bool(alike and np.median(legs, axis=0).min() > 1.4 * bone and np.median(pelvis) < bone)
