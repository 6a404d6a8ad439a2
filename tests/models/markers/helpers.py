"""Simulated marker walks, and ways to spoil them."""

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Layout, Samples
from gaitid_models.recognition.recognizer import segment, walks_to_enrol
from gaitid_producers.simulators.markers import LAYOUT, simulate_walk

NAMES = LAYOUT.markers
LEFT_LEG = ("LASI", "LPSI", "LTHI", "LKNE", "LTIB", "LANK")
RIGHT_LEG = tuple("R" + name[1:] for name in LEFT_LEG)


def simulated(person=0, seconds=6, **options):
    """Times, and positions (n, markers, 3) to change at will."""
    samples = simulate_walk(person, seconds, **options)
    return samples.time_s, samples.values.reshape(len(samples), -1, 3).copy()


def walks(time_s, positions, keep=NAMES, labels=None):
    chosen = positions[:, [NAMES.index(name) for name in keep]]
    layout = Layout(Kind.MARKERS, markers=tuple(labels or keep))
    samples = Samples.of(time_s, chosen.reshape(len(time_s), -1))
    return list(walks_to_enrol(segment(layout, [samples])))


def walk(person=0, seconds=6, keep=NAMES, **options):
    (found,) = walks(*simulated(person, seconds, **options), keep)
    return found


def path(stride, name):
    return stride.data["positions_m"][:, stride.data["markers"].index(name)]


def assert_same_strides(found, expected, atol_m):
    assert len(found) == len(expected) > 0
    for one, other in zip(found, expected, strict=True):
        assert one.data["markers"] == other.data["markers"]
        np.testing.assert_allclose(one.data["positions_m"], other.data["positions_m"], atol=atol_m)
