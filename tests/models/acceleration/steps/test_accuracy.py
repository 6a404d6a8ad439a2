"""The step counter on real recordings of people whom it was not fitted on."""

import numpy as np
import pytest

from studies.mobility import accuracy, scenes
from tests.shared import shared_data


def test_no_set_that_is_reported_on_was_fitted_on():
    reported = ("carry", "back-speed", "free-home", "thigh", "wrist-paces")
    assert not [name for name in scenes.FITTED_ON if name.startswith(reported)]


@pytest.mark.parametrize("rate_hz", [None, accuracy.WATCH_HZ])
@pytest.mark.parametrize("name", ["carry-pocket", "carry-hand"])
def test_steady_walking_is_counted_within_three_in_a_hundred(name, rate_hz):
    walks = accuracy.steady_walks(shared_data(name))
    steps, _, _ = accuracy.errors(walks, lambda path: accuracy.gait_of_file(path, rate_hz))
    assert np.abs(steps).mean() <= 0.03


def test_steps_among_chores_are_counted_within_fifteen_in_a_hundred():
    chores = accuracy.back_walks(shared_data("back-speed").parent, "test11")
    assert accuracy.errors(chores, accuracy.gait_of_file)[2] == pytest.approx(202, rel=0.15)


def test_desk_work_as_a_whole_adds_at_most_thirty_steps_an_hour():
    hours = accuracy.reference(shared_data("free-home"), "steps")
    desk = [one for one in hours if one[0].name.startswith("work")]
    extra = sum(accuracy.gait_of_file(path).steps - int(steps) for path, _, _, steps in desk)
    assert len(desk) == 2 and extra <= 30 * sum(end_s for _, _, end_s, _ in desk) / 3600
