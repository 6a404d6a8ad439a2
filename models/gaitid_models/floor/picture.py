"""A walk as footprints, for drawing."""

from __future__ import annotations

from gaitid_models.core.state import State
from gaitid_models.core.strides import Walk


def picture(walk: Walk, enrolled: list[Walk]) -> State:
    """The walk's contacts where they fell. Enrolled walks lay elsewhere, so they are not drawn."""
    steps = [
        {
            "start_s": round(float(step.start_s), 3),
            "cells": [
                [x, y, round(on_s, 3), round(off_s, 3)]
                for (x, y), on_s, off_s in zip(
                    *(step.data[key].tolist() for key in ("cells", "on_s", "off_s")), strict=True
                )
            ],
        }
        for step in walk
    ]
    floor: State = walk[0].data if walk else {"pitch_m": 0.0, "grid": [0, 0]}
    return {
        "type": "footprints",
        "pitch_m": floor["pitch_m"],
        "grid": list(floor["grid"]),
        "steps": steps,
    }
