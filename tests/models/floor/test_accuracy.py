"""The figures of docs/methods/floor.md, on real footsteps."""

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.household import household_figures
from gaitid_models.recognition.gallery import Gallery
from gaitid_producers.files import open_recordings
from tests.accuracy import dataset
from tests.models.floor.scenes import finals, moved
from tests.shared import manifest_rows


def test_every_pass_is_one_walk_of_four_steps():
    for trial in dataset("floor").trials:
        assert [len(walk) for walk in trial.walks] == [4], trial.source
        assert trial.events[-1].direction == "forward"


def test_the_default_method():
    figures = household_figures(dataset("floor"))
    assert figures.top1 >= 0.995
    assert figures.named_at_2pct >= 0.917
    assert figures.named >= 0.83
    assert figures.let_in <= 0.006
    assert figures.let_in <= figures.let_in_early <= 0.012
    assert figures.wrong == figures.wrong_early == 0


def test_the_papers_method():
    assert household_figures(dataset("floor"), "ubifloor", seeds=range(2)).top1 >= 0.8


def test_a_mirrored_pass_gets_the_same_name():
    data = dataset("floor")
    home = Gallery.build(Kind.FLOOR, None, data.enrolment(data.people[:5]))
    named = []
    for row in [row for row in manifest_rows("floor") if row["role"] == "probe"][::3]:
        samples = open_recordings(row["file"])[0].read()
        [there], [back] = finals(samples, home), finals(moved(samples, mirrored=True), home)
        assert (back.person, back.direction) == (there.person, "backward")
        assert back.score == pytest.approx(there.score, abs=0.05)
        named.append(back.person == row["person"])
    assert np.sum(named) >= 20
