"""A stride's markers over their own side's double step, from heel strike to heel strike."""

from __future__ import annotations

import numpy as np

from gaitid_models.core.samples import Array
from gaitid_models.core.strides import Stride
from gaitid_models.markers import FORWARD, POINTS, UP
from gaitid_models.markers.legs import Leg, find_legs
from gaitid_models.markers.names import region, side
from gaitid_models.markers.swings import heel_strikes

_STEPS = POINTS - 1
# Without a foot there is no sharp event, but the first harmonic of the leg's swing peaks this share
# of a cycle after the heel strikes.
_PEAK_AFTER_STRIKE: dict[str | None, float] = {"knee": 0.01, "shank": 0.02}


def double_step(stride: Stride, own: str) -> Array:
    """All positions (POINTS, markers, 3), closed into a loop and begun at one side's heel strike.

    A side without a leg strikes half a cycle after the other.
    """
    positions_m = stride.data["positions_m"].astype(np.float64)
    drift_m = np.multiply.outer(np.linspace(-0.5, 0.5, POINTS), positions_m[-1] - positions_m[0])
    loop_m = (positions_m - drift_m)[:-1]
    names = tuple(stride.data["markers"])
    legs = {leg.side: leg for leg in find_legs(names)}
    leg = legs.get(own) or next(iter(legs.values()))
    start = _heel_strike(loop_m, leg, names) + (0 if leg.side == own else _STEPS / 2)
    rows, share = (np.arange(POINTS) + int(start)) % _STEPS, start % 1
    rolled_m: Array = (1 - share) * loop_m[rows] + share * loop_m[(rows + 1) % _STEPS]
    return rolled_m


def signatures(stride: Stride) -> dict[str, Array]:
    """Each marker's rise and fall in the sagittal plane, less its mean height, in millimetres.

    Markers without a side follow the right leg.
    """
    names = stride.data["markers"]
    sides = [side(name) or "R" for name in names]
    heights_mm = {own: 1000 * double_step(stride, own)[:, :, UP] for own in set(sides)}
    curves = {name: heights_mm[sides[at]][:, at] for at, name in enumerate(names)}
    return {name: curve - curve[:-1].mean() for name, curve in curves.items()}


def _heel_strike(loop_m: Array, leg: Leg, names: tuple[str, ...]) -> float:
    top, end = leg.pairs[0]
    reach_m = loop_m[:, end, FORWARD] - loop_m[:, top, FORWARD]
    if lag := _PEAK_AFTER_STRIKE.get(region(names[end])):
        return float(-np.angle(np.fft.rfft(reach_m)[1]) / (2 * np.pi) - lag) % 1 * _STEPS
    # Begun where the leg is furthest back, the loop has its swing in one piece.
    back = int(reach_m.argmin())
    strikes = heel_strikes(np.roll(reach_m, -back))
    return back + strikes[0] if strikes else float(reach_m.argmax())
