"""Things that happen on a floor, and what is decided about them."""

import functools

import numpy as np

from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import Layout, Samples, StreamInfo
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.gallery import Gallery
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from gaitid_producers.simulators.floor import LAYOUT, Placement, simulate_pass, walker

ROOM = Layout(Kind.FLOOR, pitch_m=0.0375, grid=(128, 128))


def walks(samples, layout=LAYOUT):
    return list(walks_to_enrol(segment(layout, [samples])))


@functools.cache
def passes(person, count, first_seed=100, layout=LAYOUT):
    return [
        walk
        for seed in range(first_seed, first_seed + count)
        for walk in walks(
            simulate_pass(person, seed=seed, backward=seed % 2, layout=layout), layout
        )
    ]


@functools.cache
def gallery(people=(0, 1, 2), count=14, method=None, layout=LAYOUT):
    enrolled = {f"p{person}": passes(person, count, layout=layout) for person in people}
    return Gallery.build(Kind.FLOOR, method, enrolled)


def verdicts(samples, home=None, layout=LAYOUT):
    info = StreamInfo("home", "floor", "stream", layout)
    return list(recognize(info, segment(layout, [samples]), DecisionRule(home or gallery())))


def finals(samples, home=None, layout=LAYOUT):
    return [v.decision for v in verdicts(samples, home, layout) if v.decision.final]


def line(person, count, x_m=0.2, y_m=0.3, heading_rad=0.0, start_s=0.5, step_m=None, step_s=None):
    """Evenly spaced steps along a straight line."""
    gait = walker(person)
    step_m, step_s = step_m or gait.step_m, step_s or gait.step_s
    cos, sin = np.cos(heading_rad), np.sin(heading_rad)
    return [
        Placement(
            x_m + n * step_m * cos - (-1) ** n * gait.width_m / 2 * sin,
            y_m + n * step_m * sin + (-1) ** n * gait.width_m / 2 * cos,
            heading_rad,
            (-1) ** n,
            start_s + n * step_s,
            2 * gait.stance * step_s,
        )
        for n in range(count)
    ]


def held(cells, on_s, off_s=None):
    """Sensors pressed all at once, and released unless `off_s` is None."""
    changes = [(on_s, 1)] + [(off_s, 0)] * (off_s is not None)
    rows = [(time_s, x, y, state) for time_s, state in changes for x, y in cells]
    return Samples.of([row[0] for row in rows], [row[1:] for row in rows])


def moved(samples, *, later_s=0.0, dy=0, mirrored=False):
    values = samples.values + np.array([0, dy, 0])
    if mirrored:
        values[:, 0] = LAYOUT.grid[0] - 1 - values[:, 0]
    return Samples.of(samples.time_s + later_s, values)
