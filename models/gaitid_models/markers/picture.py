"""A walk drawn over a person's enrolled strides."""

from __future__ import annotations

from collections import Counter

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.state import State
from gaitid_models.core.strides import Stride, Walk
from gaitid_models.markers import FORWARD, UP
from gaitid_models.markers.legs import find_legs
from gaitid_models.markers.names import SIDES, in_words, region, side
from gaitid_models.markers.signatures import double_step

MAX_ENROLLED = 60
_PARTS = (("pelvis", "hip"), ("knee", "thigh"), ("foot", "ankle", "shank"))
_FAVOURITES = ("ASI", "KNE", "HEE", "ANK", "TUB")


def picture(walk: Walk, enrolled: list[Walk]) -> State:
    """One leg's swing, and the rise and fall of its hip, knee and foot, from heel strike."""
    known = [stride for one in enrolled for stride in one]
    known = known[:: 1 + len(known) // MAX_ENROLLED]
    drawn = walk or known
    if not drawn:
        return {"type": "curves", "panels": []}
    legs = Counter(leg.side for s in drawn for leg in find_legs(tuple(s.data["markers"])))
    own = max(reversed(SIDES), key=legs.__getitem__)
    other = "L" if own == "R" else "R"
    seen = Counter(name for stride in drawn for name in stride.data["markers"] if side(name) == own)
    ranked = sorted(seen, key=lambda name: (-seen[name], name[1:] not in _FAVOURITES, name))
    parts = [
        [name for wanted in part for name in ranked if region(name) == wanted] for part in _PARTS
    ]
    landmarks = [names[0][1:] for names in parts if names]
    walked = [_curves(stride, own, landmarks) for stride in walk]
    templates = [[_curves(stride, leg, landmarks) for stride in known] for leg in (own, other)]

    def panel(key: str, title: str, unit: str) -> State:
        same, mirror = ([curves[key] for curves in leg if key in curves] for leg in templates)
        return {
            "title": title,
            "unit": unit,
            "walk": [curves[key].round(1).tolist() for curves in walked if key in curves],
            "template": np.mean(same or mirror, axis=0).round(1).tolist()
            if same or mirror
            else None,
        }

    panels = [panel("swing", f"{'Right' if own == 'R' else 'Left'} leg swing", "°")]
    panels += [panel(x, f"{in_words(own + x).capitalize()}, up and down", "mm") for x in landmarks]
    return {"type": "curves", "panels": panels}


def _curves(stride: Stride, own: str, landmarks: list[str]) -> dict[str, Array]:
    names = stride.data["markers"]
    loop_m = double_step(stride, own)
    paths_m = {x: loop_m[:, names.index(own + x)] for x in landmarks if own + x in names}
    curves = {name: 1000 * path_m[:, UP] for name, path_m in paths_m.items()}
    if len(landmarks) > 1 and landmarks[0] in paths_m and landmarks[-1] in paths_m:
        leg_m = paths_m[landmarks[-1]] - paths_m[landmarks[0]]
        curves["swing"] = np.degrees(np.arctan2(leg_m[:, FORWARD], -leg_m[:, UP]))
    return {name: curve - curve.mean() for name, curve in curves.items()}
