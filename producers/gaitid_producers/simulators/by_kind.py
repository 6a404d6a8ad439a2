"""One walker on any kind of sensor, behind one interface."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import ACCELERATION, Layout, Samples
from gaitid_producers.simulators import acceleration, floor, markers

SIMULATORS: Mapping[Kind, tuple[Layout, Callable[[int, float, int], Samples]]] = {
    Kind.ACCELERATION: (ACCELERATION, lambda p, s, n: acceleration.simulate_walk(p, s, seed=n)),
    Kind.FLOOR: (floor.LAYOUT, lambda p, s, n: floor.simulate_pass(p, seed=n, backward=n % 2 > 0)),
    Kind.MARKERS: (markers.LAYOUT, lambda p, s, n: markers.simulate_walk(p, s, seed=n)),
}
"""The layout, and a function of person, seconds and seed. A floor takes as long as its crossing.

A kind need not be listed. One that is gets benchmarked, and has its kernels compiled at start.
"""
