"""A wearable's last few seconds."""

from gaitid_models.core.live_lines import lines
from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State


def picture(layout: Layout, samples: Samples, until_s: float) -> State:
    return lines(samples, {"x": 0, "y": 1, "z": 2}, "m/s²")
