"""Dynamic time warping of one sequence against many."""

from __future__ import annotations

from collections.abc import Sequence

from gaitid_models.acceleration.papers.sun_2012.warping import Bank
from gaitid_models.core.samples import Array


class DtwTemplates:
    """Finite one-dimensional sequences of any lengths, ready to be compared with a query.

    The distance is the least sum of absolute differences along a warping path, with no window and
    no step penalty: the same as `dtaidistance.dtw.distance` with `inner_dist="euclidean"`. The
    paper does not name the cost. Squares would let the ringing after a heel strike decide it.
    """

    def __init__(self, templates: Sequence[Array]) -> None:
        self._bank = Bank(templates, channels=1)

    def distances(self, query: Array, wanted: Array | None = None) -> Array:
        return self._bank.costs(query, wanted)
