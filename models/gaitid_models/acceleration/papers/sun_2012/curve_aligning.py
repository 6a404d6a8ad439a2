"""Curve aligning (Sun and Yuao 2012, section 2.1): the cost of stretching and bending a curve."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from gaitid_models.acceleration.papers.sun_2012.warping import Bank
from gaitid_models.core.samples import Array
from gaitid_models.numerics.compiling import exact_kernel

_STRAIGHT = 1e-4
"""A segment whose slope changes less is a straight line, for which the formula would be 0 / 0."""


class CurveTemplates:
    """Curves of three or more samples `step_s` apart, ready to be compared with a query.

    The distance is the paper's edit distance: the least sum, along a warping path, of the
    differences in length and in turn between segments. It depends on the units, which the paper
    sets to g and seconds.
    """

    def __init__(self, templates: Sequence[Array], step_s: float) -> None:
        self._step_s = step_s
        # Single precision halves the time, and is far finer than any accelerometer.
        self._bank = Bank([segments(curve, step_s) for curve in templates], 2, np.float32)

    def distances(self, query: Array, wanted: Array | None = None) -> Array:
        return self._bank.costs(segments(query, self._step_s), wanted)


def segments(curve: Array, step_s: float) -> Array:
    """The arc length and the turn of the tangent, in radians, from each sample to the next.

    The paper fits a "third-order polynomial" to a segment's two samples and the following one.
    Three points do not fix a cubic, so this is the polynomial of three coefficients, the parabola.
    The last segment has no following sample and shares the parabola of the one before.
    """
    if len(curve) < 3:
        raise ValueError("a curve needs three samples")
    found: Array = _segments(np.array(curve, dtype=np.float64), float(step_s))
    return found


@exact_kernel
def _segments(curve: Array, step_s: float) -> Array:
    found = np.empty((len(curve) - 1, 2))
    for i in range(len(found)):
        first = min(i, len(curve) - 3)
        chord = (curve[i + 1] - curve[i]) / step_s
        change = (curve[first] - 2 * curve[first + 1] + curve[first + 2]) / step_s
        start, end = chord - change / 2, chord + change / 2
        if abs(change) > _STRAIGHT:
            # The slope is linear in time, so the length integrates sqrt(1 + slope²) over slopes.
            twice = end * math.sqrt(1 + end * end) - start * math.sqrt(1 + start * start)
            stretch = (twice + math.asinh(end) - math.asinh(start)) / (2 * change)
        else:
            stretch = math.sqrt(1 + chord * chord)
        found[i, 0] = stretch * step_s
        found[i, 1] = math.atan2(change, 1 + start * end)
    return found
