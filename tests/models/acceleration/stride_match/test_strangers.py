"""How often strangers get a name on every wearable set, as shipped: it is fitted on these too."""

import numpy as np
import pytest

from gaitid_models.core.kinds import Kind
from gaitid_models.evaluation.household import household_figures
from gaitid_models.evaluation.protocols import alone_figures, mixed_figures
from gaitid_models.recognition.gallery import Gallery
from studies.movements import ALL_SOURCES
from studies.wearables.__main__ import walking
from tests.accuracy import further
from tests.shared import shared_data

# The sets on which most strangers get in, or once did, and the papers' own placements.
IN_CI = {
    "carry-hand",
    "chest",
    "shin-sessions",
    "thigh",
    "wrist",
    "campus-ankle",
    "ankle",
    "knee",
}
SETS = [name if name in IN_CI else further(name) for name in ALL_SOURCES]


def dataset(name):
    return walking(shared_data(name).parent, name)


@pytest.mark.parametrize("name", SETS)
def test_in_households_of_five(name):
    found = household_figures(dataset(name))
    assert found.let_in_early <= 0.02 and found.wrong == 0


@pytest.mark.parametrize("name", SETS)
def test_alone_and_with_an_owner(name):
    """Every stranger's walk against every resident, by the scores alone, which is quicker."""
    data, scores = dataset(name), []
    walks = [(t.person, walk) for t in data.with_role("probe") for walk in t.walks if len(walk) > 1]
    for resident, enrolled in data.enrolment(data.people).items():
        gallery = Gallery.build(Kind.ACCELERATION, None, {resident: enrolled})
        if gallery.people:
            scores += [gallery.begin(walk).scores()[0] for who, walk in walks if who != resident]
    accept, owner_gain = gallery.thresholds.accept, gallery.thresholds.session.owner_gain
    assert np.mean(np.array(scores) >= accept) <= 0.02
    assert np.mean(np.array(scores) + owner_gain >= accept) <= 0.04


@pytest.mark.parametrize(
    ("name", "housemates"), [("thigh", "hip"), ("campus-ankle", "campus-waist")]
)
def test_with_housemates_who_wear_their_sensors_elsewhere(name, housemates):
    assert mixed_figures(dataset(name), dataset(housemates)).let_in_early <= 0.02


@pytest.mark.parametrize(("name", "owner"), [("wrist", "p02"), ("pocket", "p08")])
def test_no_look_alike_can_vouch_for_adaptation(name, owner):
    runs = alone_figures(dataset(name), owner=True, residents=[owner]).runs
    verified = {run.trial.person for run in runs for walk in run.verdicts if walk.verified}
    assert verified == {owner}
