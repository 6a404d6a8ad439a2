"""A sensor's last few seconds as lines, small enough to draw several times a second."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from gaitid_models.core.samples import Samples
from gaitid_models.core.state import State

WINDOW_S = 6.0
MAX_POINTS = 300  # Of each line.


def lines(samples: Samples, columns: Mapping[str, int], unit: str) -> State:
    """Some columns by name. Times are seconds before the newest sample."""
    if not len(samples):
        return {"type": "none"}
    time_s = samples.time_s - samples.time_s[-1]
    rows = np.flatnonzero(np.abs(time_s) <= WINDOW_S)
    rows = rows[:: 1 + (len(rows) - 1) // MAX_POINTS]
    return {
        "type": "lines",
        "unit": unit,
        "window_s": WINDOW_S,
        "time_s": time_s[rows].round(3).tolist(),
        "lines": [
            {"name": name, "values": samples.values[rows, column].astype(float).round(3).tolist()}
            for name, column in columns.items()
        ],
    }
