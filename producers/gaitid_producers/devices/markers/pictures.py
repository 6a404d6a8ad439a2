"""Tells positions in a picture, as pixels or fractions of its size, from positions in a room.

A body in a picture is as large as it is near, so its lengths say where somebody stands and not who
they are. Headers are no guide, since pose estimators write pixels under "m". Every test here
compares the values with the length of the leg, so it holds in any unit and for a child.
"""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array, Layout
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import region, walker_columns
from gaitid_models.markers.segmentation.gaps import is_seen
from gaitid_models.markers.skeleton import is_skeleton

EXPORT_3D = (
    "export 3-D positions in metres, such as MediaPipe's pose_world_landmarks or a depth "
    "camera's joints"
)
NOT_3D = f"has 2-D points, as in a picture, which do not show a body's size: {EXPORT_3D}."

_X, _Y, _Z = range(3)
# Shares of the leg's length.
_FLAT = 0.02  # the most that a flat body is thick
_MOVED = 0.1  # the least that a joint moves in walking
_OFF_ORIGIN = 0.15  # the least that the hips are from a picture's edges
_NEAR, _PINNED = 0.25, 0.01  # the hips' z when it is about 0, and when it is held at 0


def picture_problem(layout: Layout, positions: Array) -> str | None:
    """Why positions (frames, markers, 3) in any unit are not lengths, and what to export instead.

    The words follow a subject, as in f"The tracker {problem}". None if they may be lengths, or if
    no leg is in view. One frame shows most pictures, and two seconds of walking show the rest.
    """
    columns = {name: at for name, at in walker_columns(layout.markers).items() if region(name)}
    names = tuple(columns)
    body = positions[:, list(columns.values())].astype(float)
    seen = is_seen(body) & (body != body[:, :, :1]).any(axis=2)
    pairs = [pair for leg in find_legs(names) if len(body) and (pair := leg.best_pair(seen))]
    if not pairs:
        return None
    if not seen[:, pairs].all(axis=(1, 2)).any():
        pairs = pairs[:1]
    rows = seen[:, pairs].all(axis=(1, 2))
    body = np.where(seen[:, :, None], body, np.nan)[rows]
    tops, ends = (body[:, list(points)] for points in zip(*pairs, strict=True))
    leg = float(np.median(np.linalg.norm(ends - tops, axis=2)))
    if _is_flat(body[:, seen[rows].any(axis=0)], leg, is_skeleton(names)):
        return NOT_3D
    hips, legs = tops.mean(axis=1), (ends - tops).mean(axis=1)
    # A picture counts from a corner, where a tracker counts from the hips or from its lens.
    cornered = np.median(hips[:, [_X, _Y]], axis=0).min() > _OFF_ORIGIN * leg
    y_down = np.median(legs[:, _Y] - 2 * np.abs(legs[:, _X])) > 0.3 * leg
    no_distance = _has_no_distance(body, hips, leg) or _shrinks_with_z(legs[:, _Y], hips[:, _Z])
    if cornered and (y_down and no_distance or _has_depth_from_the_hips(body, names, leg)):
        return f"has pixels or fractions of a picture, which are not lengths: {EXPORT_3D}."
    return None


def _is_flat(body: Array, leg: float, tracked: bool) -> bool:
    """Whether one axis is a filler, a confidence, or a fixed depth for each tracked joint."""
    low, high = np.nanmin(body, axis=0), np.nanmax(body, axis=0)
    thickness, moves = high.max(axis=0) - low.min(axis=0), (high - low).max(axis=0)
    # Three markers on a leg that stands still can lie in one plane by chance.
    moved = moves.max() > _MOVED * leg
    thin = thickness.min() < _FLAT * leg and (moved or len(low) > 4 or thickness.min() == 0)
    return bool(thin or tracked and moved and moves.min() == 0)


def _has_depth_from_the_hips(body: Array, names: tuple[str, ...], leg: float) -> bool:
    """Whether the two hips move in depth, and yet their middle stays at 0, as MediaPipe's does."""
    depths = body[:, [at for at, name in enumerate(names) if name in ("LHIP", "RHIP")], _Z]
    depths = depths[np.isfinite(depths).all(axis=1)]
    if depths.shape[1] < 2 or not len(depths):
        return False
    middle = np.percentile(np.abs(depths.mean(axis=1)), 90)
    return bool(middle < min(_PINNED * leg, 0.2 * depths[:, 0].std()))


def _has_no_distance(body: Array, hips: Array, leg: float) -> bool:
    """Whether z is about 0 at the hips, or is a confidence beside fractions of the picture."""
    low, high = np.nanpercentile(body, [5, 95], axis=(0, 1))
    confidence = low[_Z] >= 0 and high[_Z] <= 1 and low.min() > -0.2 and high.max() < 1.2
    return bool(confidence or np.percentile(np.abs(hips[:, _Z]), 90) < _NEAR * leg)


def _shrinks_with_z(drop: Array, distance: Array) -> bool:
    """Whether the legs' height in y falls as z grows, as with pixels beside a measured depth."""
    near, far = distance <= np.percentile(distance, 25), distance >= np.percentile(distance, 75)
    near_z, far_z = np.median(distance[near]), np.median(distance[far])
    if not 0 < 1.2 * near_z < far_z:
        return False
    return bool(np.median(drop[near]) > np.median(drop[far]) * (far_z / near_z) ** 0.7)
