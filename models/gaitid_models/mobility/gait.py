"""The figures of a stretch of walking, from its strides or from the times of its steps."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterable, Sequence
from statistics import median
from typing import Any, NamedTuple

from gaitid_models.core.kinds import Kind
from gaitid_models.core.strides import Stride, Walk

# Which strides describe a gait. Chosen by hand.
STEADY_SHARE = 0.25  # A stride whose time is further off the median is a turn or a hesitation.
VARIABILITY_STRIDES = 10  # Fewer steady strides than this give no variability.
MISSED_STEP_RATIO = 1.7  # A pause this much longer than the median hides a footprint that was lost.


class Tally(NamedTuple):
    """What one stride adds to a walk: a whole gait cycle, or a single footstep.

    A cycle has `length_m` if its travel was really measured. A footstep has `place_m`, its x and y
    on the floor.
    """

    start_s: float
    end_s: float
    length_m: float | None = None
    place_m: Sequence[float] | None = None


class Gait(NamedTuple):
    """How much and how somebody walked. What was not measured is None.

    Attributes:
        steps: Steps of either foot.
        walking_s: The time spent walking, in seconds.
        cadence_spm: Steps a minute of that time.
        stride_time_cv: The standard deviation of the steady strides' times over their mean, so
            that 0.03 is 3%.
        speed_mps: Metres a second, where positions are measured.
        stride_length_m: Metres from one footfall to the same foot's next, likewise.
    """

    steps: int = 0
    walking_s: float = 0.0
    cadence_spm: float | None = None
    stride_time_cv: float | None = None
    speed_mps: float | None = None
    stride_length_m: float | None = None


_DIGITS = (0, 2, 1, 4, 3, 3)


def tally(kind: Kind, stride: Stride) -> Tally:
    if (own := kind.spec.stride_tally) is None:
        return Tally(float(stride.start_s), float(stride.end_s))
    found: Tally = kind.load(own)(stride)
    return found


def decision_fields(kind: Kind, strides: Walk) -> dict[str, Any]:
    """The fields of a `Decision` that say how its walk was walked."""
    fields = gait_of_strides([tally(kind, stride) for stride in strides])._asdict()
    del fields["walking_s"]
    return fields


def gait_of_strides(walk: Sequence[Tally]) -> Gait:
    """Of one walk, which has at least one stride."""
    if walk[0].place_m is not None:
        return _gait_of_footsteps(walk)
    strides = [(one.end_s - one.start_s, one.length_m) for one in walk]
    return _gait(2 * len(walk), sum(time_s for time_s, _ in strides), strides)


def gait_of_steps(times_s: Sequence[float]) -> Gait:
    """Of one bout, from the rising times of at least two steps."""
    count = len(times_s)
    strides = [(later - first, None) for first, later in zip(times_s, times_s[2:], strict=False)]
    return _gait(count, (times_s[-1] - times_s[0]) * count / (count - 1), strides, feet=2)


def overall(bouts: Iterable[Gait]) -> Gait:
    """Several bouts as one. Each counts towards a mean by its walking time."""
    bouts = list(bouts)

    def mean(field: str) -> float | None:
        known = [(x, bout.walking_s) for bout in bouts if (x := getattr(bout, field)) is not None]
        total_s = sum(time_s for _, time_s in known)
        return sum(x * time_s for x, time_s in known) / total_s if total_s else None

    steps, walking_s = sum(b.steps for b in bouts), sum(b.walking_s for b in bouts)
    return rounded(Gait(steps, float(walking_s), *map(mean, Gait._fields[2:])))


def rounded(gait: Gait) -> Gait:
    return Gait._make(x and round(x, n) for x, n in zip(gait, _DIGITS, strict=True))


def _gait_of_footsteps(walk: Sequence[Tally]) -> Gait:
    if len(walk) == 1:
        return rounded(Gait(1, walk[0].end_s - walk[0].start_s))
    pauses_s = [later.start_s - first.start_s for first, later in itertools.pairwise(walk)]
    usual_s = median(pauses_s) if len(pauses_s) > 2 else math.inf
    steps = len(walk) + sum(pause_s > MISSED_STEP_RATIO * usual_s for pause_s in pauses_s)
    strides = [
        (later.start_s - first.start_s, math.dist(first.place_m or (), later.place_m or ()))
        for first, later in zip(walk, walk[2:], strict=False)
    ]
    return _gait(steps, sum(pauses_s) * steps / (steps - 1), strides, feet=2)


def _gait(
    steps: int, walking_s: float, strides: Sequence[tuple[float, float | None]], feet: int = 1
) -> Gait:
    """A stride is its time and its length. The strides of two `feet` overlap."""
    times_s = sorted(time_s for time_s, _ in strides)
    usual_s = times_s[len(times_s) // 2] if times_s else 0.0
    steady = [one for one in strides if abs(one[0] - usual_s) < STEADY_SHARE * usual_s]
    variability = speed_mps = length_m = None
    if len(steady) >= feet * VARIABILITY_STRIDES:
        mean_s = sum(time_s for time_s, _ in steady) / len(steady)
        squares = sum((time_s - mean_s) ** 2 for time_s, _ in steady)
        variability = math.sqrt(squares / (len(steady) - 1)) / mean_s
    measured = [(time_s, metres) for time_s, metres in steady if metres is not None]
    if 2 * len(measured) > len(steady):
        travel_m = sum(metres for _, metres in measured)
        speed_mps = travel_m / sum(time_s for time_s, _ in measured)
        length_m = travel_m / len(measured)
    cadence_spm = 60 * steps / walking_s if walking_s > 0 else None
    return rounded(Gait(steps, walking_s, cadence_spm, variability, speed_mps, length_m))
