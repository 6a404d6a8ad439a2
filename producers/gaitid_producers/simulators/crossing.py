"""One simulated walker who carries a phone across a floor, with the same steps driving both.

It exercises the joining of sensors, and says nothing about accuracy on real people.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from gaitid_models.core.samples import Samples
from gaitid_producers.simulators import acceleration, floor

_BOUNCE_MPS2 = 2.5
_BOUNCE_AFTER_S = 0.1
_UP = np.array([0.0, 1.0, 0.0])


class Crossing(NamedTuple):
    phone: Samples
    floor: Samples


def simulate_crossing(
    person: int,
    seconds: float = 12.0,
    *,
    seed: int = 0,
    at_s: float = 4.0,
    backward: bool = False,
    steps: int | None = None,
) -> Crossing:
    """A walk of `seconds` that reaches the floor `at_s`, with times from 0 on both sensors.

    The phone feels another gait than `acceleration.simulate_walk` gives for the same person.
    """
    placements = floor.plan_pass(person, seed, backward, steps, start_s=at_s)
    seen_s = np.array([placement.start_s for placement in placements])
    step_s = float(np.diff(seen_s).mean())
    rng = np.random.default_rng([person, seed, 0xC055])
    before_s, after_s = np.cumsum(step_s * rng.normal(1, 0.02, (2, int(seconds / step_s) + 4)), 1)
    steps_s = np.concatenate([seen_s[0] - before_s[::-1], seen_s, seen_s[-1] + after_s])
    left = (len(before_s) + (placements[0].side < 0)) % 2
    phone = acceleration.simulate_walk(person, seconds, seed=seed, strikes_s=steps_s[left::2])
    # The whole body is slowed and lifted again just after each heel strike.
    phase = np.interp(phone.time_s - _BOUNCE_AFTER_S, steps_s, np.arange(len(steps_s)))
    walking = np.minimum(phone.time_s, seconds - phone.time_s) > acceleration.STANDING_S
    bounce_mps2 = _BOUNCE_MPS2 * np.cos(2 * np.pi * phase) * walking
    return Crossing(
        Samples.of(phone.time_s, phone.values + np.outer(bounce_mps2, _UP)),
        floor.simulate_steps(person, placements, seed=seed),
    )
