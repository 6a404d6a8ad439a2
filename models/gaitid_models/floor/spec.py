"""A floor. A row is x, y and the state, 0 or 1, of a sensor that changed.

x and y count sensors that lie `pitch_m` apart on a `grid` of (along x, along y).
"""

from collections.abc import Mapping
from typing import Any

from gaitid_models.core.kind_spec import KindSpec

MAX_FLOOR_SIDE = 4096
MAX_FLOOR_SENSORS = 1 << 18


def _layout_fields(described: Mapping[str, Any]) -> dict[str, Any]:
    pitch_m, grid = described.get("pitch_m"), described.get("grid")
    if not (
        isinstance(grid, list | tuple)
        and len(grid) == 2
        and all(type(side) is int and 0 < side <= MAX_FLOOR_SIDE for side in grid)
        and grid[0] * grid[1] <= MAX_FLOOR_SENSORS
        and isinstance(pitch_m, float)
        and 0.002 <= pitch_m <= 0.3
    ):
        raise ValueError("a floor needs 'pitch_m' and a 'grid' of two sizes")
    return {"pitch_m": pitch_m, "grid": tuple(grid)}


SPEC = KindSpec(
    title="Floor",
    segmenter="segmentation.segmenter:FloorSegmenter",
    methods={
        "footstep": "footstep.method:Footstep",
        "ubifloor": "papers.yun_2011.ubifloor:UbiFloor",
    },
    stride_tally="tally:tally",
    live_picture="live:picture",
    walk_picture="picture:picture",
    studies="studies:studies",
    enough_strides=80,
    how_to_enrol="Cross the floor alone at your usual pace, again and again, in both directions.",
    stride_word="step",
    regular=False,
    layout_fields=_layout_fields,
)
