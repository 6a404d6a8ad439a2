"""A floor's last few seconds."""

from gaitid_models.core.live_lines import WINDOW_S
from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State

_JUST_RELEASED_S = 0.01  # An age of 0 says that the sensor is still pressed.


def picture(layout: Layout, samples: Samples, until_s: float) -> State:
    """Each sensor that was lately pressed, with the seconds since it was released."""
    now_s = max(until_s, float(samples.time_s.max(initial=0.0)))
    ages = {}
    for time_s, (x, y, state) in zip(samples.time_s.tolist(), samples.values.tolist(), strict=True):
        if 0 <= x < layout.grid[0] and 0 <= y < layout.grid[1]:
            ages[int(x), int(y)] = 0.0 if state else max(_JUST_RELEASED_S, round(now_s - time_s, 2))
    return {
        "type": "floor",
        "grid": layout.grid,
        "pitch_m": layout.pitch_m,
        "window_s": WINDOW_S,
        "cells": [[x, y, age_s] for (x, y), age_s in ages.items() if age_s <= WINDOW_S],
    }
