"""Markers or a skeleton's joints. A row is x, y, z in metres for each of `markers` in turn."""

from collections.abc import Mapping
from typing import Any

from gaitid_models.core.kind_spec import CurveSpec, KindSpec

MAX_MARKERS = 512
MAX_LABEL = 64


def _layout_fields(described: Mapping[str, Any]) -> dict[str, Any]:
    names = described.get("markers")
    if not (
        isinstance(names, list | tuple)
        and 0 < len(names) <= MAX_MARKERS
        and all(isinstance(name, str) and 0 < len(name) <= MAX_LABEL for name in names)
    ):
        raise ValueError(f"'markers' must list 1 to {MAX_MARKERS} names")
    return {"markers": tuple(names)}


SPEC = KindSpec(
    title="Motion capture",
    segmenter="segmentation.segmenter:MarkerSegmenter",
    methods={"kinematic": "kinematic.method:Kinematic", "fda": "papers.sulovska_2017.fda:Fda"},
    stride_tally="tally:tally",
    live_picture="live:picture",
    walk_picture="picture:picture",
    studies="studies:studies",
    body_acceleration="body_acceleration:body_acceleration",
    enough_strides=20,
    how_to_enrol="Walk through the cameras' view at your usual pace, several times.",
    nan_is_unseen=True,
    layout_fields=_layout_fields,
    columns=lambda layout: 3 * len(layout.markers),
    curves=CurveSpec(
        of="signatures:signatures",
        unit="mm",
        noun="Marker",
        description="a marker's rise and fall, less its mean height, from one heel strike to the "
        "next",
        side="names:side",
    ),
)
