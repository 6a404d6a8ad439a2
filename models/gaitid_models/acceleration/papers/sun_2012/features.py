"""The gait patterns and the nine decision scores of Sun and Yuao 2012, section 2.2.2."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.papers.body_axes import AUTO, stretches
from gaitid_models.acceleration.papers.sun_2012.curve_aligning import CurveTemplates
from gaitid_models.acceleration.papers.sun_2012.dtw import DtwTemplates
from gaitid_models.acceleration.papers.sun_2012.posing import Piece, Poses
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Walk

SCORES = tuple(matcher + axis for matcher in "ACD" for axis in "xyz")
"""Curve aligning, correlation and DTW on the vertical, backward-forward and lateral axes."""

# The gait patterns. From Sun and Yuao 2012.
PATTERN_RATE_HZ = 50
CUTOFF_HZ = 20.0
PATTERNS = 4  # The cycles that are taken from the middle of each recording: a piece.

# Where the paper is silent. Chosen by hand.
FILTER_ORDER = 4
PIECE_STRIDES = 6  # A long walk gives one piece for every so many strides.
CORRELATION_POINTS = 50  # Cycles are stretched to this length before they are correlated.
AFTER_IMPACT_SHARE = 0.3  # A cycle starts this share of a stride after the strongest impact.
_IMPACT_WINDOW_SAMPLES = 17  # The signal's power is smoothed over so many to find that impact.
_IMPACT_PHASES = 100  # The places in a stride at which it is looked for.
_IMPACT_REACH_SHARE = 0.05  # Each stride's own impact lies this near to the usual place.


def parse_scores(text: str) -> tuple[str, ...]:
    """The scores that a name such as "AyDx" holds, in the paper's order."""
    names = {name.capitalize() for name in re.findall("..?", text)}
    if not names or not names <= set(SCORES):
        raise GaitidError(
            f"The method option scores cannot be {text!r}; "
            f"join one or more of {', '.join(SCORES)}, as in AyDx."
        )
    return tuple(name for name in SCORES if name in names)


def low_pass(signal: Array) -> Array:
    """The 20 Hz Butterworth filter on (n, axes) at `RATE_HZ`, run forwards and backwards.

    The paper gives no order; this is the fourth. It is applied in the spectrum of the mirrored
    signal. A sensor slower than 40 Hz recorded nothing above 20 Hz, and passes as it is.
    """
    mirrored = np.concatenate([signal, signal[-2:0:-1]])
    warped = np.tan(np.pi * np.fft.rfftfreq(len(mirrored))) / np.tan(np.pi * CUTOFF_HZ / RATE_HZ)
    gain = 1 / (1 + warped ** (2 * FILTER_ORDER))
    spectrum = np.fft.rfft(mirrored, axis=0) * gain[:, None]
    return np.fft.irfft(spectrum, len(mirrored), axis=0)[: len(signal)]


def piece(walk: Walk, axes: str = AUTO) -> Piece:
    """The four cycles in the middle of the walk's longest stretch, or as many as it has.

    A stretch of one or two strides may hold no whole cycle, so it is repeated end to end.
    """
    strides = _middle(max(stretches(walk, axes), key=len), PATTERNS + 1)
    if len(strides) < 3:
        strides = (strides * 3)[:3]
    signal = np.concatenate(strides)
    signal = low_pass(signal - signal.mean(axis=0))
    cuts = _divide(signal, [len(stride) for stride in strides])
    step = RATE_HZ // PATTERN_RATE_HZ
    cycles = [signal[a : b + 1 : step] for a, b in zip(cuts, cuts[1:], strict=False)]
    return _middle([cycle for cycle in cycles if len(cycle) >= 3], PATTERNS)


def pieces(walk: Walk, axes: str = AUTO) -> list[Piece]:
    """A piece from every six strides or so, since one long walk may be a whole enrolment."""
    edges = np.linspace(0, len(walk), max(len(walk) // PIECE_STRIDES, 1) + 1).astype(int)
    return [piece(walk[a:b], axes) for a, b in zip(edges, edges[1:], strict=False)]


def spread_out(found: Sequence[Piece], count: int) -> list[Piece]:
    """Up to `count` of the pieces, each from the middle of an equal share of them."""
    count = min(count, len(found))
    return [found[(2 * share + 1) * len(found) // (2 * count)] for share in range(count)]


class PieceBank:
    """Pieces ready to be compared with another by the chosen scores."""

    def __init__(self, held: Sequence[Piece], scores: Sequence[str], axes: str = AUTO) -> None:
        self._poses = Poses(held, may_turn=axes == AUTO)
        cycles = [cycle for patterns in held for cycle in patterns]
        self._starts = np.cumsum([0, *map(len, held)])[:-1]
        self._owners = np.repeat(np.arange(len(held)), [len(patterns) for patterns in held])
        self._matchers = []
        for matcher, letter in map(tuple, scores):
            axis = "xyz".index(letter)
            self._matchers.append((axis, _matcher(matcher, [cycle[:, axis] for cycle in cycles])))

    def decision_scores(self, probe: Piece) -> Array:
        """The best of the 4 × 4 matches, as (pieces, scores). Lower is closer for all of them."""
        best = np.empty((len(self._owners), len(self._matchers)))
        for numbers, posed in self._poses.of(probe):
            wanted = np.flatnonzero(np.isin(self._owners, numbers))
            for column, (axis, match) in enumerate(self._matchers):
                best[wanted, column] = np.min([match(c[:, axis], wanted) for c in posed], axis=0)
        return np.minimum.reduceat(best, self._starts)


class CorrelationTemplates:
    """One minus Pearson's correlation, between cycles stretched to a common length."""

    def __init__(self, templates: Sequence[Array]) -> None:
        self._units = np.array([self._unit(template) for template in templates])

    def distances(self, query: Array, wanted: Array | None = None) -> Array:
        units = self._units if wanted is None else self._units[wanted]
        return np.maximum(1 - units @ self._unit(query), 0)

    @staticmethod
    def _unit(cycle: Array) -> Array:
        at = np.linspace(0, len(cycle) - 1, CORRELATION_POINTS)
        points = np.interp(at, np.arange(len(cycle)), cycle)
        points -= points.mean()
        unit: Array = points / max(float(np.linalg.norm(points)), 1e-12)
        return unit


def _matcher(letter: str, templates: list[Array]) -> Callable[[Array, Array], Array]:
    if letter == "A":
        return CurveTemplates(templates, 1 / PATTERN_RATE_HZ).distances
    return (CorrelationTemplates if letter == "C" else DtwTemplates)(templates).distances


def _divide(signal: Array, lengths: list[int]) -> Array:
    """Where the cycles start: a fixed share of a stride after each stride's strongest impact.

    The paper does not say how it divides. Warping pins the ends of two cycles together, so they
    are put in the calm of the stance, where a small error costs little.
    """
    window, half = np.hanning(_IMPACT_WINDOW_SAMPLES), _IMPACT_WINDOW_SAMPLES // 2
    power = np.convolve((signal**2).sum(axis=1), window, mode="full")[half:-half]
    starts = np.cumsum([0, *lengths])[:-1, None]
    phases = (starts + np.outer(lengths, np.arange(_IMPACT_PHASES) / _IMPACT_PHASES)).astype(int)
    usual = int(np.median(lengths))
    near = phases[:, power[phases].sum(axis=0).argmax(), None]
    reach = int(_IMPACT_REACH_SHARE * usual)
    near = np.clip(near + np.arange(-reach, reach + 1), 0, len(signal) - 1)
    cuts = near[np.arange(len(near)), power[near].argmax(axis=1)] + int(AFTER_IMPACT_SHARE * usual)
    if cuts[0] >= usual:
        cuts = np.concatenate([[cuts[0] - usual], cuts])
    found: Array = cuts[cuts < len(signal)]
    return found


def _middle(items: list[Array], count: int) -> list[Array]:
    first = max(len(items) - count, 0) // 2
    return items[first : first + count]
