"""The last few seconds of a few markers."""

from gaitid_models.core.live_lines import lines
from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State

SHOWN = 3


def picture(layout: Layout, samples: Samples, until_s: float) -> State:
    shown = list(enumerate(layout.markers))[-SHOWN:]
    return lines(samples, {f"{name} z": 3 * at + 2 for at, name in shown}, "m")
