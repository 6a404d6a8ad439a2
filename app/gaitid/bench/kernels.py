"""Processor time of the numeric parts, in this process and on one thread."""

from __future__ import annotations

import time
from collections.abc import Callable

import numpy as np

from gaitid.bench.workload import WALKERS, Workload, simulated
from gaitid_models.acceleration import RATE_HZ
from gaitid_models.acceleration.papers.sun_2012.curve_aligning import CurveTemplates
from gaitid_models.acceleration.papers.sun_2012.dtw import DtwTemplates
from gaitid_models.core.errors import GaitidError
from gaitid_models.core.kinds import Kind
from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2, Samples, StreamInfo
from gaitid_models.fusion.associator import join_recordings
from gaitid_models.fusion.motion import motion_of
from gaitid_models.mobility.meter import MobilityMeter
from gaitid_models.recognition.decision_rule import DecisionRule
from gaitid_models.recognition.recognizer import recognize, segment, walks_to_enrol
from gaitid_producers.simulators.acceleration import simulate_rest
from gaitid_streams import frames

_TEMPLATES_EACH = 30
_SEATS_TIMED = 16  # Also the most walkers at once whose walks a home still compares.


def cpu_s(job: Callable[[], object], seconds: float = 0.3) -> float:
    """The least time of several runs, after one that may compile."""
    job()
    times: list[float] = []
    while len(times) < 3 or sum(times) < seconds:
        began = time.thread_time()
        job()
        times.append(time.thread_time() - began)
    return min(times)


def warping(workload: Workload) -> dict[str, float | None]:
    """One stride against a gallery, at once and pair by pair, on the axis that moves most."""
    signals = [
        stride.data["acc_mps2"].astype(float) / STANDARD_GRAVITY_MPS2
        for walks in workload.people.values()
        for stride in [stride for walk in walks for stride in walk][:_TEMPLATES_EACH]
    ]
    query, *templates = (np.ascontiguousarray(s[:, s.std(axis=0).argmax()]) for s in signals)
    ours, curves = DtwTemplates(templates), CurveTemplates(templates, step_s=1 / RATE_HZ)
    dtw_s, aligning_s = cpu_s(lambda: ours.distances(query)), cpu_s(lambda: curves.distances(query))
    cells = len(query) * sum(map(len, templates))
    curve_cells = (len(query) - 1) * sum(len(template) - 1 for template in templates)
    figures: dict[str, float | None] = {
        "dtw_ns_per_cell": 1e9 * dtw_s / cells,
        "curve_aligning_vs_dtw_per_cell": (aligning_s / curve_cells) / (dtw_s / cells),
        "dtw_vs_dtaidistance": None,
        "dtw_pair_vs_dtaidistance": None,
    }
    try:
        from dtaidistance import dtw
    except ImportError:
        return figures

    def theirs() -> list[float]:
        options = {"use_pruning": False, "inner_dist": "euclidean"}
        return [dtw.distance_fast(query, template, **options) for template in templates]

    if not np.allclose(theirs(), ours.distances(query), rtol=1e-9):
        raise GaitidError("gaitid's DTW differs from dtaidistance's; please report this.")
    theirs_s = cpu_s(theirs)
    pairs_s = cpu_s(lambda: [DtwTemplates([one]).distances(query) for one in templates])
    return figures | {
        "dtw_vs_dtaidistance": theirs_s / dtw_s,
        "dtw_pair_vs_dtaidistance": theirs_s / pairs_s,
    }


def residents_scaling(workload: Workload, strides: int) -> dict[str, float]:
    """Simulated people with that many strides each, since few recorded sets have fifty."""
    many = simulated(Kind.ACCELERATION, 10 * len(workload.people), strides)
    signals = many.signals[:WALKERS]
    few = Workload(many.layout, dict(list(many.people.items())[: len(workload.people)]), signals)
    return {"stride_cost_10x_residents": _scoring_s(many, signals) / _scoring_s(few, signals)}


def stages_us(workload: Workload) -> dict[str, float]:
    """What a frame costs in each stage, when the frames are taken one by one."""
    scripts, layout = [workload.seat(n).script for n in range(_SEATS_TIMED)], workload.layout
    encoded = [frames.encode(frame) for script in scripts for frame in script.frames]
    pieces = [[frame.samples for frame in script.frames] for script in scripts]
    walks = [walk for samples in pieces for walk in walks_to_enrol(segment(layout, samples))]

    def count_steps() -> None:
        for script in scripts:
            meter = MobilityMeter(script.frames[0].info)
            for frame in script.frames:
                meter.push(frame.samples, ())

    motions_s = cpu_s(lambda: [motion_of(layout.kind, walk) for walk in walks])
    seconds = {
        "decode": cpu_s(lambda: [frames.decode(data) for data in encoded]),
        "segment": cpu_s(lambda: [list(segment(layout, samples)) for samples in pieces]),
        "score": _scoring_s(workload, [Samples.join(samples) for samples in pieces]),
        "count_steps": cpu_s(count_steps),
        "join": motions_s + _joining_s(workload, 4),
    }
    return {stage: 1e6 * total_s / len(encoded) for stage, total_s in seconds.items()}


def joining_ms(workload: Workload) -> dict[str, float]:
    """What the second agent spends on a walk, by how many of a home's sensors walk at once."""
    walks = sum(len(workload.seat(n).script.reports) for n in range(_SEATS_TIMED))
    return {str(size): 1e3 * _joining_s(workload, size) / walks for size in (1, 4, _SEATS_TIMED)}


def resting_us(workload: Workload) -> float:
    """What segmenting costs for a frame of a sensor at rest."""
    rest: Samples = simulate_rest(100.0)
    pieces = [rest[start : start + 25] for start in range(0, len(rest), 25)]
    return 1e6 * cpu_s(lambda: list(segment(workload.layout, pieces))) / len(pieces)


def _scoring_s(workload: Workload, signals: list[Samples]) -> float:
    info = StreamInfo("bench", "sensor", "stream", workload.layout)
    rule = DecisionRule(workload.gallery)
    events = [list(segment(workload.layout, [signal])) for signal in signals]
    return cpu_s(lambda: [list(recognize(info, found, rule)) for found in events])


def _joining_s(workload: Workload, home_size: int) -> float:
    seats = [workload.seat(number) for number in range(_SEATS_TIMED)]
    homes = [
        [report for seat in seats[first : first + home_size] for report in seat.script.reports]
        for first in range(0, len(seats), home_size)
    ]
    return cpu_s(lambda: [join_recordings(reports) for reports in homes])
