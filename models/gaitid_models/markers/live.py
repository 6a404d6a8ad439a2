"""The last few seconds of a few markers."""

from gaitid_models.core.live_lines import lines
from gaitid_models.core.samples import Layout, Samples
from gaitid_models.core.state import State
from gaitid_models.markers.names import in_words

SHOWN = 3


def picture(layout: Layout, samples: Samples, until_s: float) -> State:
    """The third coordinate of the last markers, one for each part of the body."""
    columns = {in_words(label): 3 * at + 2 for at, label in enumerate(layout.markers)}
    return lines(samples, dict(list(columns.items())[-SHOWN:]), "m")
