"""Dynamic time warping of one sequence against many."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from gaitid_models.acceleration.papers.sun_2012.warping import Bank
from gaitid_models.core.samples import Array


class DtwTemplates:
    """Finite one-dimensional sequences of any lengths, ready to be compared with a query.

    The distance is the root of the least sum of squared differences along a warping path, with no
    window and no step penalty: the same as `dtaidistance.dtw.distance`.
    """

    def __init__(self, templates: Sequence[Array]) -> None:
        self._bank = Bank(templates, channels=1)

    def distances(self, query: Array, wanted: Array | None = None) -> Array:
        return np.sqrt(self._bank.costs(query, wanted))
