"""Simulated people on a floor, whose strides, unlike the real recordings', are their own."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable
from unittest import mock

from gaitid_models.core.strides import Event
from gaitid_models.evaluation.dataset import Dataset, Trial
from gaitid_models.recognition.recognizer import segment
from gaitid_producers.simulators import floor


def simulated(
    people: Iterable[int], enrolled: int = 20, probes: int = 12, *, same_feet: bool = False
) -> Dataset:
    """With `same_feet`, people differ only in stride, width, foot angle and timing."""
    own = floor.walker

    def walker(person: int) -> floor.Walker:
        feet = own(0 if same_feet else person)
        return dataclasses.replace(own(person), foot_m=feet.foot_m, pads=feet.pads)

    def events(person: int, seed: int) -> list[Event]:
        samples = floor.simulate_pass(person, seed=seed, backward=bool(seed % 2))
        return list(segment(floor.LAYOUT, [samples]))

    with mock.patch.object(floor, "walker", walker):
        trials = [
            Trial(f"p{person}", role, "walking", "", events(person, seed))
            for person in people
            for seed, role in enumerate(["enrol"] * enrolled + ["probe"] * probes)
        ]
    return Dataset(floor.LAYOUT, trials)
