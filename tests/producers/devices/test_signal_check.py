import numpy as np
import pytest

from gaitid_models.core.samples import STANDARD_GRAVITY_MPS2 as G
from gaitid_models.core.samples import Samples
from gaitid_producers.devices.signal_check import SignalWatch, check_signal
from gaitid_producers.simulators.acceleration import simulate_rest, simulate_walk
from tests.shared import manifest_rows

WALK, REST = simulate_walk(1, 8)[200:600], simulate_rest(4)


def changed(samples, change):
    return Samples.of(samples.time_s, change(samples.values))


CLIPPED = changed(WALK, lambda v: np.clip((v - v.mean(0)) * 5 + v.mean(0), -2 * G, 2 * G))


@pytest.mark.parametrize("samples", [WALK, REST, changed(WALK, lambda v: v - v.mean(axis=0))])
def test_a_sound_signal_has_no_problem(samples):
    report = check_signal(samples)
    assert report.problems == {} and report.rate_hz == pytest.approx(100)


@pytest.mark.parametrize(
    ("samples", "cause", "says"),
    [
        (Samples.of(WALK.time_s[::10], WALK.values[::10]), "rate", "10 Hz is too low"),
        (changed(WALK, lambda v: v / G), "unit", "set the unit to g"),
        (changed(WALK, lambda v: v * G), "unit", "set the unit to m/s2"),
        (changed(REST, lambda v: v * 2), "unit", "reads 2 g"),
        (changed(REST, lambda v: v * 0), "frozen", "wiring"),
        (CLIPPED, "clipping", "at 2.0 g"),
    ],
)
def test_each_fault_is_named(samples, cause, says):
    problems = check_signal(samples).problems
    assert list(problems) == [cause] and says in problems[cause]


def test_clipping_stays_on_show_for_a_while():
    watch, shown = SignalWatch(), []
    for index, piece in enumerate([CLIPPED, *[REST] * 20]):
        watch.add(Samples(piece.time_s - piece.time_s[0] + 4 * index, piece.values))
        shown.append(bool(watch.problems))
    assert all(shown[:10]) and not shown[-1]


def test_real_recordings_raise_an_alarm_only_where_the_sensor_clips():
    def causes(name):
        tables = (
            np.loadtxt(r["file"], delimiter=",", skiprows=1) for r in manifest_rows(name)[::9]
        )
        reports = (check_signal(Samples.of(table[:, 0], table[:, 1:])) for table in tables)
        return {cause for report in reports for cause in report.problems}

    assert causes("thigh") == {"clipping"}
    assert causes("pocket") == causes("knee") == set()
